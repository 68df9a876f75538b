package outage

import (
	"net/netip"
	"slices"
	"time"
)

// establish makes outages of the losses that wait. A group that began after youngest, unless that is zero,
// goes on waiting.
func (d *Detector) establish(youngest time.Time) {
	w := &d.waiting
	var holes, reported, found []*loss
	for _, lost := range w.losses {
		switch {
		case lost.dismissed:
			d.forget(lost)
		case lost.cause == CauseBlackHole:
			holes = append(holes, lost)
		case lost.inSync:
			found = append(found, lost)
		default:
			reported = append(reported, lost)
		}
	}
	groups, ev := groupByRouter(holes), new(evidence)
	if len(reported)+len(found) > 0 {
		ev = d.weigh(slices.Concat(reported, found))
		groups = slices.Concat(groups, d.groupByPlace(reported, ev), d.groupByPlace(found, ev))
	}
	slices.SortStableFunc(groups, func(a, b *group) int { return compareMoments(startOf(a.losses), startOf(b.losses)) })

	w.losses = nil
	for _, g := range groups {
		if first, _ := g.times(); !youngest.IsZero() && first.After(youngest) {
			w.losses = append(w.losses, g.losses...)
			continue
		}
		d.begin(&incident{stayedUp: ev.stayedUp}, g, ev.roots)
	}
	slices.SortStableFunc(w.losses, func(a, b *loss) int { return a.learned.Compare(b.learned) })
	if len(w.losses) > 0 {
		w.first = w.losses[0].learned
	}
	w.recovered = false
	clear(w.changed)
	d.closeIncidents()
}

// groupByPlace sorts losses into failures by their fits.
func (d *Detector) groupByPlace(losses []*loss, ev *evidence) []*group {
	var whole, partial, unexplained []*loss
	for _, lost := range losses {
		lost.unplaced = false
		switch {
		case lost.route.partial:
			partial = append(partial, lost)
		case len(lost.fits) == 0:
			unexplained = append(unexplained, lost)
		default:
			whole = append(whole, lost)
		}
	}
	groups := joinLinkEnds(splitAtPauses(spareReportingRoots(cover(whole))))
	groups, ofOneLSP := d.dropScattered(groups)
	groups, rest := placePartial(groups, partial)
	groups = append(groups, splitInTime(slices.Concat(rest, unexplained, ofOneLSP))...)
	return d.withoutLivingRoots(groups, ev)
}

// scattered is the number of failures at one moment that is harder to believe than one cause for them all.
const scattered = 3

// spareReportingRoots explains by two failures what only a root fits that has itself reported the loss, and so is alive.
func spareReportingRoots(groups []*group) []*group {
	var spared []*group
	for _, g := range groups {
		root := g.suspects[0]
		if len(g.suspects) > 1 || !slices.ContainsFunc(g.losses, func(lost *loss) bool { return root == part{a: lost.lsp.key.Root} }) ||
			slices.ContainsFunc(g.losses, func(lost *loss) bool { return len(lost.fits) == 1 }) {
			spared = append(spared, g)
			continue
		}
		ruleOut(g.losses, root)
		if others := cover(g.losses); len(others) < scattered {
			spared = append(spared, others...)
		} else {
			spared = append(spared, g)
		}
	}
	return joinAlike(spared)
}

// withoutLivingRoots groups anew what was put down to a root that has spoken since.
func (d *Detector) withoutLivingRoots(groups []*group, ev *evidence) (sound []*group) {
	for _, g := range groups {
		start := startOf(g.losses).Time
		living := slices.IndexFunc(g.suspects, func(p part) bool {
			s := ev.roots[p.a]
			return s != nil && !p.isLink() && heardSince(s, start)
		})
		if living < 0 {
			sound = append(sound, g)
			continue
		}
		ruleOut(g.losses, g.suspects[living])
		sound = append(sound, d.groupByPlace(g.losses, ev)...)
	}
	return sound
}

func ruleOut(losses []*loss, p part) {
	for _, lost := range losses {
		lost.fits = slices.DeleteFunc(lost.fits, func(other part) bool { return other == p })
	}
}

// splitInTime returns groups without suspects, in none of which the reports pause for long.
func splitInTime(losses []*loss) (groups []*group) {
	slices.SortStableFunc(losses, func(a, b *loss) int { return a.learned.Compare(b.learned) })
	from := 0
	for i := range losses {
		if i+1 == len(losses) || losses[i+1].learned.Sub(losses[i].learned) > reportSpread {
			groups, from = append(groups, &group{losses: losses[from : i+1 : i+1]}), i+1
		}
	}
	return groups
}

// splitAtPauses separates what happened in one place at different times, while failures elsewhere kept it waiting.
func splitAtPauses(groups []*group) (split []*group) {
	for _, g := range groups {
		pieces := splitInTime(g.losses)
		if len(pieces) == 1 {
			split = append(split, g)
			continue
		}
		for _, piece := range pieces {
			split = append(split, cover(piece.losses)...)
		}
	}
	return split
}

// joinLinkEnds joins the two directions of one failed link. Where paths are made of link addresses, each direction
// knows the link only by the address of its far end, and the two lie in one /30 or /31.
func joinLinkEnds(groups []*group) []*group {
	byAddress := map[netip.Addr]*group{}
	return slices.DeleteFunc(groups, func(g *group) bool {
		if !g.losses[0].route.byInterface {
			return false
		}
		for _, p := range g.suspects {
			if p.isLink() || p.isLabel() || p.a == g.losses[0].leaf {
				continue
			}
			for _, end := range otherEnds(p.a) {
				if other := byAddress[end]; other != nil && other != g && concurrent(g, other) {
					other.losses = append(other.losses, g.losses...)
					other.suspects = []part{linkBetween(p.a, end), {a: end}, p}
					return true
				}
			}
		}
		for _, p := range g.suspects {
			if !p.isLink() {
				byAddress[p.a] = g
			}
		}
		return false
	})
}

// otherEnds returns the addresses that a point-to-point link with one end at a may have at the other.
func otherEnds(a netip.Addr) []netip.Addr {
	switch a.As16()[15] & 3 {
	case 0:
		return []netip.Addr{a.Next()}
	case 3:
		return []netip.Addr{a.Prev()}
	default:
		return []netip.Addr{a.Prev(), a.Next()}
	}
}

func concurrent(a, b *group) bool {
	return a.losses[0].learned.Sub(b.losses[0].learned).Abs() <= reportSpread
}

// dropScattered takes out the groups that blame many places for one report which has a whole tree down
// and is the only one to suffer there. More likely the tree itself has failed, as when it is preempted.
func (d *Detector) dropScattered(groups []*group) (kept []*group, losses []*loss) {
	type treeReport struct {
		lsp   *troubledLSP
		start time.Time
	}
	reportOf := func(g *group) treeReport {
		r := treeReport{g.losses[0].lsp, g.losses[0].Start.Time}
		if slices.ContainsFunc(g.losses, func(lost *loss) bool { return lost.lsp != r.lsp || !lost.Start.Time.Equal(r.start) }) {
			return treeReport{}
		}
		return r
	}
	places := map[treeReport]int{}
	for _, g := range groups {
		places[reportOf(g)]++
	}
	for _, g := range groups {
		if r := reportOf(g); r.lsp != nil && places[r] >= scattered && d.whollyLost(r.lsp) {
			losses = append(losses, g.losses...)
		} else {
			kept = append(kept, g)
		}
	}
	return kept, losses
}

func (d *Detector) whollyLost(t *troubledLSP) bool {
	l := d.tracker.LSP(t.key)
	return l == nil || len(t.losses) >= l.LeafCount()
}

// placePartial finds groups for the losses whose routes are not wholly known, and returns those that get none.
func placePartial(groups []*group, losses []*loss) (all []*group, rest []*loss) {
	if len(losses) == 0 {
		return groups, nil
	}
	bySuspect := map[part]*group{}
	for _, g := range groups {
		for _, p := range g.suspects {
			bySuspect[p] = g
		}
	}
	var first, last time.Time
	if len(groups) == 1 {
		first, last = groups[0].times()
	}
	var withFits []*loss
	for _, lost := range losses {
		lost.Doubts |= DoubtPathUnknown
		switch i := slices.IndexFunc(lost.fits, func(p part) bool { return bySuspect[p] != nil }); {
		case i >= 0:
			lost.Doubts &^= DoubtPathUnknown
			g := bySuspect[lost.fits[i]]
			g.losses = append(g.losses, lost)
		case len(groups) == 1 && max(first.Sub(lost.learned), lost.learned.Sub(last)) <= reportSpread:
			lost.unplaced = true
			groups[0].losses = append(groups[0].losses, lost)
		default:
			// The root is on every path, and would stand in for the parts that are unknown.
			ruleOut([]*loss{lost}, part{a: lost.lsp.key.Root})
			if len(lost.fits) > 0 {
				withFits = append(withFits, lost)
			} else {
				rest = append(rest, lost)
			}
		}
	}
	// A part that fits a single loss says little when the failure may be anywhere in the unknown stretch.
	for _, g := range splitAtPauses(cover(withFits)) {
		if len(g.losses) == 1 {
			g.suspects = slices.DeleteFunc(g.suspects, part.isLabel)
		}
		if len(g.suspects) == 0 || len(g.losses) == 1 && len(withFits) > 1 {
			rest = append(rest, g.losses...)
		} else {
			groups = append(groups, g)
		}
	}
	return groups, rest
}
