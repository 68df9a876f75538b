package pipeline_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"path/filepath"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// transcript returns every item, change and finding of a capture, and the state at its end.
func transcript(t *testing.T, path string, opts pipeline.Options) []byte {
	t.Helper()
	src, err := capture.Open(path)
	if err != nil {
		return nil // some are broken on purpose
	}
	defer src.Close()
	var out bytes.Buffer
	opts.Depth, opts.Reader.Pack = pipeline.Findings, true
	p, _ := pipeline.New(opts, pipeline.Subscriber{
		AllChanges: true,
		Item: func(it *state.Item) {
			fmt.Fprintln(&out, it.Frame, it.Action, it.Key, it.LSPName, it.Dangling, it.TooLong, len(it.Paths))
			for _, l := range it.Leaves {
				fmt.Fprintln(&out, l.Address, l.Type, l.Status, l.HasIntended, l.HasRecorded, l.Intended.AppendHops(nil), l.Recorded.AppendHops(nil))
			}
		},
		Change:  func(e *state.Event) { fmt.Fprintln(&out, e.Frame, e.Kind, e.Leaf.Address) },
		Settled: func(f *check.Finding) { fmt.Fprintln(&out, f.Code, f.Severity, f.Message) },
	})
	_ = p.Run(src)
	p.Finish()
	saved, err := p.Tracker().Save()
	if err != nil {
		t.Fatal(err)
	}
	return append(out.Bytes(), saved...)
}

func TestPreparingAndReusingChangeNoResult(t *testing.T) {
	paths, _ := filepath.Glob("../../samples/testdata/*/*.pcap*")
	nested, _ := filepath.Glob("../../samples/testdata/*/*/*.pcap*")
	paths = append(paths, nested...)
	if len(paths) < 100 {
		t.Fatalf("only %d captures were found", len(paths))
	}
	var plain, fast pipeline.Options
	plain.Reader = dissect.Options{Prepare: func(_, _ netip.Addr, _ *pcep.Message, _ []dissect.Item) {}}
	fast.Check.State.ReuseRequests = true
	for _, path := range paths {
		if !bytes.Equal(transcript(t, path, fast), transcript(t, path, plain)) {
			t.Errorf("%s gives another result", path)
		}
	}
}
