package viewer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

// A term is a line of the two Opens side by side.
type term struct {
	Name   string `json:"name"`
	PCC    string `json:"pcc"`
	PCE    string `json:"pce"`
	Agreed string `json:"agreed"`
}

// terms leaves out what neither Open mentions.
func terms(s *state.Session) []term {
	list := []term{}
	pcc, pce := s.PCC().Offer, s.PCE().Offer
	add := func(name, agreed string, of func(*state.Offer) string) {
		t := term{Name: name, Agreed: agreed}
		if pcc != nil {
			t.PCC = of(pcc)
		}
		if pce != nil {
			t.PCE = of(pce)
		}
		if t.PCC != "" || t.PCE != "" {
			list = append(list, t)
		}
	}
	var agreed, offered state.Agreement
	if s.Agreed != nil {
		agreed = *s.Agreed
	}
	for _, o := range []*state.Offer{pcc, pce} {
		if o != nil {
			offered.Capabilities |= o.Capabilities
		}
	}
	add("keepalive", "", func(o *state.Offer) string { return fmt.Sprint(o.Open.Keepalive, " s") })
	add("dead timer", "", func(o *state.Offer) string { return fmt.Sprint(o.Open.DeadTimer, " s") })
	add("session ID", "", func(o *state.Offer) string { return fmt.Sprint(o.Open.SID) })
	add("speaker ID", "", func(o *state.Offer) string { return export.Escape(o.SpeakerID) })
	add("database version", "", func(o *state.Offer) string { return when(o.DBVersion.Set, fmt.Sprint(o.DBVersion.Value)) })
	add("setup types", when(s.Agreed != nil, cmp.Or(join(agreed.SetupTypes), "none")), func(o *state.Offer) string { return join(o.SetupTypes) })
	add("SID depth", "", sidDepth)
	for _, name := range offered.Capabilities.Names() {
		has := func(c state.Capabilities) string { return cmp.Or(when(slices.Contains(c.Names(), name), "yes"), "no") }
		add(name, when(s.Agreed != nil, has(agreed.Capabilities)), func(o *state.Offer) string { return has(o.Capabilities) })
	}
	add("other PCECC bits", "", otherPCECCBits)
	return list
}

func sidDepth(o *state.Offer) string {
	if o.SR == nil {
		return ""
	}
	return cmp.Or(when(o.SR.UnlimitedMSD, "unlimited"), fmt.Sprint(o.SR.MSD))
}

func otherPCECCBits(o *state.Offer) string {
	var bits []int
	for n := range 32 {
		if o.PCECC != nil && o.PCECC.UnknownBits.Has(n) {
			bits = append(bits, n)
		}
	}
	return join(bits)
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func join[T any](list []T) string {
	words := make([]string, len(list))
	for i, v := range list {
		words[i] = fmt.Sprint(v)
	}
	return strings.Join(words, ", ")
}
