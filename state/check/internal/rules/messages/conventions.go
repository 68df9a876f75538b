package messages

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

// conventions are MUSTs that change no state, and that deployed peers break in every message or in none.
var conventions = &engine.Analyzer{
	Rules: []*engine.Rule{pFlagClear, pFlagSet, reservedSet, paddingWrong, objectMisplaced},
	On: []engine.Handler{
		engine.Messages(checkConventions).IfMessage(unconventional),
		engine.Admission(checkObjectOrder, slices.Concat(engine.Reports, engine.Commands)...),
	},
}

var (
	pFlagClear = &engine.Rule{
		Code: "p-flag-clear", Severity: engine.Warning, Reference: "RFC 5440 §7.4", Errors: engine.PCErrs(10, 1),
		Summary:     "An RP or END-POINTS object lacks the P flag that it must have",
		Explanation: "Most peers let it pass, but a strict one cancels the request. Reported once for a peer.",
	}
	pFlagSet = &engine.Rule{
		Code: "p-flag-set", Severity: engine.Warning, Reference: "RFC 8231 §7",
		Summary: "An object has a P or I flag that must be clear",
		Explanation: "The flags belong to path computation. They must be clear on LSP and SRP objects, unless both peers offer " +
			"the relaxation of RFC 9753, and on the RP of a PCErr or PCNtf. Receivers ignore them. Reported once for a peer.",
	}
	reservedSet = &engine.Rule{
		Code: "reserved-set", Severity: engine.Warning, Reference: "RFC 5440 §7.2",
		Summary: "Reserved bits of a message header, object or TLV are not zero",
		Explanation: "Receivers ignore them today, and a later extension may give them a meaning. " +
			"`decode -V` shows them. Reported once for a peer.",
	}
	paddingWrong = &engine.Rule{
		Code: "padding-wrong", Severity: engine.Warning, Reference: "RFC 5440 §7.1",
		Summary:     "A TLV's padding is not zero, or is counted in its length",
		Explanation: "The value can still be read, but a strict peer calls the message malformed. Reported once for a peer.",
	}
	objectMisplaced = &engine.Rule{
		Code: "object-misplaced", Severity: engine.Warning, Reference: "RFC 5440 §6",
		Summary: "An object stands in a message that has no place for it, or out of order",
		Explanation: "Such as a BNC outside a request, an UNREACH-DESTINATION outside a reply, any object in a Keepalive, " +
			"or a path before its LSP object. " +
			"The receiver is likely to ignore it. Reported once for a peer.",
	}
)

// messagesOfClass has the messages of the objects that belong in only some.
var messagesOfClass = [64]uint16{
	pcep.ClassOpen:               1<<pcep.MessageOpen | 1<<pcep.MessagePCErr,
	pcep.ClassClose:              1 << pcep.MessageClose,
	pcep.ClassError:              1 << pcep.MessagePCErr,
	pcep.ClassNotification:       1 << pcep.MessagePCNtf,
	pcep.ClassBNC:                1<<pcep.MessagePCReq | 1<<pcep.MessagePCErr,
	pcep.ClassUnreachDestination: 1<<pcep.MessagePCRep | 1<<pcep.MessagePCErr,
	pcep.ClassS2LS:               1<<pcep.MessagePCRpt | 1<<pcep.MessagePCErr,
	pcep.ClassCCI:                1<<pcep.MessagePCInitiate | 1<<pcep.MessagePCRpt | 1<<pcep.MessagePCErr,
}

// unconventional passes all but the reports and commands in which checkConventions has nothing to look at.
var unconventional = &engine.Screen[pcep.Message]{Passes: func(m *pcep.Message) bool {
	if m.Flags != 0 || m.Type != pcep.MessagePCRpt && m.Type != pcep.MessagePCUpd && m.Type != pcep.MessagePCInitiate {
		return true
	}
	for _, o := range m.Objects {
		h := o.Header()
		if h.Extra != nil || misplaced(h.Class, m.Type) || (h.ProcessingRule || h.Ignore) && (h.Class == pcep.ClassLSP || h.Class == pcep.ClassSRP) {
			return true
		}
		if status, ok := o.(*pcep.S2LS); ok && status.UnknownBits != 0 {
			return true
		}
		for _, tlv := range wire.TLVsOf(o) {
			if tlv.OnWire().Extra != nil || wire.Is[*pcep.P2MPCapable](tlv) {
				return true
			}
		}
	}
	return false
}}

func checkConventions(c *engine.Context, s *engine.Session, e *dissect.Event) {
	m, sender := e.Message, &s.Peers[e.From]
	if !m.Type.Known() {
		return
	}
	if m.Flags != 0 && c.FirstTime(s, reservedSet) {
		c.FlagEvent(s, reservedSet).Cite("RFC 5440 §6.1").Reportf("%v sets reserved flags in the header of its %v.", sender, m.Type)
	}
	for _, o := range m.Objects {
		h := o.Header()
		if h.Extra != nil {
			checkSpareBits(c, s, &h.Wire)
		}
		if h.Class == pcep.ClassS2LS {
			checkStatusFlags(c, s, o)
		}
		if misplaced(h.Class, m.Type) && c.FirstTime(s, objectMisplaced) {
			c.FlagEvent(s, objectMisplaced).Reportf("%v puts an object of class %d (%s) in its %v, where it has no place.", sender, h.Class, h.Name(), m.Type)
		}
		if h.ProcessingRule || h.Ignore || m.Type == pcep.MessagePCReq || m.Type == pcep.MessagePCRep {
			checkProcessingFlags(c, s, m.Type, h)
		}
		for _, tlv := range wire.TLVsOf(o) {
			if w := tlv.OnWire(); w.Extra != nil && tlv.Header().Type == wire.TLVSetupTypes {
				checkZeros(c, s, w) // its length has a rule of its own
			} else if w.Extra != nil {
				checkSpareBits(c, s, w)
			} else if capable, ok := tlv.(*pcep.P2MPCapable); ok && capable.Padded {
				reportPaddingCounted(c, s, w)
			}
		}
	}
}

// checkObjectOrder wants the LSP object of a report or command first, or right after the SRP.
func checkObjectOrder(c *engine.Context, it *engine.Item) {
	if it.RP != nil || it.Frames != nil {
		return
	}
	h := it.Objects[wire.Bit(it.SRP != nil)].Header()
	if h.Class != pcep.ClassLSP && c.FirstTime(it.Session, objectMisplaced) {
		c.Flag(it, objectMisplaced).Cite("RFC 8231 §6").Reportf("%v has its %s object before its LSP object.", it, h.Name())
	}
}

func misplaced(class pcep.Class, t pcep.MessageType) bool {
	if t == pcep.MessageKeepalive || t == pcep.MessageStartTLS {
		return true
	}
	return int(class) < len(messagesOfClass) && messagesOfClass[class] != 0 && messagesOfClass[class]&(1<<t) == 0
}

func checkStatusFlags(c *engine.Context, s *engine.Session, o pcep.Object) {
	if o, ok := o.(*pcep.S2LS); ok && o.UnknownBits != 0 && c.FirstTime(s, reservedSet) {
		c.FlagEvent(s, reservedSet).Cite("RFC 8623 §7.2").Reportf("%v sets unassigned flags in S2LS, at byte %d.", &s.Peers[c.Event.From], o.Offset)
	}
}

func checkZeros(c *engine.Context, s *engine.Session, w *pcep.Wire) {
	sender := &s.Peers[c.Event.From]
	if !wire.AllZero(w.Extra.Reserved) && c.FirstTime(s, reservedSet) {
		c.FlagEvent(s, reservedSet).Reportf("%v sets reserved bits in %s, at byte %d.", sender, w.Name(), w.Offset)
	}
	if !wire.AllZero(w.Extra.Padding) && c.FirstTime(s, paddingWrong) {
		c.FlagEvent(s, paddingWrong).Reportf("%v pads the TLV %s at byte %d with other bytes than zeros.", sender, w.Name(), w.Offset)
	}
}

func checkSpareBits(c *engine.Context, s *engine.Session, w *pcep.Wire) {
	checkZeros(c, s, w)
	if w.Extra.Err != nil && wire.CountsPadding(w.Extra.Err) {
		reportPaddingCounted(c, s, w)
	}
}

func reportPaddingCounted(c *engine.Context, s *engine.Session, w *pcep.Wire) {
	if c.FirstTime(s, paddingWrong) {
		c.FlagEvent(s, paddingWrong).Reportf("%v counts the padding of the TLV %s at byte %d in its length.", &s.Peers[c.Event.From], w.Name(), w.Offset)
	}
}

func checkProcessingFlags(c *engine.Context, s *engine.Session, t pcep.MessageType, h *pcep.ObjectHeader) {
	sender, computes := &s.Peers[c.Event.From], t == pcep.MessagePCReq || t == pcep.MessagePCRep
	switch {
	case !h.ProcessingRule && (h.Class == pcep.ClassRP && computes || h.Class == pcep.ClassEndPoints && t == pcep.MessagePCReq):
		if c.FirstTime(s, pFlagClear) {
			d := c.FlagEvent(s, pFlagClear)
			if h.Class == pcep.ClassEndPoints {
				d.Cite("RFC 5440 §7.6")
			}
			d.Reportf("%v leaves the P flag clear on the %s object of its %v.", sender, h.Name(), t)
		}
	case h.ProcessingRule && h.Class == pcep.ClassRP && (t == pcep.MessagePCErr || t == pcep.MessagePCNtf):
		if c.FirstTime(s, pFlagSet) {
			c.FlagEvent(s, pFlagSet).Cite("RFC 5440 §7.4").Reportf("%v sets the P flag on the RP object of its %v.", sender, t)
		}
	case (h.ProcessingRule || h.Ignore) && (h.Class == pcep.ClassLSP || h.Class == pcep.ClassSRP):
		if c.FirstTime(s, pFlagSet) && !mayRelax(s) {
			flag := map[bool]string{true: "P", false: "I"}[h.ProcessingRule]
			c.FlagEvent(s, pFlagSet).Reportf("%v sets the %s flag on the %s object of its %v.", sender, flag, h.Name(), t)
		}
	}
}

// mayRelax reports whether both peers may have offered to heed the flags in stateful messages (RFC 9753).
func mayRelax(s *engine.Session) bool {
	for i := range s.Peers {
		if o := s.Peers[i].Offer; o != nil {
			if stateful := pcep.Find[*pcep.StatefulCapability](o.Open.TLVs); stateful == nil || !stateful.Relax {
				return false
			}
		}
	}
	return true
}
