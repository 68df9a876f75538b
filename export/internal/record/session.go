package record

import (
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/jsonlines"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// Sessions is the record of sessions. In text each is a paragraph: see [PrintSession].
var Sessions = table.Define(table.Layout{
	CSV: "session pcc pcc_port pce pce_port state encrypted uncertain start_frame start_time " +
		"capabilities setup_types sync unanswered end_frame end_time end_how end_by end_text uncertain_because",
}, []table.Column[*state.Session]{
	{Name: "session", Value: func(s *state.Session) any { return s.ID }},
	{Name: "pcc", Value: func(s *state.Session) any { return s.PCC().Addr.Addr() }},
	{Name: "pce", Value: func(s *state.Session) any { return s.PCE().Addr.Addr() }},
	{Name: "roles_known", Value: func(s *state.Session) any { return s.RolesKnown() }},
	{Name: "state", Value: func(s *state.Session) any { return words.SessionState(s) }},
	{Name: "encrypted", Value: func(s *state.Session) any { return s.Encrypted }},
	uncertainty((*state.Session).Because),
	moment("start_", func(s *state.Session) state.Moment { return s.Start }),
	moment("last_", (*state.Session).LastSeen),
	moment("up_", func(s *state.Session) state.Moment { return s.Up }),
	peer("pcc_", (*state.Session).PCC),
	peer("pce_", (*state.Session).PCE),
	{Name: "agreed", Value: func(s *state.Session) any { return onlyIf(s.Agreed != nil, agreements.Object(s.Agreed)) }},
	{
		Name:  "sync",
		Value: func(s *state.Session) any { return onlyIf(s.Sync.Start.Frame != 0, syncs.Object(s.Sync)) },
		CSV:   func(s *state.Session) any { return s.Sync.Kind },
	},
	{Name: "unanswered", Value: func(s *state.Session) any { return len(s.Pending()) }},
	{Name: "end", Value: func(s *state.Session) any { return onlyIf(s.End != nil, ends.Object(s)) }},

	agreedCell("capabilities", func(a *state.Agreement) string { return strings.Join(a.Capabilities.Names(), " ") }),
	agreedCell("setup_types", func(a *state.Agreement) string { return words.SetupTypes(a.SetupTypes) }),
	endCell("frame"), endCell("time"), endCell("how"), endCell("by"), endCell("text"),
})

func agreedCell(name string, of func(*state.Agreement) string) table.Column[*state.Session] {
	return table.Column[*state.Session]{Name: name, CSV: func(s *state.Session) any {
		if s.Agreed == nil {
			return nil
		}
		return of(s.Agreed)
	}}
}

// endCell is a key of "end" as a column of CSV.
func endCell(key string) table.Column[*state.Session] {
	return table.Column[*state.Session]{Name: "end_" + key, CSV: func(s *state.Session) (cell any) {
		if s.End != nil {
			ends.Object(s)(func(name string, value any) {
				if name == key {
					cell = value
				}
			})
		}
		return cell
	}}
}

func peer(prefix string, of func(*state.Session) *state.Peer) table.Column[*state.Session] {
	return table.Column[*state.Session]{Group: []table.Column[*state.Session]{
		{Name: prefix + "port", Value: func(s *state.Session) any { return of(s).Addr.Port() }},
		{Name: prefix + "open", Value: func(s *state.Session) any { return onlyIf(of(s).Offer != nil, offers.Object(of(s).Offer)) }},
		{Name: prefix + "messages", Value: func(s *state.Session) any { return messageCounts(of(s)) }},
		{Name: prefix + "gaps", Value: func(s *state.Session) any { return of(s).Gaps }},
	}}
}

func messageCounts(p *state.Peer) jsonlines.Object {
	return func(add func(string, any)) {
		for t, n := range p.Messages {
			add(pcep.MessageType(t).String(), nonzero(n))
		}
	}
}

var offers = table.Define(table.Layout{}, []table.Column[*state.Offer]{
	{Name: "frame", Value: func(o *state.Offer) any { return frame(o.Frame) }},
	{Name: "keepalive", Value: func(o *state.Offer) any { return o.Open.Keepalive }},
	{Name: "dead_timer", Value: func(o *state.Offer) any { return o.Open.DeadTimer }},
	{Name: "sid", Value: func(o *state.Offer) any { return o.Open.SID }},
	{Name: "capabilities", Value: func(o *state.Offer) any { return orEmpty(o.Capabilities.Names()) }},
	{Name: "setup_types", Value: func(o *state.Offer) any { return numbers(o.SetupTypes) }},
	{Name: "msd", Value: func(o *state.Offer) any {
		if o.SR == nil || o.SR.UnlimitedMSD {
			return nil
		}
		return o.SR.MSD
	}},
	{Name: "srv6_msd", Value: func(o *state.Offer) any { return nonzero(o.SRv6Depth()) }},
	{Name: "association_types", Value: func(o *state.Offer) any {
		types, listed := o.AssociationTypes()
		return onlyIf(listed, numbers(types))
	}},
	{Name: "sr_policy", Value: func(o *state.Offer) any { return o.SRPolicy() }},
	{Name: "unassigned_pcecc_bits", Value: func(o *state.Offer) any { return nonempty(unknownPCECCBits(o)) }},
	{Name: "db_version", Value: func(o *state.Offer) any { return optional(o.DBVersion) }},
	{Name: "speaker_id", Value: func(o *state.Offer) any { return nonzero(o.SpeakerID) }},
})

var agreements = table.Define(table.Layout{}, []table.Column[*state.Agreement]{
	{Name: "capabilities", Value: func(a *state.Agreement) any { return orEmpty(a.Capabilities.Names()) }},
	{Name: "setup_types", Value: func(a *state.Agreement) any { return numbers(a.SetupTypes) }},
})

var syncs = table.Define(table.Layout{}, []table.Column[state.Sync]{
	{Name: "kind", Value: func(s state.Sync) any { return s.Kind }},
	{Name: "done", Value: func(s state.Sync) any { return s.Done() }},
	{Name: "reports", Value: func(s state.Sync) any { return s.Reports }},
	moment("start_", func(s state.Sync) state.Moment { return s.Start }),
	moment("end_", func(s state.Sync) state.Moment { return s.End }),
})

// ends is for sessions that have ended.
var ends = table.Define(table.Layout{}, []table.Column[*state.Session]{
	moment("", func(s *state.Session) state.Moment { return s.End.Moment }),
	{Name: "how", Value: func(s *state.Session) any { return endKind(s.End) }},
	{Name: "by", Value: endedBy},
	{Name: "reason", Value: func(s *state.Session) any { return onlyIf(s.End.Closed, int(s.End.Reason)) }},
	{Name: "text", Value: func(s *state.Session) any { return noNames.End(s) }},
})

func endKind(end *state.End) string {
	switch {
	case end.Closed:
		return "close"
	case end.Cause == dissect.CauseFIN:
		return "fin"
	case end.Cause == dissect.CauseRST:
		return "rst"
	default:
		return "unseen"
	}
}

func endedBy(s *state.Session) any {
	if endKind(s.End) == "unseen" {
		return "unknown"
	}
	return s.Peers[s.End.By].Role
}
