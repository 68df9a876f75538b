package dissect

import (
	"fmt"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

func describeAttempt(e *Event) string {
	a := e.Attempt
	if a == nil {
		return ""
	}
	outcome := map[AttemptOutcome]string{AttemptRefused: "refused", AttemptUnanswered: "unanswered", AttemptSelf: "self"}[a.Outcome]
	return fmt.Sprintf("%s:%d-%d,%d,%v,%v", outcome, a.FirstFrame, e.Frame, a.SYNs, a.Again, a.Signature)
}

// syn sends the client's SYN with some TCP options, and lets time pass.
func (l *link) syn(wait time.Duration, options ...byte) *link {
	l.segment(0, capture.SYN, options).wait(wait)
	l.packets[len(l.packets)-1].Data[32] += byte(len(options) / 4 << 4)
	l.seq[0] -= uint32(len(options) + 1)
	return l
}

func TestAttempts(t *testing.T) {
	const second = time.Second
	refuse := func(l *link) *link { return l.segment(1, capture.RST|capture.ACK, nil) }
	md5 := append([]byte{2, 4, 5, 180, 1, 1, 19, 18}, make([]byte, 16)...)
	tell(t, describeAttempt, []story{
		{"refused twice", func(w *wire) { refuse(refuse(w.late(1).syn(0)).syn(0)) }, "refused:1-2,1,false,unsigned refused:3-4,1,false,unsigned"},
		{"unanswered", func(w *wire) {
			w.late(1).syn(second, md5...).syn(2*second, md5...).syn(4*second, md5...).syn(0, md5...)
		},
			"unanswered:1-3,3,false,MD5 unanswered:1-4,1,true,MD5"},
		{"one SYN, long ago", func(w *wire) { w.late(1).syn(2*time.Minute, 29, 4, 1, 1).session(2) }, "unanswered:1-1,1,false,TCP-AO"},
		{"the capture ends with a SYN", func(w *wire) { w.late(1).syn(0) }, ""},
		{"a SYN that was lost once", func(w *wire) { w.late(1).syn(second).connect().greet() }, ""},
		{"only the client was captured", func(w *wire) { w.late(1).syn(0).send(pcc, nil).wait(time.Hour); w.session(2) }, ""},
		{"another port", func(w *wire) { refuse(w.joined("192.0.2.1:4189", "192.0.2.2:179").syn(0)) }, ""},
		{"a reset without a SYN", func(w *wire) { refuse(w.late(1).send(pcc, nil)) }, ""},
		{"itself", func(w *wire) {
			l := w.late(100).syn(0)
			l.seq[1] = l.seq[0] + 1
			l.segment(0, capture.SYN|capture.ACK, nil).send(0, open)
		}, "self:1-1,1,false,unsigned"},
	})
}
