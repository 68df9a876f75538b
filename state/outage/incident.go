package outage

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/state"
)

// An incident is an outage that may still change.
type incident struct {
	id       int
	losses   []*loss
	open     int // the losses that have not ended
	suspects []part
	silent   []silentRoot // those of the suspects that are roots
	stayedUp int
}

func startOf(losses []*loss) state.Moment {
	return slices.MinFunc(losses, func(a, b *loss) int { return compareMoments(a.Start, b.Start) }).Start
}

// begin fills an incident with a group. If it is a new one, that is announced.
func (d *Detector) begin(in *incident, g *group, roots map[netip.Addr]*state.Session) {
	in.losses, in.suspects, in.open, in.silent = g.losses, g.suspects, 0, nil
	for _, p := range g.suspects {
		if s := roots[p.a]; s != nil && !p.isLink() && g.losses[0].cause == CauseReported {
			in.silent = append(in.silent, silentRoot{router: p.a, session: s.ID})
		}
	}
	for _, lost := range g.losses {
		lost.incident, lost.maybeNew = in, false
		if len(in.silent) == 0 && !lost.err.Node.IsValid() {
			lost.route.parts, lost.fits = nil, nil // nothing will ask for them again
		}
		if lost.Ending == EndingNone {
			in.open++
		} else {
			d.forget(lost)
		}
	}
	d.version++
	d.ended += in.endedLosses()
	d.completed = d.completed || in.open == 0
	if in.id != 0 {
		return
	}
	d.lastID++
	in.id, d.open = d.lastID, append(d.open, in)
	if d.opts.OnStart != nil {
		d.opts.OnStart(d.describe(in))
	}
}

// endedLosses counts what is kept only because the incident lasts.
func (in *incident) endedLosses() int {
	if in.open == 0 {
		return 0
	}
	return len(in.losses) - in.open
}

// describe returns an incident as it stands.
func (d *Detector) describe(in *incident) *Outage {
	first := in.losses[0]
	o := &Outage{ID: in.id, Cause: first.cause, StayedUp: in.stayedUp, Suspects: d.rank(in)}
	if first.hole != nil {
		o.Fault, o.Message, o.StayedUp = first.hole.fault, first.hole.message, 0
	}
	losses := slices.Clone(in.losses)
	slices.SortFunc(losses, func(a, b *loss) int {
		if a.lsp != b.lsp {
			if order := cmp.Or(a.lsp.key.Root.Compare(b.lsp.key.Root), cmp.Compare(a.lsp.key.PLSPID, b.lsp.key.PLSPID)); order != 0 {
				return order
			}
		}
		return cmp.Or(a.leaf.Compare(b.leaf), compareMoments(a.Start, b.Start))
	})
	leaves, from := make([]Leaf, len(losses)), 0
	for i, lost := range losses {
		leaves[i] = Leaf{Address: lost.leaf, Span: d.spanOf(lost), Error: lost.err}
		if lost.unplaced {
			o.Unplaced++
		}
		if t := lost.lsp; i+1 == len(losses) || losses[i+1].lsp.key != t.key {
			o.LSPs = append(o.LSPs, LSP{Key: state.LSPKey{Root: t.root, PLSPID: t.key.PLSPID}, Name: t.name, PCC: t.pcc, P2MP: t.p2mp, Leaves: leaves[from : i+1 : i+1]})
			from = i + 1
		}
	}
	o.Span = union(leaves)
	return o
}

// spanOf returns the span of a loss, which may still be open.
func (d *Detector) spanOf(lost *loss) Span {
	s := lost.Span
	if s.Ending != EndingNone {
		return s
	}
	s.Until, s.RestoredBy = d.now, Request{}
	if since := lost.lsp.unwatched; !since.Time.IsZero() {
		s.Until, s.Ending, s.Doubts = since, EndingUnknown, s.Doubts|DoubtUnwatched
	}
	if compareMoments(s.Until, s.Start) < 0 {
		s.Until = s.Start
	}
	return s
}

// union returns the span from the first loss of some leaves until the last is back.
func union(leaves []Leaf) Span {
	all := leaves[0].Span
	var lasting, unknown bool
	for i := range leaves {
		s := &leaves[i].Span
		if compareMoments(s.Start, all.Start) < 0 {
			all.Start = s.Start
		}
		if order := compareMoments(s.Until, all.Until); order > 0 || order == 0 && s.Ending == EndingRestored {
			all.Until, all.Ending, all.RestoredBy = s.Until, s.Ending, s.RestoredBy
		}
		all.Unwatched, all.Doubts = max(all.Unwatched, s.Unwatched), all.Doubts|s.Doubts
		lasting, unknown = lasting || s.Ending == EndingNone, unknown || s.Ending == EndingUnknown
	}
	switch {
	case lasting:
		all.Ending, all.RestoredBy = EndingNone, Request{}
	case unknown:
		all.Ending, all.RestoredBy = EndingUnknown, Request{}
	}
	return all
}
