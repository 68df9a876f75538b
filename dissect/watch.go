package dissect

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/stream"
)

// A watch is the part of a flow that says which inputs show it.
type watch struct {
	input        *input // the one that gives Conn.Input
	interruption *interruption
	status       watchStatus
	returned     bool // it is not watched, but has had a segment since
}

type watchStatus uint8

const (
	watched     watchStatus = iota
	interrupted             // its input has ended, and a later one may continue it
	unwatched               // the consumer has been told that none does
)

// seenOn notes a segment of a flow that is not watched, or that came from another input than usual.
func (f *flow) seenOn(current *input) {
	switch {
	case f.status != watched:
		f.input = current
		if !f.returned {
			f.returned, f.intake.inputs.returned = true, append(f.intake.inputs.returned, f)
		}
	case f.session != nil && !slices.Contains(f.others, current):
		f.others = append(slices.DeleteFunc(f.others, func(i *input) bool { return i.ended }), current)
	}
}

// moveToOtherInput reports whether an input that has not ended shows the flow too.
func (f *flow) moveToOtherInput() bool {
	if f.session == nil {
		return false
	}
	for _, other := range f.others {
		if !other.ended {
			f.input = other
			return true
		}
	}
	return false
}

// unwatch tells the consumer that no input has shown the flow since a moment.
func (f *flow) unwatch(since stream.Stamp, cause Cause, detail string) {
	f.status, f.interruption = unwatched, nil
	if !f.returned {
		f.tcp.Flush()
	}
	if f.accepted() && (f.returned || !f.tcp.Ending()) {
		f.post(&record{kind: KindUnwatched, at: since, cause: cause, detail: detail})
	} else {
		f.status, f.returned = watched, false // the consumer hears nothing of it, or only of its end
	}
}

// watchAgain takes a flow that has returned, once it is known whether it lacks bytes.
func (f *flow) watchAgain(at stream.Stamp) {
	in, missed := f.intake, f.tcp.Missed()
	if i := f.interruption; i != nil {
		isSequel := f.input.firstFrame > i.at.Frame
		if isSequel {
			f.input.continues(i.input)
		}
		switch {
		case missed && f.accepted():
			f.unwatch(i.at, i.cause, i.detail())
			in.inputs.broken = append(in.inputs.broken, i)
		case isSequel && f.accepted() && slices.Contains(in.inputs.undecided, i):
			in.goOn(i, f.input)
		}
	}
	if f.status == unwatched {
		c := record{kind: KindWatched, at: at, detail: "it goes on where it stopped"}
		if missed {
			c.cause, c.detail = CauseMissed, "it is seen again, and lacks bytes"
		}
		f.post(&c)
	}
	f.status, f.interruption, f.returned = watched, nil, false
	f.tcp.Resume()
}

// endWatch comes before the end of a flow. A new connection on its ports may end it long after its input did.
func (f *flow) endWatch(at stream.Stamp) {
	i := f.interruption
	if i != nil && !f.returned && f.accepted() && !f.tcp.Ending() && at.Time.Sub(i.at.Time) > shortPause &&
		slices.Contains(f.intake.inputs.undecided, i) {
		f.post(&record{kind: KindUnwatched, at: i.at, cause: i.cause, detail: i.detail()})
	}
	f.status, f.interruption, f.returned = watched, nil, false
}
