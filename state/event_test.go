package state_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
)

func lspFacts(l *state.LSP) string {
	text := fmt.Sprint(l.Key(), l.Name, l.Session, l.Status, l.Delegated, l.Stale, l.Because, l.Partial, l.Error, len(l.Instances), l.Tunnel.LSPID)
	for _, leaf := range l.Leaves() {
		text += fmt.Sprint(leaf.Address, leaf.Status, leaf.Because, leaf.Path().AppendHops(nil))
	}
	return text
}

func labelFacts(l *state.Label) string {
	return fmt.Sprint(l.Node, l.CCID, l.Key, l.Session, l.Value, l.State, l.Stale, l.Because)
}

// A consumer that rereads a record only when an event names it must hold what the tracker holds.
func TestEveryChangeHasAnEvent(t *testing.T) {
	eachCapture(t, func(t *testing.T, play source) {
		copies, named := map[any]string{}, map[any]bool{}
		tracker := state.New(state.Options{MaxEnded: 2, AllEvents: true, OnEvent: func(e *state.Event) {
			switch {
			case e.Kind.AboutLSP():
				named[e.LSP] = e.Kind != state.EventLSPRemoved && e.Kind != state.EventLSPForgotten
			case e.Kind.AboutLabel():
				named[e.Label] = e.Kind != state.EventLabelRemoved && e.Kind != state.EventLabelForgotten
			}
		}})
		play(t, func(e *dissect.Event) {
			tracker.Apply(e)
			for record, exists := range named {
				delete(copies, record)
				if l, ok := record.(*state.LSP); ok && exists {
					copies[record] = lspFacts(l)
				} else if exists {
					copies[record] = labelFacts(record.(*state.Label))
				}
			}
			clear(named)
			var want []string
			for l := range tracker.AllLSPs() {
				want = append(want, lspFacts(l))
			}
			for _, l := range tracker.Labels() {
				want = append(want, labelFacts(l))
			}
			slices.Sort(want)
			if !t.Failed() {
				same(t, slices.Sorted(maps.Values(copies)), want)
			}
		})
	})
}

func TestBookkeepingEventsComeOnlyOnRequest(t *testing.T) {
	c, s := twoTrees()
	s.PCC.RST()
	for range 3 {
		open(c, root, 0, 0).PCC.RST()
	}
	for all, want := range map[bool][]string{true: {"lsp-stale one", "lsp-stale two"}, false: nil} {
		var got []string
		feed(t, c, state.New(state.Options{AllEvents: all, OnEvent: func(e *state.Event) {
			if e.Kind.Bookkeeping() {
				got = append(got, fmt.Sprint(e.Kind, " ", e.LSP.Name))
			}
		}}).Apply)
		equal(t, got, want...)
	}
}
