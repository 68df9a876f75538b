package summary

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// withoutItems summarizes the messages that are about the session, and those that we can only list.
func (s *Summarizer) withoutItems(m *pcep.Message) {
	if m.Unframed {
		s.clause("").count(m.Length, "byte", "bytes")
	} else if !m.Type.Known() {
		s.clause("type ").number(uint32(m.Type))
	}
	for i, o := range m.Objects {
		if i == mostLabels {
			s.clause("").count(len(m.Objects)-i, "more", "more")
			break
		}
		switch o := o.(type) {
		case *pcep.Open:
			s.open(o)
		case *pcep.Close:
			s.clause("reason ").number(uint32(o.Reason)).word(": ").word(o.Reason.String())
		default:
			s.clause(o.OnWire().Name())
		}
	}
}

// notices summarizes an item of a PCErr or PCNtf.
func (s *Summarizer) notices(objects []pcep.Object) {
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.PCEPError:
			s.clause("error ").number(uint32(o.Code.Type)).word("/").number(uint32(o.Code.Value))
			s.word(" ").paint(term.Bad, o.Code.String())
		case *pcep.Notification:
			s.clause("notification ").number(uint32(o.Code.Type)).word("/").number(uint32(o.Code.Value))
			s.word(" ").paint(term.Warning, o.Code.String())
			if t := pcep.Find[*pcep.OverloadedDuration](o.TLVs); t != nil {
				s.word(" for ").number(t.Seconds).word(" s")
			}
		case *pcep.Open:
			s.clause("proposes").next = " "
			s.open(o)
		}
	}
}

func (s *Summarizer) open(o *pcep.Open) {
	s.clause("keepalive ").number(uint32(o.Keepalive)).word(" s, dead ").number(uint32(o.DeadTimer)).word(" s")
	for _, t := range o.TLVs {
		switch t := t.(type) {
		case *pcep.StatefulCapability:
			s.clause("stateful")
			s.setFlags(o, t)
		case *pcep.P2MPCapable:
			s.clause("computes trees")
		case *pcep.PathSetupTypeCapability:
			for _, setup := range t.SetupTypes {
				s.clause(setup.String())
				s.setupDetail(o, setup, t.TLVs)
			}
		case *pcep.SRCapability:
			s.clause(pcep.SetupSR.String())
			s.setupDetail(o, pcep.SetupSR, o.TLVs)
		case *pcep.DBVersion:
			s.b = strconv.AppendUint(s.clause("database version ").b, t.Version, 10)
		}
	}
}

func (s *Summarizer) setupDetail(o *pcep.Open, setup pcep.SetupType, tlvs []pcep.TLV) {
	if t := pcep.Find[*pcep.SRCapability](tlvs); t != nil && setup == pcep.SetupSR && !t.UnlimitedMSD {
		s.word(" (MSD ").number(uint32(t.MSD)).word(")")
	}
	if t := pcep.Find[*pcep.PCECCCapability](tlvs); t != nil && setup == pcep.SetupPCECC {
		s.setFlags(o, t)
	}
}

// setFlags lists the flags that are set in a TLV of o, from the least significant, which is the oldest.
func (s *Summarizer) setFlags(o pcep.Object, t pcep.TLV) {
	flags := flagLister{of: t}
	new(pcep.Walker).Object(o, &flags)
	slices.Reverse(flags.names)
	if len(flags.names) > 0 {
		s.word(" (").word(strings.Join(flags.names, ", ")).word(")")
	}
}

type flagLister struct {
	of     pcep.Element
	inside bool
	names  []string
}

func (l *flagLister) Enter(f *pcep.Field) { l.inside = f.Kind == pcep.KindElement && f.Element == l.of }
func (l *flagLister) Leave(pcep.Kind)     { l.inside = false }

func (l *flagLister) Field(f *pcep.Field) {
	if l.inside && f.Kind == pcep.KindFlag && f.Number != 0 {
		l.names = append(l.names, strings.ReplaceAll(f.Name, "_", " "))
	} else if l.inside && f.Kind == pcep.KindBits {
		l.names = append(l.names, "bit "+string(message.AppendBits(nil, f, " ")))
	}
}
