package check_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// packets are those of a capture, each with the router that it is from or to.
type packets []routerPacket

type routerPacket struct {
	capture.Packet
	router netip.Addr
}

func readPackets(t *testing.T, src capture.Source) (all packets) {
	t.Helper()
	var d capture.Decoder
	for {
		var p routerPacket
		if err := src.Next(&p.Packet); errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		p.Data = bytes.Clone(p.Data)
		if d.Decode(&p.Packet) == capture.ContentTCP {
			p.router = d.Segment.Src.Addr()
			if d.Segment.Dst.Addr().Less(p.router) { // the PCEs have the highest addresses
				p.router = d.Segment.Dst.Addr()
			}
		}
		all = append(all, p)
	}
}

// A file is how one router's packets were captured.
type file struct {
	from, to int // packets of the whole capture
	skew     time.Duration
}

// A flaw is a way to capture badly.
type flaw struct {
	whole   file
	routers map[netip.Addr]file // nil for a single file
	dropped []int
}

func (f flaw) String() string {
	text := fmt.Sprintf("packets %d to %d without %v", f.whole.from, f.whole.to, f.dropped)
	for _, router := range slices.SortedFunc(maps.Keys(f.routers), netip.Addr.Compare) {
		own := f.routers[router]
		text += fmt.Sprintf("; %v %d to %d, %v ahead", router, own.from, own.to, own.skew.Round(time.Millisecond))
	}
	return text
}

func randomFlaw(rng *rand.Rand, r packets) flaw {
	f := flaw{whole: file{to: len(r)}}
	if rng.IntN(2) == 0 {
		f.whole.from = rng.IntN(len(r))
	}
	if rng.IntN(3) == 0 {
		f.whole.to -= rng.IntN(len(r) - f.whole.from)
	}
	for n := rng.IntN(3) * rng.IntN(3); n > 0; n-- {
		for first, burst := rng.IntN(len(r)), 1+rng.IntN(2)*rng.IntN(8); burst > 0; burst-- {
			f.dropped = append(f.dropped, first+burst-1)
		}
	}
	if rng.IntN(3) == 0 {
		return f
	}
	f.routers = map[netip.Addr]file{}
	skew := []time.Duration{1, 100 * time.Millisecond, 4 * time.Second}[rng.IntN(3)]
	for _, p := range r {
		if _, known := f.routers[p.router]; known {
			continue
		}
		own := file{f.whole.from, f.whole.to, time.Duration(rng.Int64N(int64(skew)))}
		switch rng.IntN(8) {
		case 0:
			own.from += rng.IntN(own.to - own.from)
		case 1:
			own.to -= rng.IntN(own.to - own.from)
		}
		f.routers[p.router] = own
	}
	return f
}

// open writes the files that a flaw leaves of a capture. It returns nil if they have no packet.
func (f flaw) open(t *testing.T, dir string, r packets) capture.Source {
	t.Helper()
	files, writers := map[netip.Addr]*bytes.Buffer{}, map[netip.Addr]*capture.Writer{}
	for i, p := range r {
		own, split := f.routers[p.router]
		if !split {
			own, p.router = f.whole, netip.Addr{}
		}
		if i < own.from || i >= own.to || slices.Contains(f.dropped, i) {
			continue
		}
		if files[p.router] == nil {
			files[p.router] = new(bytes.Buffer)
			writers[p.router] = capture.NewWriter(files[p.router])
		}
		p.Time = p.Time.Add(own.skew)
		if err := writers[p.router].WritePacket(&p.Packet); err != nil {
			t.Fatal(err)
		}
	}
	var paths []string
	for router, data := range files {
		path := filepath.Join(dir, strings.NewReplacer(":", "-", " ", "-").Replace(router.String())+".pcapng")
		if err := errors.Join(writers[router].Flush(), os.WriteFile(path, data.Bytes(), 0o600)); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, path)
	}
	if len(paths) == 0 {
		return nil
	}
	slices.Sort(paths)
	src, err := capture.Open(paths...)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

// judge returns the errors of a capture, and its final state.
func judge(src capture.Source) (found []*check.Finding, final *state.Tracker) {
	defer src.Close()
	c := check.New(check.Options{OnSettled: func(f *check.Finding) {
		if f.Severity == check.Error {
			found = append(found, f)
		}
	}})
	for e := range dissect.NewReader(src, dissect.Options{Pack: true}).Events() {
		c.Apply(e)
	}
	c.Finish()
	return found, c.Tracker()
}

// trialCaptures returns the samples, the captures with planted faults, and random healthy histories.
func trialCaptures(t *testing.T) map[string]packets {
	t.Helper()
	all := map[string]packets{}
	add := func(name string, src capture.Source, err error) {
		if err != nil {
			t.Fatal(err)
		}
		defer src.Close()
		if r := readPackets(t, src); len(r) > 1 && len(r) < 5000 {
			all[name] = r
		}
	}
	for _, s := range samples.List() {
		src, err := samples.Open(s.Name)
		add(s.Name, src, err)
	}
	faults, _ := filepath.Glob("../../samples/testdata/faults/*.pcap")
	for _, path := range faults {
		src, err := capture.Open(path)
		add("fault-"+filepath.Base(path), src, err)
	}
	for seed := range uint64(12) {
		w := newWorld(seed)
		for range historySteps / 2 {
			w.step()
		}
		w.Wait(3 * time.Minute)
		add(fmt.Sprint("history-", seed), w.Source(), nil)
	}
	return all
}

var flawsEach = flag.Int("flaws", 12, "the number of random flaws to try on each capture")

// However a network is captured, the capture draws no kind of error that the whole one does not,
// and what it holds for certain is what the whole one holds.
func TestNoFlawOfTheCaptureAccusesAPeer(t *testing.T) {
	for name, r := range trialCaptures(t) {
		t.Run(name, func(t *testing.T) {
			dir := t.ArtifactDir() // with -artifacts it keeps the files that failed
			planted, whole := judge(flaw{whole: file{to: len(r)}}.open(t, dir, r))
			facts, uncertain := factsOf(whole)
			for seed := range *flawsEach {
				f := randomFlaw(rand.New(rand.NewPCG(uint64(seed), uint64(len(r)))), r)
				src := f.open(t, dir, r)
				if src == nil {
					continue
				}
				found, final := judge(src)
				found = slices.DeleteFunc(found, func(f *check.Finding) bool {
					return slices.ContainsFunc(planted, func(p *check.Finding) bool { return p.Code == f.Code })
				})
				if len(found) > 0 {
					t.Fatalf("seed %d, %v:%s", seed, f, describe(found))
				}
				if uncertain > 0 || !f.reachesEnd(r) {
					continue
				}
				got := currentFacts(final)
				if i := slices.IndexFunc(got, func(fact string) bool { return !slices.Contains(facts, fact) }); i >= 0 {
					t.Fatalf("seed %d, %v: held as certain, and not so: %s", seed, f, got[i])
				}
			}
		})
	}
}

// currentFacts is factsOf without what ended sessions left, which says only how things were.
func currentFacts(t *state.Tracker) []string {
	facts, _ := factsOf(t)
	var past []string
	for _, l := range t.LSPs() {
		if l.Stale {
			past = append(past, fmt.Sprint("lsp ", l.PCC, " ", l.PLSPID, " "))
		}
	}
	for _, l := range t.Labels() {
		if l.Stale {
			past = append(past, fmt.Sprint("label ", l.Node, " ", l.CCID, " "))
		}
	}
	return slices.DeleteFunc(facts, func(fact string) bool {
		return slices.ContainsFunc(past, func(prefix string) bool { return strings.HasPrefix(fact, prefix) })
	})
}

func codesOf(found []*check.Finding) (codes []string) {
	for _, f := range found {
		codes = append(codes, f.Code)
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}

func TestOneFileForEachRouterShowsTheSameErrors(t *testing.T) {
	for name, r := range trialCaptures(t) {
		t.Run(name, func(t *testing.T) {
			f := flaw{whole: file{to: len(r)}}
			planted, _ := judge(f.open(t, t.TempDir(), r))
			rng := rand.New(rand.NewPCG(2, uint64(len(r))))
			f.routers = map[netip.Addr]file{}
			for _, p := range r {
				if _, known := f.routers[p.router]; !known {
					f.routers[p.router] = file{to: len(r), skew: time.Duration(rng.Int64N(int64(2 * time.Second)))}
				}
			}
			if found, _ := judge(f.open(t, t.ArtifactDir(), r)); !slices.Equal(codesOf(found), codesOf(planted)) {
				t.Errorf("with %v:%s\nin one file:%s", f, describe(found), describe(planted))
			}
		})
	}
}

// reachesEnd reports whether the capture could know that it lacks something. It can't
// if it lacks only what a session sent in its last moments, with nothing later to show that.
func (f flaw) reachesEnd(r packets) bool {
	last := map[netip.Addr]time.Time{}
	for _, p := range r {
		last[p.router] = p.Time
	}
	goesOn := f.routers == nil // some file lasts to the end
	for _, own := range f.routers {
		if own.to < len(r) && r[len(r)-1].Time.Sub(r[own.to].Time) < time.Minute {
			return false
		}
		goesOn = goesOn || own.to == len(r)
	}
	return goesOn && f.whole.to == len(r) && !slices.ContainsFunc(f.dropped, func(i int) bool {
		return i < len(r) && last[r[i].router].Sub(r[i].Time) < time.Minute
	})
}

func TestFilesJoinedInTheWrongOrderAccuseNobody(t *testing.T) {
	src, err := samples.Open("black-hole")
	if err != nil {
		t.Fatal(err)
	}
	r := readPackets(t, src)
	joined := slices.Concat(r[300:440], r[:300]) // the fault comes later
	src = flaw{whole: file{to: len(joined)}}.open(t, t.TempDir(), joined)
	defer src.Close()
	found := findingsOf(src, check.Options{}, nil)
	wantOnly(t, slices.DeleteFunc(found, func(f *check.Finding) bool { return strings.HasPrefix(f.Code, "capture-") }))
}

// The sample's tree moves to new labels, and one of those is then cleaned up.
func TestTheBlackHoleIsFoundWhereverTheCaptureStartsBeforeItsLabels(t *testing.T) {
	src, err := samples.Open("black-hole")
	if err != nil {
		t.Fatal(err)
	}
	r := readPackets(t, src)
	const firstDownload = 470
	for from := 0; from < firstDownload; from += 9 {
		found, _ := judge(flaw{whole: file{from: from, to: len(r)}}.open(t, t.TempDir(), r))
		if len(found) != 1 || found[0].Code != "label-black-hole" || fmt.Sprint(found[0].Leaves) != "[192.0.2.13 192.0.2.14]" {
			t.Errorf("from frame %d:%s", from+1, describe(found))
		}
	}
}
