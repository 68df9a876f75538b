package messages

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var form = &engine.Analyzer{
	Rules: []*engine.Rule{malformed, messageUnknown, messageMisdirected, objectMissing},
	On: []engine.Handler{
		engine.Malformed(reportMalformed),
		engine.Messages(checkType),
		engine.Messages(checkNotEmpty, pcep.MessagePCErr, pcep.MessagePCNtf, pcep.MessagePCReq, pcep.MessagePCRep,
			pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCInitiate),
		engine.Messages(checkClose, pcep.MessageClose),
		engine.IncompleteItems(checkIncomplete),
		engine.Items(checkError, state.ActionError),
		engine.Items(checkNotification, state.ActionNotify),
	},
}

var (
	malformed = &engine.Rule{
		Code: "malformed", Severity: engine.Error, Reference: "RFC 5440 §7.2", Errors: engine.PCErrs(1, 1, 10, 11),
		Summary: "A message, object, TLV or subobject does not fit its length",
		Explanation: "The receiver can't parse it, and usually closes the session with reason 3. A malformed Open draws 1/1, " +
			"and a malformed SR subobject 10/11. What it was meant to say is not applied. `decode -V -x` marks the bytes at fault.",
	}
	messageUnknown = &engine.Rule{
		Code: "message-unknown", Severity: engine.Error, Reference: "RFC 5440 §6.9", Errors: engine.PCErrs(2, 0),
		Summary: "A message has a type that is not registered",
		Explanation: "A peer that does not know the type must refuse it, and closes the session after five in a minute. " +
			"The experimental types 252 to 255 and the early PCECC types 225 and 226 are only a warning: both peers may know them.",
	}
	messageMisdirected = &engine.Rule{
		Code: "message-misdirected", Severity: engine.Warning, Reference: "RFC 8231 §5.2",
		Summary: "A PCE sends a PCC's message, or a PCC a PCE's",
		Explanation: "Reports go from PCC to PCE, and updates and initiations the other way. Such a message is not applied. " +
			"Between two PCEs that share their state it is as it should be. Reported once for a peer.",
	}
	objectMissing = &engine.Rule{
		Code: "object-missing", Severity: engine.Error, Reference: "RFC 5440 §6", Errors: engine.PCErrs(6, 1, 6, 8, 6, 10),
		Summary: "A message lacks the object that says what it is about",
		Explanation: "A request or reply needs its RP (6/1), a report its LSP (6/8), and an update or initiation its SRP (6/10) and LSP. " +
			"A PCErr, PCNtf or Close needs the object of its name. The receiver discards the item.",
	}
)

func reportMalformed(c *engine.Context, s *engine.Session, e *dissect.Event) {
	m, sender := e.Message, &s.Peers[e.From]
	err, d := wire.FirstFlaw(m), c.FlagEvent(s, malformed)
	if s.Up.Frame == 0 && (m.Type == pcep.MessageOpen || s.BeforeOpen(e)) {
		d.Expect(1, 1).Cite("RFC 5440 §7.15")
		s.Sides[e.From].BadOpen = true
	} else if sub, ok := err.In.(pcep.Subobject); ok && sub.Header().Type == wire.SubobjectSR {
		d.Expect(10, 11).Cite("RFC 8664 §5.2.1")
	} else if m.Unframed {
		d.Cite("RFC 5440 §6.1")
	}
	if m.Unframed {
		d.Reportf("%v sent bytes that are no PCEP message: %s.", sender, err.Cause)
	} else {
		d.Reportf("the %v from %v is malformed at byte %d: %s.", m.Type, sender, err.Offset, err.Cause)
	}
}

func checkType(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if t := e.Message.Type; !t.Known() {
		private := t >= 252 || t == 225 || t == 226
		c.FlagEvent(s, messageUnknown).WarnIf(private).Reportf("%v sent a message of the unregistered type %d.", &s.Peers[e.From], uint8(t))
	}
}

func checkNotEmpty(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if m := e.Message; len(m.Objects) == 0 {
		citeMissing(c.FlagEvent(s, objectMissing), m.Type, false).Reportf("the %v from %v has no object at all.", m.Type, &s.Peers[e.From])
	}
}

func checkClose(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if wire.Count(e.Message.Objects, pcep.ClassClose) == 0 {
		c.FlagEvent(s, objectMissing).Cite("RFC 5440 §6.8").Reportf("the Close from %v has no CLOSE object.", &s.Peers[e.From])
	}
}

func checkError(c *engine.Context, it *engine.Item) {
	if it.Refusal == nil && !c.MessageMalformed() {
		citeMissing(c.Flag(it, objectMissing), it.Type, false).Reportf("%v has no PCEP-ERROR object.", it)
	}
}

func checkNotification(c *engine.Context, it *engine.Item) {
	if !it.Has(pcep.ClassNotification) && !c.MessageMalformed() {
		citeMissing(c.Flag(it, objectMissing), it.Type, false).Reportf("%v has no NOTIFICATION object.", it)
	}
	for _, o := range it.Objects {
		if o, ok := o.(*pcep.Notification); ok && o.Code.Type == 1 && it.RP == nil {
			c.Flag(it, objectMissing).Cite("RFC 5440 §7.14").WarnIf(true).Reportf("%v cancels requests, and has no RP object to say which.", it)
		}
	}
}

// citeMissing sets the PCErr and the section for the first object that a message needs and lacks.
func citeMissing(d *engine.Draft, t pcep.MessageType, hasSRP bool) *engine.Draft {
	section := map[pcep.MessageType]string{
		pcep.MessagePCReq: "RFC 5440 §6.4", pcep.MessagePCRep: "RFC 5440 §6.5", pcep.MessagePCNtf: "RFC 5440 §6.6",
		pcep.MessagePCErr: "RFC 5440 §6.7", pcep.MessagePCRpt: "RFC 8231 §6.1", pcep.MessagePCUpd: "RFC 8231 §6.2",
		pcep.MessagePCInitiate: "RFC 8281 §5.1",
	}
	d.Cite(section[t])
	switch {
	case t == pcep.MessagePCNtf, t == pcep.MessagePCErr:
		return d
	case t == pcep.MessagePCReq, t == pcep.MessagePCRep:
		return d.Expect(6, 1)
	case t == pcep.MessagePCRpt, hasSRP:
		return d.Expect(6, 8)
	default:
		return d.Expect(6, 10)
	}
}

func checkIncomplete(c *engine.Context, it *engine.Item) {
	if missing := missingObject(it); missing != "" {
		citeMissing(c.Flag(it, objectMissing), it.Type, missing == "LSP").Reportf("%v has no %s object.", it, missing)
	} else if misdirected(it) {
		c.Flag(it, messageMisdirected).Once().Reportf("%v sends a %v, which only its peer should.", it.Sender(), it.Type)
	}
}

// missingObject names the first object that an item needs and lacks, or returns "".
func missingObject(it *engine.Item) string {
	computes := it.Type == pcep.MessagePCReq || it.Type == pcep.MessagePCRep
	switch {
	case computes && !it.Has(pcep.ClassRP):
		return "RP"
	case it.IsCommand() && !it.Has(pcep.ClassSRP):
		return "SRP"
	case !computes && !it.Has(pcep.ClassLSP):
		return "LSP"
	default:
		return ""
	}
}

func misdirected(it *engine.Item) bool {
	role := it.Sender().Role
	return it.Type == pcep.MessagePCRpt && role == dissect.RolePCE || it.IsCommand() && role == dissect.RolePCC
}
