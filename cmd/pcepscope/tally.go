package main

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A tally watches the events go by, to say at the end what the capture lacked.
type tally struct {
	in *input

	connections, attempts, messages int

	malformed, gaps, encrypted, unfinished flaws
	backward                               flaws
	peers                                  map[netip.Addr]bool // of sessions, if the hosts file names them
	notices                                []string
	moreNotices                            int
}

// flaws counts the flaws of one kind, and keeps the first.
type flaws struct {
	n     int
	first string
}

func (f *flaws) add(ev *dissect.Event, detail string) {
	f.n++
	if f.n == 1 {
		f.first = fmt.Sprintf("frame %d: %s", ev.Frame, detail)
	}
}

func (t *tally) count(ev *dissect.Event) {
	switch ev.Kind {
	case dissect.KindMessage:
		t.messages++
		if len(ev.Message.Errors) > 0 {
			t.malformed.add(ev, ev.Message.Errors[0].Cause)
		}
	case dissect.KindConnect, dissect.KindResumed:
		t.connections++
		t.notePeers(ev.Conn)
	case dissect.KindTimeBackward:
		t.backward.add(ev, ev.Detail)
		if t.backward.n == 1 {
			t.notice("at " + t.backward.first + "; if files were joined with cat, name them one by one, and they are merged by time")
		}
	case dissect.KindAttempt:
		t.attempts++
	case dissect.KindGap:
		if ev.Cause == dissect.CauseEncrypted {
			t.encrypted.add(ev, ev.Detail)
		} else {
			t.gaps.add(ev, ev.Detail)
		}
	case dissect.KindUnfinished:
		t.unfinished.add(ev, ev.Detail)
	case dissect.KindNotice, dissect.KindRemark:
		t.notice(ev.Detail)
	default:
	}
}

func (t *tally) notePeers(c *dissect.Conn) {
	for _, end := range c.Addr {
		if t.in.app.style.Hosts.Name(end.Addr()) == "" {
			continue
		}
		if t.peers == nil {
			t.peers = map[netip.Addr]bool{}
		}
		t.peers[end.Addr()] = true
	}
}

func (t *tally) reportHosts() {
	const most = 3
	a := t.in.app
	doubts := (*hosts.Table)(a.style.Hosts).Doubts(t.peers)
	for _, sentence := range doubts[:min(len(doubts), most)] {
		a.warnf("%s: %s", a.hostsFile, sentence)
	}
	if len(doubts) > most {
		a.warnf("%s: and %d more such routers", a.hostsFile, len(doubts)-most)
	}
}

// notice keeps text for the end, unless the input is live and that may be days away.
func (t *tally) notice(text string) {
	const mostNotices = 10
	switch {
	case t.in.live && !t.in.watch.active:
		_ = t.in.flushOutput() // a failure sticks to the output
		t.in.app.warnf("%s", text)
	case len(t.notices) < mostNotices:
		t.notices = append(t.notices, text)
	default:
		t.moreNotices++
	}
}

func (t *tally) report(read pipeline.Progress) {
	a := t.in.app
	t.reportHosts()
	for _, text := range t.notices {
		a.warnf("%s", text)
	}
	if t.backward.n > 1 {
		a.warnf("time runs backward in %d places", t.backward.n)
	}
	if t.moreNotices > 0 {
		a.warnf("and %d more such notices", t.moreNotices)
	}
	t.gaps.report(a, "gap in the capture", "gaps in the capture")
	t.malformed.report(a, "malformed message", "malformed messages")
	t.unfinished.report(a, "fragmented item left unfinished", "fragmented items left unfinished")
	t.encrypted.report(a, "encrypted stream not read", "encrypted streams not read")
	if t.encrypted.n > 0 && t.in.keyLog == "" {
		a.warnf("--keylog FILE decrypts PCEPS with the secrets that a peer has logged")
	}
	if t.in.tap.cutOff.Load() {
		a.warnf("stopped after %s, before the end of the pipe", export.Count(read.Packets, "packet", "packets"))
	}
	if read.Stopped {
		return
	}
	if until := &t.in.until; read.Packets > 0 && (until.frame > read.Packets || until.time(t.in.start).After(read.Last)) {
		a.warnf("%s is past the end of the capture: frame %d, %s, %v after its start",
			until.text, read.Packets, formatTime(read.Last), read.Last.Sub(t.in.start).Round(time.Millisecond))
	}
	switch {
	case t.connections > 0 || t.in.igpOnly:
	case t.attempts > 0:
		a.warnf("no PCEP session came up: every attempt to connect failed; the check command tells how")
	case t.in.baseline.snapshot == nil:
		ports := []string{fmt.Sprint(pcep.Port)}
		for _, p := range t.in.ports {
			ports = append(ports, fmt.Sprint(p))
		}
		a.warnf("no PCEP in %s: looked for TCP port %s, and for connections that begin with an Open; --port adds a port",
			export.Count(read.Packets, "packet", "packets"), strings.Join(ports, ", "))
	}
}

func (f *flaws) report(a *app, one, many string) {
	if f.n == 1 {
		a.warnf("1 %s, at %s", one, f.first)
	} else if f.n > 1 {
		a.warnf("%d %s, the first at %s", f.n, many, f.first)
	}
}
