package viewer

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"slices"
	"testing"

	"github.com/pcepscope/pcepscope/export"
)

func TestExcerpt(t *testing.T) {
	r := record(t, sample(t, "black-hole"), Options{})
	names := func(x *excerpt) []string { return convert(x.lsps, func(s *lspHistory) string { return s.name }) }

	sport := r.excerpt(&export.Selection{LSPs: []string{"iptv-sport"}}, 0)
	if !slices.Equal(names(sport), []string{"iptv-sport"}) || len(sport.findings) > 0 || sport.sessions[2] {
		t.Errorf("--lsp gives %v, %d findings, and sessions %v", names(sport), len(sport.findings), sport.sessions)
	}
	for _, at := range sport.rows {
		if w := r.row(at); slices.Contains(w.names, "iptv-news") || w.isKeepalive() {
			t.Errorf("--lsp keeps frame %d", w.frame)
		}
	}
	if len(sport.labels) == 0 || slices.ContainsFunc(sport.labels, func(e *labelEntry) bool { return e.value.key.PLSPID != 2 }) {
		t.Error("--lsp keeps the wrong labels")
	}

	// Router 5 carries only iptv-news, whose history needs the other routers' messages too.
	router5 := r.excerpt(&export.Selection{PCCs: []netip.Addr{netip.MustParseAddr("192.0.2.5")}}, 0)
	if !slices.Equal(names(router5), []string{"iptv-news"}) {
		t.Fatalf("--pcc gives %v", names(router5))
	}
	for _, c := range router5.lsps[0].changes {
		if !router5.has(c.at) {
			t.Errorf("--pcc leaves out frame %d, which changed the tree", c.frame)
		}
	}

	late := r.excerpt(new(export.Selection), 509)
	if first := r.row(late.rows[0]).frame; first != 509 || len(late.lsps) != 2 {
		t.Errorf("--from starts at frame %d with %v", first, names(late))
	}
}

func TestSaveKeepsToItsLimits(t *testing.T) {
	r := record(t, flapping(1, MaxSavedMessages).Source(), Options{})
	var file bytes.Buffer
	if err := r.Save(&file, nil, 0); !errors.Is(err, ErrTooLarge) || file.Len() > 0 {
		t.Errorf("too many messages: %v, after %d bytes", err, file.Len())
	}
	if err := r.Save(io.Discard, nil, MaxSavedMessages); err != nil {
		t.Errorf("the last few: %v", err)
	}
	if err := r.Save(io.Discard, &export.Selection{LSPs: []string{"none"}}, 0); !errors.Is(err, ErrEmpty) {
		t.Errorf("no such LSP: %v", err)
	}
	full := &archive{parts: map[string][]byte{}, size: MaxSavedBytes - 1000}
	if full.add("part", "text"); !errors.Is(full.err, ErrTooLarge) {
		t.Errorf("too many bytes: %v", full.err)
	}
}
