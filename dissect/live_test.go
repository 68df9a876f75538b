package dissect_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func TestLiveJoinsFragmentsAsAReaderDoes(t *testing.T) {
	const root = "192.0.2.1"
	report := func(f synth.Flags, leaf string) []synth.Part {
		return []synth.Part{synth.LSP(1, synth.N|f), synth.Branches(pcep.LeafAdd, root, leaf).Intended(synth.Up)}
	}
	var got []string
	var live *dissect.Live
	live = dissect.NewLive(func(ev *dissect.Event) {
		line := map[dissect.Kind]string{dissect.KindConnect: "connect", dissect.KindUnfinished: "unfinished", dissect.KindDisconnect: "disconnect"}[ev.Kind]
		if ev.Kind == dissect.KindMessage {
			p := live.Pieces()[0]
			line = fmt.Sprintf("series %d, first %v, last %v", p.Series, p.First, p.Last)
		}
		for _, item := range ev.Items {
			line += fmt.Sprintf(": %d objects in %v", len(item.Objects), item.Frames)
		}
		if line != "" {
			got = append(got, line)
		}
	})
	now := time.Now()
	c := live.Connect(netip.MustParseAddrPort(root+":4189"), netip.MustParseAddrPort("192.0.2.100:4189"), now)
	send := func(parts ...synth.Part) {
		live.Message(c, dissect.SidePCC, synth.Encode(pcep.MessagePCRpt, parts...), now)
	}
	send(report(synth.F, "10.0.0.1"))
	send(synth.LSP(1, synth.N), synth.In(1, 5000))
	send(report(0, "10.0.0.2"))
	send(report(synth.F, "10.0.0.3"))
	live.Tick(now.Add(time.Hour))
	live.Disconnect(c, dissect.SidePCE, dissect.CauseFIN, now.Add(time.Hour))
	send(report(0, "10.0.0.4"))

	want := []string{
		"connect",
		"series 1, first true, last false",
		"series 0, first true, last true: 2 objects in []",
		"series 1, first false, last true: 7 objects in [2 4]",
		"series 2, first true, last false",
		"unfinished: 4 objects in [5]",
		"disconnect",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
