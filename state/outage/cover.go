package outage

import (
	"slices"
	"time"
)

// A group is the losses of one failure, with the parts that can explain them.
type group struct {
	losses   []*loss
	suspects []part
}

// times returns when its first and its last loss were learned of.
func (g *group) times() (first, last time.Time) {
	first, last = g.losses[0].learned, g.losses[0].learned
	for _, lost := range g.losses[1:] {
		if lost.learned.Before(first) {
			first = lost.learned
		}
		last = latest(last, lost.learned)
	}
	return first, last
}

// A candidate is a part that may have failed, with the losses that it would explain.
type candidate struct {
	explains    []int
	unexplained int // of them, by the candidates that were chosen so far
	group       *group
	first, last time.Time // of the losses that only it explains
}

// cover explains losses, each of which has some fits, by as few failures as it can find.
// Its time is nearly linear in the length of their routes.
func cover(losses []*loss) []*group {
	if len(losses) == 1 {
		return []*group{{slices.Clone(losses), slices.Clone(losses[0].fits)}}
	}
	byPart := make(map[part]*candidate, len(losses))
	candidates := make([][]*candidate, len(losses))
	for i, lost := range losses {
		candidates[i] = make([]*candidate, len(lost.fits))
		for j, p := range lost.fits {
			c := byPart[p]
			if c == nil {
				c = new(candidate)
				byPart[p] = c
			}
			c.explains = append(c.explains, i)
			c.unexplained++
			candidates[i][j] = c
		}
	}
	chosen, explanations := choose(candidates)

	// The suspects come from the losses that only one failure explains. The others may be due to either.
	var groups []*group
	for _, c := range dropNeedless(chosen, explanations) {
		c.group = new(group)
		for _, i := range c.explains {
			if explanations[i] == 1 {
				c.group.losses = append(c.group.losses, losses[i])
			}
		}
		c.group.suspects = commonFits(c.group.losses)
		c.first, c.last = c.group.times()
		groups = append(groups, c.group)
	}
	for i, lost := range losses {
		if explanations[i] > 1 {
			g := likeliest(lost, candidates[i])
			g.losses = append(g.losses, lost)
		}
	}
	return joinAlike(groups)
}

// joinAlike joins groups that have a suspect in common, which the order of choosing can leave apart.
func joinAlike(groups []*group) []*group {
	if len(groups) == 1 {
		return groups
	}
	bySuspect := make(map[part]*group, len(groups))
	return slices.DeleteFunc(groups, func(g *group) bool {
		for _, p := range g.suspects {
			if other := bySuspect[p]; other != nil && slices.Contains(other.suspects, p) {
				other.losses = append(other.losses, g.losses...)
				other.suspects = slices.DeleteFunc(other.suspects, func(q part) bool { return !slices.Contains(g.suspects, q) })
				return true
			}
		}
		for _, p := range g.suspects {
			bySuspect[p] = g
		}
		return false
	})
}

// choose picks candidates until each loss has one, and counts for each loss how many of its own were picked.
//
// It begins with the loss whose best candidate explains the least. Beginning with the largest candidate would
// pick a router that some victims of two separate failures happen to share, and leave two remainders.
func choose(candidates [][]*candidate) (chosen []*candidate, explanations []int) {
	order, best := make([]int, len(candidates)), make([]int, len(candidates))
	for i, own := range candidates {
		order[i] = i
		for _, c := range own {
			best[i] = max(best[i], len(c.explains))
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return best[a] - best[b] })

	explanations = make([]int, len(candidates))
	for _, i := range order {
		if explanations[i] > 0 {
			continue
		}
		c := slices.MaxFunc(candidates[i], func(a, b *candidate) int {
			if a.unexplained != b.unexplained {
				return a.unexplained - b.unexplained
			}
			return len(b.explains) - len(a.explains)
		})
		chosen = append(chosen, c)
		for _, j := range c.explains {
			explanations[j]++
			if explanations[j] == 1 {
				for _, other := range candidates[j] {
					other.unexplained--
				}
			}
		}
	}
	return chosen, explanations
}

// dropNeedless leaves out the candidates all of whose losses the others explain too.
func dropNeedless(chosen []*candidate, explanations []int) []*candidate {
	return slices.DeleteFunc(chosen, func(c *candidate) bool {
		if slices.ContainsFunc(c.explains, func(i int) bool { return explanations[i] == 1 }) {
			return false
		}
		for _, i := range c.explains {
			explanations[i]--
		}
		return true
	})
}

// likeliest returns the group for a loss that several explain: one whose suspects it all crosses,
// and among those the nearest in time, and then the nearest to the root.
func likeliest(lost *loss, candidates []*candidate) (best *group) {
	var least time.Duration
	for _, c := range candidates {
		if c.group == nil {
			continue
		}
		distance := max(c.first.Sub(lost.learned), lost.learned.Sub(c.last), 0)
		if slices.ContainsFunc(c.group.suspects, func(p part) bool { return !slices.Contains(lost.fits, p) }) {
			distance += maxWait
		}
		if best == nil || distance < least {
			best, least = c.group, distance
		}
	}
	return best
}

// commonFits returns the parts that fit every one of some losses, in the order of the first one's route.
func commonFits(losses []*loss) []part {
	if len(losses) == 1 {
		return slices.Clone(losses[0].fits)
	}
	counts := make(map[part]int, len(losses[0].fits))
	for _, p := range losses[0].fits {
		counts[p] = 0
	}
	for _, lost := range losses {
		for _, p := range lost.fits {
			if n, ok := counts[p]; ok {
				counts[p] = n + 1
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(losses[0].fits), func(p part) bool { return counts[p] < len(losses) })
}
