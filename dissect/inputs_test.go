package dissect

import (
	"fmt"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// describeWatch leaves out the Opens, and gives each report the input of its connection.
func describeWatch(e *Event) string {
	switch {
	case e.Kind == KindTimeBackward:
		return fmt.Sprint("back:", e.Since.Sub(e.Time).Round(time.Second))
	case e.Kind != KindMessage:
		return describeEvent(e)
	case len(e.Message.Objects) > 1:
		return fmt.Sprint(describeEvent(e), "@", e.Conn.Input)
	default:
		return ""
	}
}

func TestInputs(t *testing.T) {
	two := func(w *wire) (a, b *link) { return w.session(1).send(pcc, report), w.session(2).send(pcc, report) }
	const begun = "1>PCRpt@0 2>PCRpt@0 "
	tell(t, describeWatch, []story{
		{"one file a router", func(w *wire) {
			a := w.session(1)
			w.nextFile(1)
			b := w.session(2)
			w.nextFile(0)
			a.send(pcc, report).nextFile(1, 0)
			b.send(pcc, report)
		}, "1>PCRpt@0 1:unwatched:input-ended 2>PCRpt@1"},
		{"files that do not overlap, of different routers", func(w *wire) {
			w.session(1).send(pcc, report).nextFile(1, 0)
			w.session(2).send(pcc, report)
		}, "1>PCRpt@0 1:unwatched:input-ended 2>PCRpt@1"},
		{"a session that two files show", func(w *wire) {
			a := w.session(1)
			w.nextFile(1)
			a.send(pcc, report).nextFile(0)
			a.send(pce, nil).nextFile(1, 0)
			w.session(2).send(pcc, report)
		}, "1>PCRpt@1 2>PCRpt@1"},
		{"a session that closed in its file", func(w *wire) {
			w.session(1).send(pcc, report).segment(pcc, capture.RST, nil).nextFile(1, 0)
			w.session(2).send(pcc, report)
		}, "1>PCRpt@0 1>rst 2>PCRpt@1"},
		{"rotated files, and a router that is quiet in the second", func(w *wire) {
			a, _ := two(w)
			w.nextFile(1, 0)
			w.session(3).send(pcc, report)
			a.send(pcc, report)
		}, begun + "3>PCRpt@0 1>PCRpt@0"},
		{"rotated files, cut inside a message", func(w *wire) {
			a, _ := two(w)
			a.send(pcc, report[:9]).nextFile(1, 0)
			a.send(pcc, report[9:])
		}, begun + "1>PCRpt@0"},
		{"a rotated file is missing", func(w *wire) {
			a, b := two(w)
			a.lose(pcc, report).wait(5 * time.Minute)
			w.nextFile(1, 0)
			a.send(pcc, report).send(pce, nil).wait(20 * time.Second)
			a.send(pce, nil)
			b.send(pcc, report)
		}, begun + "1:unwatched:input-ended 2:unwatched:input-ended 1:watched:missed 1>gap:missed 1>PCRpt@0 2:watched: 2>PCRpt@0"},
		{"the missing file shows only in the second router", func(w *wire) {
			a, b := two(w)
			w.session(3).send(pcc, report)
			b.lose(pcc, report).nextFile(1, 0)
			a.send(pcc, report)
			b.send(pce, nil)
		}, begun + "3>PCRpt@0 1>PCRpt@0 2:unwatched:input-ended 3:unwatched:input-ended 2:watched:missed 2>gap:missed"},
		{"the missing file held the first bytes of a side", func(w *wire) {
			a := w.late(1).send(pcc, report).send(pce, nil)
			a.lose(pce, update).wait(time.Minute)
			w.nextFile(1, 0)
			a.send(pcc, report)
		}, "1>PCRpt@0 1:unwatched:input-ended 1:watched:missed 1<gap:missed 1>PCRpt@0"},
		{"an interface goes down", func(w *wire) {
			a, _ := two(w)
			w.packets = append(w.packets, capture.Packet{Link: linkDown})
			a.send(pce, nil)
		}, begun + "1:unwatched:link-down 2:unwatched:link-down notice:truncated 1:watched:"},
		{"time runs backward", func(w *wire) {
			a, _ := two(w)
			w.wait(-time.Second / 2)
			a.send(pce, nil).wait(-time.Hour)
			a.send(pcc, report).send(pcc, report)
		}, begun + "back:1h0m0s 1>PCRpt@0 1>PCRpt@0"},
	})
}
