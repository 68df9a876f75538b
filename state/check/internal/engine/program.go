package engine

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A Program is a set of analyzers, sorted into tables for dispatch. It never changes, so engines may share it.
type Program struct {
	items    table[func(*Context, *Item)]
	events   table[EventFunc]
	changes  table[func(*Context, *Session, *state.Event)]
	sessions table[func(*Context, *Session)]

	changeKinds    []state.EventKind // that have a handler
	itemScreens    screenList[pcep.Item]
	messageScreens screenList[pcep.Message]

	timers map[string]*timerKind
	stores []Store
}

// A table has handlers by phase and key.
type table[F any] [phaseTimer]*[256][]call[F]

// A call is what dispatch needs of a handler. It is small, because each message goes through dozens.
type call[F any] struct {
	f F
	// unless has the handler's screen and the evidence that it needs of an item, as one test.
	unless obstacles
	needs  Evidence // of the session
}

// obstacles has a bit for each screen that an item or message fails, and above them the evidence that it lacks.
type obstacles uint32

func lacking(e Evidence) obstacles { return obstacles(e) << mostScreens }

func (t *table[F]) add(h *Handler, f F, screen uint32) {
	if t[h.phase] == nil {
		t[h.phase] = new([256][]call[F])
	}
	for key := range t[h.phase] {
		if h.keys == nil || slices.Contains(h.keys, uint8(key)) {
			t[h.phase][key] = append(t[h.phase][key], call[F]{f, obstacles(screen) | lacking(h.needs&^ofSessions), h.needs & ofSessions})
		}
	}
}

func (t *table[F]) at(p phase, key uint8) []call[F] {
	if t[p] == nil {
		return nil
	}
	return t[p][key]
}

// Compile makes a program. Handlers of one event run in the order of their analyzers.
// It panics if two timers or stores have one name.
func Compile(topics []Topic) *Program {
	p := &Program{timers: map[string]*timerKind{}}
	p.add(bookkeeping())
	for _, t := range topics {
		for _, a := range t.Analyzers {
			p.add(a)
		}
	}
	return p
}

func (p *Program) add(a *Analyzer) {
	for _, s := range a.State {
		if p.store(s.key().name) != nil {
			panic("two stores are named " + s.key().name)
		}
		p.stores = append(p.stores, s)
	}
	for _, h := range a.On {
		switch {
		case h.timer != nil && p.timers[h.timer.name] != nil:
			panic("two timers are named " + h.timer.name)
		case h.timer != nil:
			kind := *h.timer
			kind.needs = h.needs
			p.timers[kind.name] = &kind
		case h.item != nil:
			p.items.add(&h, h.item, p.itemScreens.bit(h.itemScreen))
		case h.event != nil:
			p.events.add(&h, h.event, p.messageScreens.bit(h.messageScreen))
		case h.change != nil:
			p.changes.add(&h, h.change, 0)
			for _, key := range h.keys {
				p.changeKinds = append(p.changeKinds, state.EventKind(key))
			}
		default:
			p.sessions.add(&h, h.session, 0)
		}
	}
}

func (p *Program) store(name string) Store {
	if i := slices.IndexFunc(p.stores, func(s Store) bool { return s.key().name == name }); i >= 0 {
		return p.stores[i]
	}
	return nil
}
