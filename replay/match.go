package replay

import (
	"slices"
	"time"
)

// lookAhead bounds the candidates that are weighed for one live item.
const lookAhead = 64

// match returns the expect that d fulfills, or nil. Of several with its key it takes the most alike,
// and of those the earliest, since a peer may ask in another order.
func (p *player) match(l *link, k key, d *digest) (best *expect) {
	t := p.planner.tracks[l.number]
	if t == nil || t.queues[k] == nil {
		return nil
	}
	q := t.queues[k]
	cursor := &q.cursors[p.clone]
	for *cursor < len(q.expects) && !p.isOpen(q.expects[*cursor]) {
		*cursor++
	}
	bestScore := -1
	for _, e := range q.expects[*cursor:min(*cursor+lookAhead, len(q.expects))] {
		if !p.isOpen(e) {
			continue
		}
		score, perfect := p.likeness(e, d)
		if perfect {
			return e
		}
		if score > bestScore {
			best, bestScore = e, score
		}
	}
	return best
}

// isOpen reports whether e can still be met. A request that we gave up on can, if its reply was kept back.
func (p *player) isOpen(e *expect) bool {
	return !e.void && !e.dropped && (e.arrivals[p.clone].outcome == awaited || p.unsent[e] != nil)
}

// likeness is negative if d can't be e.
func (p *player) likeness(e *expect, d *digest) (score int, perfect bool) {
	switch {
	case e.topic == topicReport && len(e.labels) > 0:
		return -1, e.cleanup == d.cleanup && e.tunnel.Sender == d.tunnel.Sender && !slices.Contains(p.bindings.pair(e, d.labels), -1)
	case e.topic == topicReport:
		return -1, e.removed == d.removed && (e.delegated == d.delegated || e.sync && d.sync)
	case e.topic != topicRequest:
		return 0, true
	}
	signs := []bool{!compare(e, d, p.bindings).found(), e.name == d.name, e.constraints == d.constraints, e.source == d.source}
	for _, same := range signs { // in the order of their weight
		score <<= 1
		if same {
			score++
		}
	}
	return score, !slices.Contains(signs, false)
}

// meet records that d was e, which may be nil, and learns the identifiers in it.
func (p *player) meet(e *expect, d *digest, at time.Time) {
	if e == nil {
		return
	}
	a := arrival{outcome: met, time: at}
	if isRequest(d.typ) {
		a.live = &identity{plspID: d.plspID, tunnel: d.tunnel}
		if len(d.ids) > 0 {
			a.live.id = d.ids[0].n
		}
	}
	e.arrivals[p.clone], p.progress = a, time.Now()
	if !p.options.Verbatim {
		p.bindings.learn(e, d.labels)
		p.bindings.aliases.learn(e.session.pcc, e.digest, d)
	}
	p.confirmBy(e, at)
}

// firstAwaited returns the next thing that the peer must do on a topic, or on any for zero. It may be nil.
func (p *player) firstAwaited(l *link, t topic) (first *expect) {
	for _, e := range p.planner.listed.items {
		due := e.session.index == l.index && !e.optional && !e.beyond && e.arrivals[p.clone].outcome == awaited
		if due && (t == 0 || e.topic == t) && (first == nil || e.frame < first.frame) {
			first = e
		}
	}
	return first
}
