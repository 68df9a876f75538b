package words

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Count returns a number with its noun: "1 leaf", "3 leaves".
func Count(n int, one, many string) string { return string(AppendCount(nil, n, one, many)) }

// AppendCount appends what [Count] returns.
func AppendCount(b []byte, n int, one, many string) []byte {
	b = append(strconv.AppendInt(b, int64(n), 10), ' ')
	if n == 1 {
		return append(b, one...)
	}
	return append(b, many...)
}

// Clock returns the time of day in UTC: "09:00:01.250".
func Clock(t time.Time) string { return string(AppendClock(nil, t)) }

// AppendClock appends what [Clock] returns. It is several times as fast as Time.AppendFormat.
func AppendClock(b []byte, t time.Time) []byte {
	hour, minute, second := t.UTC().Clock()
	ms := t.Nanosecond() / 1e6
	digit := func(n int) byte { return "0123456789"[n%10] }
	return append(b, digit(hour/10), digit(hour), ':', digit(minute/10), digit(minute), ':',
		digit(second/10), digit(second), '.', digit(ms/100), digit(ms/10), digit(ms))
}

// Date returns the date and the time in UTC: "2026-01-31 09:00:01".
func Date(t time.Time) string { return t.UTC().Format(time.DateTime) }

// When places a moment: "09:00:01.250 (frame 37)". One before the baseline has its date in place of a frame.
func When(m state.Moment) string {
	if m.Frame < 0 {
		return Date(m.Time) + " (before the baseline)"
	}
	return Clock(m.Time) + " (frame " + strconv.Itoa(m.Frame) + ")"
}

// Frame refers to a message: "frame 37", or its date and time if it lies before the baseline.
func Frame(m state.Moment) string {
	if m.Frame < 0 {
		return Date(m.Time)
	}
	return "frame " + strconv.Itoa(m.Frame)
}

// Duration rounds d to three digits or so.
func Duration(d time.Duration) string {
	unit := time.Microsecond
	for unit < time.Second && d.Abs() >= 1000*unit {
		unit *= 10
	}
	return d.Round(unit).String()
}

// Frames lists a few frames, and counts the rest.
func Frames(frames []int) string {
	const most = 8
	list := strings.Trim(strings.ReplaceAll(fmt.Sprint(frames[:min(len(frames), most)]), " ", ", "), "[]")
	switch {
	case len(frames) == 1:
		return "frame " + list
	case len(frames) > most:
		return fmt.Sprintf("frames %s and %d more", list, len(frames)-most)
	default:
		return "frames " + list
	}
}

// Bandwidth gives bits a second, as routers are configured, for the wire's bytes a second.
func Bandwidth(bytes float32) string {
	bits, prefixes := float64(bytes)*8, []string{"", "k", "M", "G", "T"}
	for bits >= 1000 && len(prefixes) > 1 {
		bits, prefixes = bits/1000, prefixes[1:]
	}
	return strconv.FormatFloat(bits, 'g', 4, 64) + " " + prefixes[0] + "bit/s"
}

// Errors lists the codes of a PCErr with their meanings.
func Errors(codes []pcep.ErrorCode) string {
	texts := make([]string, len(codes))
	for i, c := range codes {
		texts[i] = strconv.Itoa(int(c.Type)) + "/" + strconv.Itoa(int(c.Value)) + " " + c.String()
	}
	return strings.Join(texts, "; ")
}
