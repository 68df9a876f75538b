package viewer

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
)

// play adds the events of a source one by one, and calls a function after each message.
func play(r *Recording, src capture.Source, after func(frame int)) {
	var start time.Time
	for e := range dissect.NewReader(src, dissect.Options{}).Events() {
		if start.IsZero() {
			start = e.Time
		}
		r.Add(e, start)
		if e.Kind == dissect.KindMessage {
			after(e.Frame)
		}
	}
}

func (b browser) followPipe() {
	c := flapping(1, 400)
	r := New(Options{Live: true, Keep: 300})
	b.open(serve(b, r) + "#view=messages")
	b.expect(".upper .empty", "*Waiting*")
	play(r, c.Source(), func(frame int) {
		switch frame {
		case 200:
			b.expect(".message.selected .frame", "200")
			b.press(up)
			b.expect("#frame", "199")
		case 380:
			b.expect("header .status", "*looking back · the first*")
			b.expect(".message.selected .frame", "199")
			b.focused(".upper .list")
			b.press(end)
			b.expect(".message.selected .frame", "380")
		}
	})
	b.expect(".message.selected .frame", fmt.Sprint(c.Frames()))
}

// outliveFailures has the server fail for a while, and then drop the frame of a fault that still stands.
func (b browser) outliveFailures() {
	r := New(Options{Live: true, Keep: 20})
	var failing atomic.Bool
	handler := r.Handler()
	b.open(serveHandler(b, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if failing.Load() {
			panic(http.ErrAbortHandler)
		}
		handler.ServeHTTP(w, req)
	})) + "#view=findings")
	b.expect("header .status", "* live")
	failing.Store(true)
	b.expect("header .status", "* not connected")
	play(r, sample(b, "black-hole"), func(int) {})
	failing.Store(false)
	b.expect("header .status", "* live · the first*")
	b.expect(".problem, .remarks", " ")
	b.expect(".reading", "*label-black-hole*It still stands.*frame 507, no longer kept*")
	b.click(".reading .button", "Show the tree")
	b.expect(".node.lost .name", "192.0.2.13 192.0.2.14")
}
