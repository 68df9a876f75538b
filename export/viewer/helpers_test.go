package viewer

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/samples/synth"
)

const root, pce = "192.0.2.1", "192.0.2.100"

func sample(t testing.TB, name string) capture.Source {
	t.Helper()
	src, err := samples.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

func testCapture(t testing.TB, path string) capture.Source {
	t.Helper()
	src, err := capture.Open("../../samples/testdata/" + path)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

// lateStart is a capture without the packets before a frame.
type lateStart struct {
	capture.Source
	first int
}

func (s *lateStart) Next(p *capture.Packet) error {
	for {
		if err := s.Source.Next(p); err != nil || p.Frame >= s.first {
			return err
		}
	}
}

func hostsOf(t testing.TB, text string) *export.Hosts {
	t.Helper()
	hosts, err := export.ParseHosts(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return hosts
}

// feed adds the events of a capture, and calls after, if not nil, after each.
func feed(t testing.TB, r *Recording, src capture.Source, after func()) {
	t.Helper()
	defer src.Close()
	var start time.Time
	reader := dissect.NewReader(src, dissect.Options{})
	for e := range reader.Events() {
		if start.IsZero() {
			start = e.Time
		}
		r.Add(e, start)
		if after != nil {
			after()
		}
	}
	if err := reader.Err(); err != nil {
		t.Fatal(err)
	}
}

func record(t testing.TB, src capture.Source, opts Options) *Recording {
	t.Helper()
	r := New(opts)
	feed(t, r, src, nil)
	r.Finish()
	return r
}

func request(r *Recording, url string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, url, nil))
	return w
}

// get asks a route under /api, which must answer.
func get[T any](t testing.TB, r *Recording, format string, args ...any) (answer T) {
	t.Helper()
	url := "/api/" + fmt.Sprintf(format, args...)
	w := request(r, url)
	if err := json.Unmarshal(w.Body.Bytes(), &answer); err != nil || w.Code != http.StatusOK {
		t.Fatalf("%s: status %d, %v: %.200s", url, w.Code, err, w.Body)
	}
	return answer
}

func frames(rows []rowRecord) []int { return convert(rows, func(r rowRecord) int { return r.Frame }) }

func address(block, n int) string { return fmt.Sprintf("10.%d.%d.%d", block+n>>16, n>>8&255, n&255) }

func treeLSP(id uint16, name string) *pcep.LSP {
	return synth.LSP(uint32(id), synth.N|synth.D|synth.A|synth.Up, synth.TreeID(root, id, 1), synth.Name(name))
}

// flapping has routers report 5 trees of 30 leaves each, and then one leaf after another go down and come back elsewhere.
func flapping(routers, changes int) *synth.Capture {
	const trees, leaves = 5, 30
	c := synth.New()
	path := func(leaf, via int) string {
		return address(1, via%4) + " " + address(2, via%12) + " " + address(3, leaf)
	}
	var all []string
	for leaf := range leaves {
		all = append(all, path(leaf, leaf))
	}
	var reports []func(synth.Part)
	for router := range routers {
		pcc := address(0, router+1)
		s := c.Synced(pcc, pce)
		for id := range uint16(trees) {
			lsp := synth.LSP(uint32(id+1), synth.N|synth.A|synth.Up, synth.TreeID(pcc, id+1, 1), synth.Name(fmt.Sprintf("tv-%d-%d", router+1, id+1)))
			s.Report(lsp, synth.Branches(pcep.LeafKeep, pcc, all...).Intended(synth.Up))
			reports = append(reports, func(leaves synth.Part) { s.Report(lsp, leaves) })
		}
	}
	for i := range changes {
		tree, round := i%len(reports), i/len(reports)
		status := [...]synth.Flags{synth.Down, synth.Up}[round%2]
		reports[tree](synth.Branches(pcep.LeafKeep, address(0, tree/trees+1), path(round/2%leaves, round)).Intended(status))
	}
	return c
}

// wide has one tree of many leaves, all next to the root or 20 to a router, of which some then go down.
func wide(leaves int, star bool, lost ...int) *synth.Capture {
	paths := make([]string, leaves)
	for i := range paths {
		paths[i] = address(3, i)
		if !star {
			paths[i] = address(1, i/400) + " " + address(2, i/20) + " " + paths[i]
		}
	}
	c := synth.New()
	s := c.Synced(root, pce)
	s.PCC.Fragments(pcep.MessagePCRpt, 500, treeLSP(1, "wide"), synth.Branches(pcep.LeafKeep, root, paths...).Intended(synth.Up))
	c.Wait(time.Second)
	s.Report(treeLSP(1, "wide"), synth.Branches(pcep.LeafKeep, root, convert(lost, func(i int) string { return paths[i] })...).Intended(synth.Down))
	return c
}

func branches(paths ...string) synth.Part {
	return synth.Branches(pcep.LeafKeep, root, paths...).Intended(synth.Up)
}
