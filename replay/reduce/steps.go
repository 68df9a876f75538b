package reduce

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A step removes one kind of thing. Its plan returns how many of them some lines have, and a function
// that removes those with the given numbers from these lines or from what is left of them.
type step struct {
	name string
	plan func(lines) (n int, remove func(ls lines, from, to int) lines)
}

// steps go from coarse to fine.
var steps = []step{
	newStep("sessions", sessionsOf, withoutSessions),
	newStep("LSPs", subjectsOf, withoutSubjects),
	newStep("exchanges", exchangesOf, withoutExchanges),
	newStep("leaves", leavesOf, withoutLeaves),
	optionsStep(false),
	optionsStep(true),
	newStep("idle time", keepalivesOf, withoutKeepalives),
	idleStep(10 * time.Millisecond),
	// A fault that needs time needs no more than the timer that it runs into.
	idleStep(5 * time.Minute),
	idleStep(150 * time.Second),
	idleStep(70 * time.Second),
	idleStep(15 * time.Second),
}

// newStep makes a step of a function that names the things, as often as it likes, and one that removes a set of them.
func newStep[K comparable](name string, list func(lines, func(K)), without func(lines, map[K]bool) lines) step {
	return step{name, func(ls lines) (int, func(lines, int, int) lines) {
		var keys []K
		seen := map[K]bool{}
		list(ls, func(k K) {
			if !seen[k] {
				seen[k], keys = true, append(keys, k)
			}
		})
		return len(keys), func(ls lines, from, to int) lines {
			set := make(map[K]bool, to-from)
			for _, k := range keys[from:to] {
				set[k] = true
			}
			return without(ls, set)
		}
	}}
}

func (ls lines) eachPiece(visit func(*piece)) {
	for _, l := range ls {
		for i := range l.pieces {
			visit(&l.pieces[i])
		}
	}
}

func sessionsOf(ls lines, add func(int)) {
	for _, l := range ls[:len(ls)-1] {
		add(l.session())
	}
}

func withoutSessions(ls lines, set map[int]bool) lines {
	last := len(ls) - 1
	return append(slices.DeleteFunc(slices.Clone(ls[:last]), func(l line) bool { return set[l.session()] }), ls[last])
}

func subjectsOf(ls lines, add func(subject)) {
	ls.eachPiece(func(p *piece) {
		if p.subject != 0 {
			add(p.subject)
		}
	})
}

func withoutSubjects(ls lines, set map[subject]bool) lines {
	return ls.withPieces(func(p *piece) bool { return !set[p.subject] })
}

func exchangesOf(ls lines, add func(exchange)) {
	for _, l := range ls {
		if l.exchange != (exchange{}) && !l.omitted {
			add(l.exchange)
		}
		for i := range l.pieces {
			if p := &l.pieces[i]; !p.endsSync() {
				add(p.exchange)
			}
		}
	}
}

func withoutExchanges(ls lines, set map[exchange]bool) lines {
	ls = ls.withPieces(func(p *piece) bool { return !set[p.exchange] || p.endsSync() })
	kept := ls[:0]
	for _, l := range ls {
		removed := l.exchange != (exchange{}) && set[l.exchange]
		if removed && l.event.Kind != dissect.KindMessage {
			continue
		}
		l.omitted = l.omitted || removed
		kept = append(kept, l)
	}
	return kept
}

type leaf struct {
	subject subject
	address netip.Addr
}

// item returns the piece's item, or nil if it is malformed.
func (p *piece) item() *pcep.Item {
	m := p.decode()
	if items := m.Items(nil); len(items) == 1 && len(m.Errors) == 0 {
		return &items[0]
	}
	return nil
}

func leavesOf(ls lines, add func(leaf)) {
	ls.eachPiece(func(p *piece) {
		if it := p.item(); it != nil {
			for _, a := range it.Leaves() {
				add(leaf{p.subject, a})
			}
		}
	})
}

// withoutLeaves also removes the items and fragments that are left without a leaf.
func withoutLeaves(ls lines, set map[leaf]bool) lines {
	type itemKey struct {
		exchange exchange
		kind     pcep.MessageType
	}
	fragments := map[itemKey]int{} // that stay, of the items whose last one has not come
	endless := map[itemKey]int{}   // the same, of the items whose last one has gone
	ls = ls.withPieces(func(p *piece) bool {
		key, stays := itemKey{p.exchange, p.key.kind}, true
		if it := p.item(); it != nil {
			stays = p.prune(it, func(a netip.Addr) bool { return set[leaf{p.subject, a}] })
		}
		switch {
		case p.fragment && stays:
			fragments[key]++
		case !p.fragment && !stays && fragments[key] > 0:
			endless[key] = fragments[key]
		}
		return stays
	})
	return ls.withPieces(func(p *piece) bool {
		key := itemKey{p.exchange, p.key.kind}
		if p.fragment && endless[key] > 0 {
			endless[key]--
			if endless[key] == 0 {
				p.makeLast()
			}
		}
		return true
	})
}

// prune takes leaves out of a piece, and reports whether anything is left of it.
func (p *piece) prune(it *pcep.Item, drop func(netip.Addr) bool) bool {
	leaves := it.Leaves()
	if !slices.ContainsFunc(leaves, drop) {
		return true
	}
	p.setMessage(&pcep.Message{Type: it.Type, Objects: it.WithoutLeaves(drop)})
	return len(slices.DeleteFunc(leaves, drop)) > 0
}

// makeLast clears the F flag of a fragment.
func (p *piece) makeLast() {
	m := p.decode()
	for _, o := range m.Objects {
		switch o := o.(type) {
		case *pcep.LSP:
			o.Fragment = false
		case *pcep.RP:
			o.Fragment = false
		}
	}
	p.fragment = !p.setMessage(m)
}

func keepalivesOf(ls lines, add func(int)) {
	for _, l := range ls {
		if l.keepalive && !l.omitted {
			add(l.session())
		}
	}
}

// withoutKeepalives leaves it to the output to make up those that the timers need.
func withoutKeepalives(ls lines, sessions map[int]bool) lines {
	ls = slices.Clone(ls)
	for i := range ls {
		if ls[i].keepalive && sessions[ls[i].session()] {
			ls[i].omitted = true
		}
	}
	return ls
}

// idleStep shortens pauses to a limit. A pause goes by the line that ends it.
func idleStep(limit time.Duration) step {
	const worthwhile = 500 * time.Millisecond
	list := func(ls lines, add func(*source)) {
		last := ls[0].time
		for _, l := range ls {
			if l.omitted {
				continue
			}
			if l.time.Sub(last) > limit+worthwhile {
				add(l.source)
			}
			last = l.time
		}
	}
	return newStep("idle time", list, func(ls lines, set map[*source]bool) lines { return shorten(ls, set, limit) })
}

// shorten cuts out the beginning of each pause, since a silence that matters lies at its end.
func shorten(ls lines, pauses map[*source]bool, limit time.Duration) lines {
	shortened := make(lines, 0, len(ls))
	var shift time.Duration
	start := 0 // the line before the pause
	for end, l := range ls {
		if l.omitted {
			continue
		}
		from := min(start+1, end)
		if excess := l.time.Sub(ls[start].time) - limit; pauses[l.source] && excess > 0 {
			shift += excess
			for ls[from].time.Before(l.time.Add(-limit)) {
				from++
			}
		}
		for _, kept := range ls[from : end+1] {
			kept.time = kept.time.Add(-shift)
			shortened = append(shortened, kept)
		}
		start = end
	}
	return shortened
}
