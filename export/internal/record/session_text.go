package record

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// PrintSession prints a session as a paragraph of text.
func PrintSession(out table.Output, s *state.Session) {
	pcc, pce := s.PCC(), s.PCE()
	names := [2]string{"PCC", "PCE"}
	if !s.RolesKnown() {
		names = [2]string{"first", "second"}
	}
	status := words.SessionState(s)
	out.Line(out.Paint(term.Strong, fmt.Sprint("session ", s.ID)), "  ", out.Words.Addr(pcc.Addr.Addr()), " → ", out.Words.Addr(pce.Addr.Addr()), "  ", out.Paint(status.Tone, status.Text))
	row := func(name string, tone term.Tone, text string) { out.Labeled(name, 12, tone, text) }
	row("connection", term.Plain, connectionText(s))
	for i, p := range [...]*state.Peer{pcc, pce} {
		row(names[i]+" offers", term.Plain, offerText(p.Offer))
	}
	row("agreed", term.Plain, agreementText(s))
	if s.Sync.Done() {
		row("sync", term.Plain, words.Sync(s.Sync)+", done at "+words.When(s.Sync.End))
	} else if s.Sync.Start.Frame != 0 {
		row("sync", term.Warning, words.Sync(s.Sync)+" since "+words.When(s.Sync.Start)+", not finished")
	}
	for i, p := range [...]*state.Peer{pcc, pce} {
		row(names[i]+" sent", term.Plain, sentText(p))
	}
	if pending := s.Pending(); len(pending) > 0 {
		row("unanswered", term.Warning, fmt.Sprintf("%s, the oldest %s at %s", words.Count(len(pending), "request", "requests"), words.RequestID(pending[0]), words.When(pending[0].Moment)))
	}
	if s.End != nil {
		row("end", status.Tone, endText(out.Words, s))
	}
	row("uncertain", term.Warning, uncertaintyText(s))
}

func connectionText(s *state.Session) string {
	text := fmt.Sprintf("%s → %s, first seen at %s", s.PCC().Addr, s.PCE().Addr, words.When(s.Start))
	if s.Up.Frame != 0 {
		text += ", up at " + words.When(s.Up)
	}
	if s.Encrypted {
		text += ", encrypted (TLS)"
	}
	if !s.RolesKnown() {
		text += "; which is the PCC is unknown"
	}
	return text
}

func offerText(o *state.Offer) string {
	if o == nil {
		return "no Open was read"
	}
	parts := []string{fmt.Sprintf("keepalive %ds, dead timer %ds", o.Open.Keepalive, o.Open.DeadTimer), words.SetupTypes(o.SetupTypes)}
	if o.SR != nil && o.SR.UnlimitedMSD {
		parts = append(parts, "no MSD limit")
	} else if o.SR != nil {
		parts = append(parts, fmt.Sprint("MSD ", o.SR.MSD))
	}
	if depth := o.SRv6Depth(); depth > 0 {
		parts = append(parts, fmt.Sprint("SRv6 MSD ", depth))
	}
	if o.Capabilities != 0 {
		parts = append(parts, strings.Join(o.Capabilities.Names(), " "))
	}
	if types, listed := o.AssociationTypes(); listed {
		parts = append(parts, "association types "+associationTypesText(types))
	}
	if o.SRPolicy() {
		parts = append(parts, "SRPOLICY-CAPABILITY")
	}
	if bits := unknownPCECCBits(o); len(bits) > 0 && !o.Capabilities.Has(state.CapP2MPLabels) {
		parts = append(parts, "unassigned PCECC bits "+strings.Trim(fmt.Sprint(bits), "[]"))
	}
	if o.DBVersion.Set {
		parts = append(parts, fmt.Sprint("database version ", o.DBVersion.Value))
	}
	if o.SpeakerID != "" {
		parts = append(parts, "speaker "+o.SpeakerID)
	}
	return strings.Join(parts, "; ")
}

func unknownPCECCBits(o *state.Offer) (bits []int) {
	for bit := range 32 {
		if o.PCECC != nil && o.PCECC.UnknownBits.Has(bit) {
			bits = append(bits, bit)
		}
	}
	return bits
}

// agreementText says what both allow, and what only one offered: that is what people come looking for.
func agreementText(s *state.Session) string {
	a := s.Agreed
	if a == nil {
		return ""
	}
	text := words.SetupTypes(a.SetupTypes) + "; " + strings.Join(a.Capabilities.Names(), " ")
	if a.Capabilities == 0 {
		text += "stateless"
	}
	oneSided := oneSidedPolicies(s.PCC().Offer, s.PCE().Offer)
	if flags := (s.PCC().Offer.Capabilities | s.PCE().Offer.Capabilities) &^ a.Capabilities; flags != 0 {
		oneSided = slices.Insert(oneSided, 0, strings.Join(flags.Names(), " "))
	}
	if len(oneSided) > 0 {
		text += "; not agreed: " + strings.Join(oneSided, "; ")
	}
	return text
}

func sentText(p *state.Peer) string {
	var counts []string
	for t, n := range p.Messages {
		if n > 0 {
			counts = append(counts, fmt.Sprint(n, " ", pcep.MessageType(t)))
		}
	}
	if len(counts) == 0 {
		return "nothing that was read"
	}
	return fmt.Sprintf("%s; last: %s at %s", strings.Join(counts, ", "), p.LastType, words.When(p.Last))
}

func uncertaintyText(s *state.Session) string {
	reasons := s.Because().String()
	if gaps := s.Peers[0].Gaps + s.Peers[1].Gaps; gaps > 0 {
		reasons += "; " + words.Count(gaps, "gap", "gaps") + " in what could be read"
	}
	if !s.Watched() {
		reasons += "; last seen at " + words.When(s.LastSeen())
	}
	return strings.TrimPrefix(reasons, "; ")
}

func endText(d words.Describer, s *state.Session) string {
	text := d.End(s) + ", at " + words.When(s.End.Moment)
	if lasted := s.End.Time.Sub(s.Start.Time); lasted >= 0 {
		text += ", after " + words.Duration(lasted)
	}
	return text
}

func associationTypesText(types []pcep.AssociationType) string {
	return cmp.Or(strings.Join(each(types, func(t pcep.AssociationType) string { return fmt.Sprintf("%d (%v)", uint16(t), t) }), ", "), "none")
}

// oneSidedPolicies names the association types and SRPOLICY-CAPABILITY that only one of two Opens has.
// An Open without a list says nothing of most types, but must list that of SR policies (RFC 9862 §4).
func oneSidedPolicies(a, b *state.Offer) (names []string) {
	var types []pcep.AssociationType
	for _, pair := range [][2]*state.Offer{{a, b}, {b, a}} {
		offered, _ := pair[0].AssociationTypes()
		others, listed := pair[1].AssociationTypes()
		types = append(types, those(offered, func(t pcep.AssociationType) bool {
			return !slices.Contains(others, t) && (listed || t == pcep.AssociationSRPolicy)
		})...)
	}
	if len(types) > 0 {
		names = append(names, "association types "+associationTypesText(types))
	}
	if a.SRPolicy() != b.SRPolicy() {
		names = append(names, "SRPOLICY-CAPABILITY")
	}
	return names
}
