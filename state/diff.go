package state

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// A Difference is one way in which two states differ. Of each pair of fields, one is nil for what came or went.
type Difference struct {
	Kind DifferenceKind
	// Property is what differs about an LSP that is in both: status, delegated, setup_type, root,
	// bandwidth, color, preference or binding_sid.
	Property string

	OldLSP, NewLSP     *LSP
	OldLeaf, NewLeaf   *Leaf
	OldLabel, NewLabel *Label
}

// DifferenceKind tells what a Difference is.
type DifferenceKind uint8

// The kinds of difference.
const (
	DiffLSPAdded DifferenceKind = iota
	DiffLSPRemoved
	DiffLSPChanged
	DiffLeafAdded
	DiffLeafRemoved
	DiffLeafStatus
	DiffPathMoved
	DiffLabelAdded
	DiffLabelRemoved
	DiffLabelState
)

func (k DifferenceKind) String() string {
	return [...]string{
		"lsp-added", "lsp-removed", "lsp-changed", "leaf-added", "leaf-removed", "leaf-status", "path-moved",
		"label-added", "label-removed", "label-state",
	}[k]
}

// Diff compares two states: LSP by LSP, and then the labels. It looks past what peers number as they
// please, so LSPs are matched by name, and labels by what they do and not by CC-ID.
//
// Within one capture an LSP is that of one PCC and PCE. With anyPeers, as between a network and its lab, a
// name that is left over on both sides matches whoever reported it.
func Diff(before, after *Tracker, anyPeers bool) []Difference {
	pairs := matchLSPs(before.LSPs(), after.LSPs(), before.opts.Routers, anyPeers)
	var diffs []Difference
	for _, p := range pairs {
		diffs = p.compare(diffs)
	}
	return diffLabels(diffs, before, after)
}

type lspPair struct{ before, after *LSP }

type lspMatch struct {
	pcc, pce netip.Addr
	name     string
	plspID   uint32
}

func matchLSPs(before, after []*LSP, routers Routers, anyPeers bool) []lspPair {
	var pairs []lspPair
	pass := func(key func(*LSP) lspMatch) {
		waiting, matched := map[lspMatch][]*LSP{}, map[*LSP]bool{}
		for _, l := range after {
			waiting[key(l)] = append(waiting[key(l)], l)
		}
		for _, l := range before {
			if k := key(l); len(waiting[k]) > 0 && (k.name != "" || k.plspID != 0) {
				pairs = append(pairs, lspPair{l, waiting[k][0]})
				matched[l], matched[waiting[k][0]], waiting[k] = true, true, waiting[k][1:]
			}
		}
		isMatched := func(l *LSP) bool { return matched[l] }
		before, after = slices.DeleteFunc(before, isMatched), slices.DeleteFunc(after, isMatched)
	}
	pass(func(l *LSP) lspMatch { return lspMatch{pcc: routers.Of(l.PCC), pce: routers.Of(l.PCE), name: l.Name} })
	pass(func(l *LSP) lspMatch { // one that has no name, on either side
		if l.Name != "" {
			return lspMatch{}
		}
		return lspMatch{pcc: routers.Of(l.PCC), pce: routers.Of(l.PCE), plspID: l.PLSPID}
	})
	if anyPeers {
		pass(func(l *LSP) lspMatch { return lspMatch{pcc: routers.Of(l.PCC), name: l.Name} })
		pass(func(l *LSP) lspMatch { return lspMatch{pcc: routers.Of(l.Root), name: l.Name} })
		pass(func(l *LSP) lspMatch { return lspMatch{name: l.Name} })
	}
	for _, l := range before {
		pairs = append(pairs, lspPair{before: l})
	}
	for _, l := range after {
		pairs = append(pairs, lspPair{after: l})
	}
	slices.SortStableFunc(pairs, func(a, b lspPair) int { return compareLSPs(cmp.Or(a.after, a.before), cmp.Or(b.after, b.before)) })
	return pairs
}

func (p lspPair) compare(diffs []Difference) []Difference {
	a, b := p.before, p.after
	add := func(d Difference) {
		d.OldLSP, d.NewLSP = a, b
		diffs = append(diffs, d)
	}
	switch {
	case a == nil:
		add(Difference{Kind: DiffLSPAdded})
		return diffs
	case b == nil:
		add(Difference{Kind: DiffLSPRemoved})
		return diffs
	}
	for _, property := range changedProperties(a, b) {
		add(Difference{Kind: DiffLSPChanged, Property: property})
	}
	paths.Compare(&a.leaves, &b.leaves, func(old, now *paths.Leaf) {
		for _, kind := range leafChanges(old, now) {
			d := Difference{Kind: kind}
			if old != nil {
				d.OldLeaf = new(a.leaf(old))
			}
			if now != nil {
				d.NewLeaf = new(b.leaf(now))
			}
			add(d)
		}
	})
	return diffs
}

func changedProperties(a, b *LSP) (names []string) {
	x, y := &a.Attributes, &b.Attributes
	for _, p := range []struct {
		name string
		same bool
	}{
		{"status", a.Status == b.Status},
		{"delegated", a.Delegated == b.Delegated},
		{"setup_type", a.SetupType == b.SetupType},
		{"root", a.Root == b.Root},
		{"bandwidth", x.Bandwidth.Set == y.Bandwidth.Set && cmp.Compare(x.Bandwidth.Value, y.Bandwidth.Value) == 0},
		{"color", x.Color == y.Color},
		{"preference", x.Preference == y.Preference},
		{"binding_sid", x.BindingLabel == y.BindingLabel && x.BindingSID == y.BindingSID},
	} {
		if !p.same {
			names = append(names, p.name)
		}
	}
	return names
}

func leafChanges(old, now *paths.Leaf) (kinds []DifferenceKind) {
	switch {
	case old == nil:
		return []DifferenceKind{DiffLeafAdded}
	case now == nil:
		return []DifferenceKind{DiffLeafRemoved}
	case old.Status != now.Status:
		kinds = append(kinds, DiffLeafStatus)
	}
	if moved(old, now) {
		kinds = append(kinds, DiffPathMoved)
	}
	return kinds
}

type labelMatch struct {
	node, hop netip.Addr
	lsp       lspMatch
	out       bool
	value     uint32
}

func (t *Tracker) labelMatch(l *Label) labelMatch {
	m := labelMatch{node: t.opts.Routers.Of(l.Node), hop: l.Hop.Address, out: l.Out, value: l.Value}
	m.lsp = lspMatch{pcc: t.router(l.Key.Root), name: t.NameOf(l)}
	if m.lsp.name == "" {
		m.lsp.plspID = l.Key.PLSPID
	}
	return m
}

func diffLabels(diffs []Difference, before, after *Tracker) []Difference {
	first, waiting, matched := len(diffs), map[labelMatch][]*Label{}, map[*Label]bool{}
	now := after.Labels()
	for _, l := range now {
		waiting[after.labelMatch(l)] = append(waiting[after.labelMatch(l)], l)
	}
	for _, old := range before.Labels() {
		key, d := before.labelMatch(old), Difference{Kind: DiffLabelRemoved, OldLabel: old, OldLSP: before.LSP(old.Key)}
		if len(waiting[key]) > 0 {
			d.Kind, d.NewLabel, waiting[key] = DiffLabelState, waiting[key][0], waiting[key][1:]
			d.NewLSP, matched[d.NewLabel] = after.LSP(d.NewLabel.Key), true
		}
		if d.NewLabel == nil || d.NewLabel.State != old.State {
			diffs = append(diffs, d)
		}
	}
	for _, l := range now {
		if !matched[l] {
			diffs = append(diffs, Difference{Kind: DiffLabelAdded, NewLabel: l, NewLSP: after.LSP(l.Key)})
		}
	}
	slices.SortStableFunc(diffs[first:], func(a, b Difference) int {
		return cmp.Or(a.NewLabel, a.OldLabel).Node.Compare(cmp.Or(b.NewLabel, b.OldLabel).Node)
	})
	return diffs
}
