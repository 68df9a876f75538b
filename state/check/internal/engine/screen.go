package engine

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/prepared"
)

// A Screen is a test that looks at nothing but one item or message, and so can run ahead on the reader's goroutine.
// It is only for speed: a handler must find nothing in what fails its screen. Handlers may share one.
type Screen[T pcep.Item | pcep.Message] struct{ Passes func(*T) bool }

// Fragments passes the messages that hold a fragment.
var Fragments = &Screen[pcep.Message]{wire.HasFragment}

// IfItem returns a handler of items that is called only for those that pass a screen.
func (h Handler) IfItem(s *Screen[pcep.Item]) Handler {
	h.itemScreen = s
	return h
}

// IfMessage returns a handler of messages that is called only for those that pass a screen.
func (h Handler) IfMessage(s *Screen[pcep.Message]) Handler {
	h.messageScreen = s
	return h
}

// A screenList gives each screen a bit.
type screenList[T pcep.Item | pcep.Message] []*Screen[T]

// bit returns 0 for no screen.
func (l *screenList[T]) bit(s *Screen[T]) uint32 {
	if s == nil {
		return 0
	}
	if !slices.Contains(*l, s) {
		*l = append(*l, s)
	}
	if len(*l) > mostScreens {
		panic("there are too many screens")
	}
	return 1 << slices.Index(*l, s)
}

const mostScreens = 24

func (l screenList[T]) failed(v *T) (failed uint32) {
	for i, s := range l {
		if !s.Passes(v) {
			failed |= 1 << i
		}
	}
	return failed
}

// Preparer returns the function for [dissect.Options.Prepare]. It serves one reader.
func (e *Engine) Preparer() func(from, to netip.Addr, m *pcep.Message, items []dissect.Item) {
	program, opts := e.c.program, &e.c.Options.State
	r := &prepared.Preparer{Tracker: e.c.Tracker, Routers: paths.Routers(opts.Routers), SkipAskedPaths: opts.SkipAskedPaths, FindOneWay: true}
	return func(from, to netip.Addr, m *pcep.Message, items []dissect.Item) {
		if len(items) == 0 {
			return
		}
		ofMessage := program.messageScreens.failed(m)
		for i := range items {
			p := r.Prepare(from, to, &items[i])
			p.Failed, p.MessageFailed = program.itemScreens.failed(&items[i].Item), ofMessage
		}
	}
}

// failedScreens returns those that are noted in each item of a message. What was not prepared is not screened.
func (c *Context) failedScreens(e *dissect.Event) uint32 {
	if len(e.Items) > 0 {
		if p := prepared.Of(&e.Items[0], c.Tracker); p != nil {
			return p.MessageFailed
		}
	}
	return 0
}
