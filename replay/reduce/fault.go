package reduce

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A fault is a finding in a candidate.
type fault struct {
	*check.Finding
	source *source // of the frame at fault
}

// faults checks a candidate as the check command would check its file.
func (r *rendering) faults(opts pipeline.Options) (faults []fault, err error) {
	src, err := capture.NewReader("a candidate", bytes.NewReader(r.pcapng))
	if err != nil {
		return nil, err
	}
	defer src.Close()
	opts.Depth, opts.Reader.Pack, opts.Reader.KeyLog = pipeline.Findings, true, nil
	p, err := pipeline.New(opts, pipeline.Subscriber{Found: func(f *check.Finding) {
		faults = append(faults, fault{f, r.sources[min(max(f.Frame, 0), len(r.sources)-1)]})
	}})
	if err != nil {
		return nil, err
	}
	err = p.Run(src)
	p.Finish()
	return faults, err
}

// is reports whether f is the same fault as the original: in the same message, about the same LSP, as severe, and for
// the same reason. It may hit fewer leaves.
func (f fault) is(original fault) bool {
	if f.Code != original.Code || f.source != original.source || f.PCC != original.PCC || f.LSP != original.LSP ||
		f.Expected != original.Expected || f.Severity != original.Severity {
		return false
	}
	if len(original.Leaves) == 0 {
		return words(f.Message) == words(original.Message)
	}
	return len(f.Leaves) > 0 && isSubset(f.Leaves, original.Leaves) && isSubset(f.Routers, original.Routers)
}

func isSubset(some, all []netip.Addr) bool {
	has := make(map[netip.Addr]bool, len(all))
	for _, a := range all {
		has[a] = true
	}
	return !slices.ContainsFunc(some, func(a netip.Addr) bool { return !has[a] })
}

// words returns a finding's text without the frames, counts and durations, which differ in a smaller capture.
func words(message string) string {
	return strings.Join(slices.DeleteFunc(strings.Fields(message), func(word string) bool {
		return strings.ContainsFunc(word, unicode.IsDigit)
	}), " ")
}

// A flaw is what a finding has in common with the same one in another candidate.
type flaw struct {
	code string
	pcc  netip.Addr
	lsp  state.LSPKey
}

func (f fault) flaw() flaw { return flaw{f.Code, f.PCC, f.LSP} }
