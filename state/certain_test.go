package state_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/state"
)

// certainFacts returns what a tracker holds for certain, by subject.
func certainFacts(t *state.Tracker) map[string]string {
	facts := map[string]string{}
	for _, l := range t.LSPs() {
		if l.Stale {
			continue
		}
		subject := fmt.Sprint("LSP ", l.PCC, l.PCE, l.PLSPID)
		if !l.Uncertain {
			facts[subject] = fmt.Sprint(l.Name, l.Status, l.Delegated, l.Tunnel.LSPID, leavesOf(l.Leaves()))
		}
		for _, leaf := range l.Leaves() {
			if leaf.Because == 0 && !leaf.Path().Detached() && leaf.Path().Len() > 0 {
				facts[fmt.Sprint(subject, " leaf ", leaf.Address)] = leavesOf([]state.Leaf{leaf})
			}
		}
		for _, d := range t.Trace(l).Deliveries {
			if d.Because == 0 && d.Result == state.ResultLost {
				facts[fmt.Sprint(subject, " traffic to ", d.Leaf.Address)] = "lost"
			}
		}
	}
	for _, l := range t.Labels() {
		if !l.Uncertain && !l.Stale && l.Forwards() {
			facts[fmt.Sprint("label ", l.Node, l.CCID)] = fmt.Sprint(l.Key, l.Out, l.Value, l.Hop.Address)
		}
	}
	return facts
}

type packetList []capture.Packet

func (l *packetList) Next(p *capture.Packet) error {
	if len(*l) == 0 {
		return io.EOF
	}
	*p, *l = (*l)[0], (*l)[1:]
	return nil
}

func (l *packetList) Close() error { return nil }

func packetsIn(t *testing.T, path string) (packets packetList) {
	t.Helper()
	src, err := capture.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	for p := new(capture.Packet); src.Next(p) == nil; {
		kept := *p
		kept.Data = slices.Clone(p.Data)
		packets = append(packets, kept)
	}
	return packets
}

func trackPackets(packets packetList) *state.Tracker {
	tracker := state.New(state.Options{})
	for e := range dissect.NewReader(&packets, dissect.Options{Pack: true}).Events() {
		tracker.Apply(e)
	}
	return tracker
}

// asSeveralFiles returns packets as if they were merged from a few files with clocks of their own, one of which ends early.
func asSeveralFiles(packets packetList, r *rand.Rand) (merged packetList) {
	const files, lastOfSource, lastOfDestination = 3, 29, 33 // in Ethernet and IPv4
	var skews [files]time.Duration
	for i := range skews {
		skews[i] = time.Duration(r.IntN(4000)) * time.Millisecond
	}
	short, end := r.IntN(files), r.IntN(2*len(packets))
	for i, p := range packets {
		if p.Data[12] == 0x08 && len(p.Data) > lastOfDestination {
			p.Input = int(p.Data[lastOfSource]^p.Data[lastOfDestination]) % files
		}
		if p.Input != short || i < end {
			p.Time = p.Time.Add(skews[p.Input])
			merged = append(merged, p)
		}
	}
	slices.SortStableFunc(merged, func(a, b capture.Packet) int { return a.Time.Compare(b.Time) })
	var last [files]int
	for i := range merged {
		merged[i].Frame = i + 1
		last[merged[i].Input] = i + 1
	}
	for input, next := range last {
		if next > 0 && next < len(merged) {
			merged[next].Ended = append(merged[next].Ended, input)
		}
	}
	return merged
}

// The flaws come early enough for every session to speak again, since nothing can show that the last packets are missing.
func TestNothingCertainDiffersFromTheWholeCapture(t *testing.T) {
	paths, _ := filepath.Glob("../samples/*/*.pcap*")
	compared := 0
	for _, path := range slices.Concat(paths, stateCaptures(t)) {
		if strings.Contains(path, "big-tree") {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			all, r := packetsIn(t, path), rand.New(rand.NewPCG(12, 0))
			for range 30 {
				whole := all[:len(all)-r.IntN(2)*r.IntN(min(len(all), 3000))]
				flawed := whole[r.IntN(3)*r.IntN(len(whole))/2:]
				flaws := fmt.Sprint("frames ", len(whole)-len(flawed)+1, " to ", len(whole))
				early := slices.IndexFunc(flawed, func(p capture.Packet) bool { return whole[len(whole)-1].Time.Sub(p.Time) < time.Minute })
				if early > 0 && r.IntN(2) == 0 {
					from := r.IntN(early)
					to := min(from+1+r.IntN(20), early)
					flawed, flaws = slices.Concat(flawed[:from], flawed[to:]), fmt.Sprint(flaws, " without ", to-from, " after ", from)
				}
				if early > 0 && r.IntN(2) == 0 {
					flawed, flaws = asSeveralFiles(flawed, r), flaws+" in several files"
				}
				want := certainFacts(trackPackets(whole))
				for subject, got := range certainFacts(trackPackets(flawed)) {
					compared++
					if got != want[subject] {
						t.Fatalf("%s: %s is certainly\n\t%.300s\nand in the whole capture\n\t%.300s", flaws, subject, got, want[subject])
					}
				}
			}
		})
	}
	if compared < 1000 {
		t.Errorf("only %d facts were certain", compared)
	}
}
