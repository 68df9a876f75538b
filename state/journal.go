package state

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A journal is what all stores share: the options, the present moment, and the way out for events.
type journal struct {
	opts   Options
	now    Moment
	event  Event
	wanted small.Set[EventKind] // by OnEvent
}

func (j *journal) chooseEvents() { j.wanted = small.SetOf(j.opts.EventKinds()...) }

func (j *journal) emit(e Event) {
	if j.wanted.Has(e.Kind) {
		j.event = e
		j.event.Moment = j.now
		j.opts.OnEvent(&j.event)
	}
}

// keepsBooks reports whether anybody listens to any bookkeeping event.
func (j *journal) keepsBooks() bool { return j.wanted&bookkeepingKinds != 0 }

func (j *journal) router(a netip.Addr) netip.Addr { return j.opts.Routers.Of(a) }

func (j *journal) sameRouter(a, b netip.Addr) bool { return j.router(a) == j.router(b) }

func (j *journal) canonical(key LSPKey) LSPKey { return LSPKey{j.router(key.Root), key.PLSPID} }

// inEventOrder sorts records if bookkeeping events will name them, so that every run gives those in the same order.
func inEventOrder[T any](j *journal, records iter.Seq[T], compare func(a, b T) int) iter.Seq[T] {
	if !j.keepsBooks() {
		return records
	}
	return slices.Values(slices.SortedFunc(records, compare))
}

func without[T comparable](list []T, v T) []T {
	if i := slices.Index(list, v); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}

func unlistIn[K, V comparable](lists map[K][]V, key K, v V) {
	if rest := without(lists[key], v); len(rest) > 0 {
		lists[key] = rest
	} else {
		delete(lists, key)
	}
}

func first[T any](list []T) (v T) {
	if len(list) > 0 {
		return list[0]
	}
	return v
}
