package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A moment is a place in a capture, as an option gives it. The zero moment is the end.
type moment struct {
	text   string
	frame  int
	offset time.Duration // from the first packet
	at     time.Time
	kind   momentKind
}

type momentKind uint8

const (
	momentEnd momentKind = iota
	momentFrame
	momentOffset
	momentTime
	momentClock // a time of day
)

// momentForms is for the usage of an option that takes a moment.
const momentForms = "a frame number, an offset such as 90s, or a time"

// addAt declares --at, which makes the input stop at that moment.
func addAt(f *pflag.FlagSet, in *input) {
	f.Var(&in.until, "at", "show the state as of this `MOMENT`: "+momentForms+" (default: the end)")
}

func (m *moment) String() string { return m.text }
func (m *moment) Type() string   { return "moment" }

// Set parses text. A time without a zone is in UTC, as all times that we print are.
func (m *moment) Set(text string) error {
	*m = moment{text: text}
	if n, err := strconv.Atoi(text); err == nil {
		m.kind, m.frame = momentFrame, n
		if n < 1 {
			return errors.New("frames count from 1")
		}
		return nil
	}
	if d, err := time.ParseDuration(text); err == nil {
		m.kind, m.offset = momentOffset, d
		if d < 0 {
			return errors.New("an offset counts forward from the first packet")
		}
		return nil
	}
	text = strings.Replace(strings.ToUpper(text), " ", "T", 1)
	for kind, date := range map[momentKind]string{momentTime: "2006-01-02T", momentClock: ""} {
		for _, clock := range []string{"15:04:05Z07:00", "15:04:05", "15:04Z07:00", "15:04"} {
			if t, err := time.Parse(date+clock, text); err == nil {
				m.kind, m.at = kind, t
				return nil
			}
		}
	}
	return errors.New("want a frame number, an offset such as 90s, or a time such as 14:03:07 or 2026-01-31T14:03:07Z")
}

// isSet reports whether the moment is any other than the end.
func (m *moment) isSet() bool { return m.kind != momentEnd }

// time returns the moment's time in a capture that began at start, or zero for a frame and for the end.
func (m *moment) time(start time.Time) time.Time {
	switch m.kind {
	case momentOffset:
		return start.Add(m.offset)
	case momentClock:
		year, month, day := start.In(m.at.Location()).Date()
		t := m.at.AddDate(year, int(month)-1, day-1)
		if start.Sub(t) > 12*time.Hour { // the capture runs past midnight
			t = t.AddDate(0, 0, 1)
		}
		return t
	default:
		return m.at
	}
}

// before reports whether the moment lies before a frame with time t, in a capture that began at start.
func (m *moment) before(frame int, t, start time.Time) bool {
	switch m.kind {
	case momentEnd:
		return false
	case momentFrame:
		return m.frame < frame
	default:
		return m.time(start).Before(t)
	}
}

// limit returns what makes a pipeline stop at the moment.
func (m *moment) limit() pipeline.Limit {
	if m.kind == momentEnd || m.kind == momentFrame {
		return pipeline.Limit{Frame: m.frame}
	}
	return pipeline.Limit{Time: m.time}
}

// takeLatestDate makes a time of day the last such time up to end. A monitor's folder may span many days.
func (m *moment) takeLatestDate(end time.Time) {
	year, month, day := end.In(m.at.Location()).Date()
	m.kind, m.at = momentTime, m.at.AddDate(year, int(month)-1, day-1)
	if m.at.Sub(end) > time.Hour { // a little past the end is more likely today than yesterday
		m.at = m.at.AddDate(0, 0, -1)
	}
}
