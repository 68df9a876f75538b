package outage

import (
	"math"
	"net/netip"
	"slices"
)

// rank returns the suspects of an incident, the likeliest first: a root that has fallen silent, then what
// an RSVP error points to, then links, which fail more often than routers do.
func (d *Detector) rank(in *incident) []Suspect {
	parts := slices.Clone(in.suspects)
	// A root that reports a loss is alive, and one whose next message is not yet due probably is.
	roots := map[part]bool{}
	for _, lost := range in.losses {
		if lost.cause == CauseReported {
			roots[part{a: lost.lsp.key.Root}] = true
		}
	}
	silent := map[part]bool{}
	for _, r := range in.silent {
		roots[part{a: r.router}], silent[part{a: r.router}] = !r.failed, true
	}
	parts = dropUnlessAll(parts, func(p part) bool { return roots[p] })

	distances, proves := d.distancesFromErrors(in, parts)
	distance := func(p part) int {
		if n, ok := distances[p]; ok {
			return n
		}
		return math.MaxInt8
	}
	if proves {
		parts = dropUnlessAll(parts, func(p part) bool { return distance(p) == math.MaxInt8 && !silent[p] })
	}
	weight := func(p part) int {
		switch {
		case silent[p]:
			return 0
		case p.isLink():
			return 2*distance(p) + 1
		default:
			return 2*distance(p) + 2
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return weight(a) - weight(b) })

	suspects := make([]Suspect, len(parts))
	for i, p := range parts {
		suspects[i] = Suspect{Router: p.a, Label: p.label, Silent: silent[p], Named: distance(p) != math.MaxInt8}
		if p.isLink() {
			suspects[i].Link, suspects[i].Router = [2]netip.Addr{p.a, p.b}, netip.Addr{}
		}
	}
	return suspects
}

func dropUnlessAll(parts []part, drop func(part) bool) []part {
	if !slices.ContainsFunc(parts, func(p part) bool { return !drop(p) }) {
		return parts
	}
	return slices.DeleteFunc(parts, drop)
}

// distancesFromErrors finds the suspects next to a router that sent an RSVP error. That router usually lies just before
// the failure, so its next link comes first, then the next router, then itself and the link before it.
//
// The errors prove that the failure is there unless only roots sent them: a root also names itself when it
// finds no way around a failure that is far off.
func (d *Detector) distancesFromErrors(in *incident, suspects []part) (distances map[part]int, proves bool) {
	distances = map[part]int{}
	for _, lost := range in.losses {
		if !lost.err.Node.IsValid() {
			continue
		}
		parts := lost.route.parts
		at := slices.Index(parts, part{a: d.tracker.Routers().Of(lost.err.Node)})
		if at < 0 {
			continue
		}
		for distance, offset := range [...]int{1, 2, 0, -1} {
			i := at + offset
			if i < 0 || i >= len(parts) || !slices.Contains(suspects, parts[i]) {
				continue
			}
			if known, ok := distances[parts[i]]; !ok || distance < known {
				distances[parts[i]] = distance
			}
			proves = proves || at > 0
		}
	}
	return distances, proves
}
