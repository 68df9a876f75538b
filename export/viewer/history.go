package viewer

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

// A history follows a tracker, and notes after each row what has become of the LSPs and labels.
// The tracker's events tell it where to look, so a row costs about as much as it changes.
//
// The page's requests read only routers, lsps and labels, and those change only in commit.
type history struct {
	tracker *state.Tracker
	routers state.Routers
	style   export.Style

	lsps     []*lspHistory // by id
	lastID   int
	byRecord map[*state.LSP]*lspHistory
	byName   map[lspName]*lspHistory
	byKey    map[state.LSPKey][]*lspHistory

	labels valueLog[*state.Label, *labelFact]
	traces traces

	// Of the row that is being added:
	at            int
	row           *row
	added         []*lspHistory // the histories that begin with it
	mentioned     []*lspHistory // the LSPs that it is about
	changed       []*lspHistory
	changedLabels []labelChange
	superseded    int // about how many bytes hold what it made past, and can go when it is dropped
}

type lspName struct {
	pcc, pce netip.Addr
	name     string
}

func newHistory(hosts *export.Hosts) *history {
	return &history{
		style: export.Style{Hosts: hosts}, traces: newTraces(),
		byRecord: map[*state.LSP]*lspHistory{}, byName: map[lspName]*lspHistory{}, byKey: map[state.LSPKey][]*lspHistory{},
	}
}

func (h *history) router(a netip.Addr) netip.Addr { return h.routers.Of(a) }

func (h *history) canonical(key state.LSPKey) state.LSPKey {
	return state.LSPKey{Root: h.router(key.Root), PLSPID: key.PLSPID}
}

func (h *history) nameOf(s *lspHistory) lspName {
	return lspName{h.router(s.pcc), h.router(s.pce), s.name}
}

func (h *history) touch(s *lspHistory) {
	if s != nil && !s.pending.listed {
		s.pending.listed, h.changed = true, append(h.changed, s)
	}
}

// touchAll takes in what the tracker held before its first event.
func (h *history) touchAll() {
	for _, l := range h.tracker.LSPs() {
		h.touch(h.historyOf(l))
	}
	for _, l := range h.tracker.Labels() {
		h.changedLabels = append(h.changedLabels, labelChange{l, state.EventLabelChanged})
	}
}

func (h *history) mention(s *lspHistory) {
	if s != nil && len(h.mentioned) < mostLSPs && !slices.Contains(h.mentioned, s) {
		h.mentioned = append(h.mentioned, s)
	}
}

func (h *history) onItem(it *state.Item) { h.mention(h.byRecord[it.Known]) }

func (h *history) onChange(e *state.Event) {
	switch {
	case e.Kind.AboutLabel():
		h.changedLabels = append(h.changedLabels, labelChange{e.Label, e.Kind})
	case e.Kind.AboutLSP():
		s := h.historyOf(e.LSP)
		h.touch(s)
		s.note(e)
	case e.Kind.AboutSession() && e.Kind != state.EventPeerError:
		// What the capture proves about a router's labels turns on its sessions.
		h.retraceAt(e.Session.PCC().Addr.Addr())
	}
}

// historyOf returns the history of a record. A new record continues the history of a removed LSP of the same name.
func (h *history) historyOf(l *state.LSP) *lspHistory {
	if s := h.byRecord[l]; s != nil {
		return s
	}
	s := h.byName[lspName{h.router(l.PCC), h.router(l.PCE), l.Name}]
	if s == nil || h.exists(s) {
		h.lastID++
		s = &lspHistory{id: h.lastID}
		h.added = append(h.added, s)
	}
	delete(h.byRecord, s.record)
	s.record, s.pending.allLeaves, h.byRecord[l] = l, true, s
	return s
}

func (h *history) exists(s *lspHistory) bool {
	return slices.Contains(h.tracker.Records(s.record.Key()), s.record)
}

// hasChanges reports whether anything waits for commit.
func (h *history) hasChanges() bool { return len(h.changed)+len(h.changedLabels) > 0 }

// commit notes the changes of a row.
func (h *history) commit(at int, w *row) {
	h.at, h.row, h.superseded = at, w, 0
	h.traces.earn()
	h.lsps, h.added = append(h.lsps, h.added...), h.added[:0]
	h.commitLabels()
	for _, s := range h.changed {
		h.commitLSP(s)
	}
	w.lsps = slices.Clone(h.mentioned)
	h.changed, h.mentioned = h.changed[:0], h.mentioned[:0]
}

func (h *history) commitLSP(s *lspHistory) {
	exists := h.exists(s)
	if exists || len(s.changes) == 0 {
		h.list(s)
	}
	h.superseded += s.updateLeaves(exists, h.at)
	before := s.latest().summary
	now := s.summarize(exists, h.style)
	reshaped := h.trace(s, &now, h.at, h.traces.affords(s)) || s.pending.reshaped
	// A fault that has stood once with nothing pending is no passing one.
	if now.faulty() && before.faulty() && !before.settling {
		now.settling = false
	}
	if reshaped || s.pending.relabeled || now != before || len(s.changes) == 0 {
		text, unchanged := s.pending.counts.describe(h.style, &before, &now), before
		unchanged.settling, unchanged.untraced = now.settling, now.untraced
		s.changes = append(s.changes, change{h.at, h.row.place, text, !reshaped && now == unchanged, now})
		h.superseded += changeSize + len(text)
		h.mention(s)
	}
	s.pending = pendingChange{}
}

// list keeps the indexes current for an LSP that exists.
func (h *history) list(s *lspHistory) {
	l := s.record
	s.p2mp = l.P2MP
	if s.name != l.Name || s.pcc != l.PCC || s.pce != l.PCE {
		h.unname(s)
		s.name, s.pcc, s.pce = l.Name, l.PCC, l.PCE
		if s.name != "" {
			h.byName[h.nameOf(s)] = s
		}
	}
	key := h.canonical(l.Key())
	if key == s.key {
		return
	}
	// A removed LSP goes on showing the labels that it left, until another takes its PLSP-ID.
	for _, other := range slices.Clone(h.byKey[key]) {
		if !h.exists(other) {
			h.unkey(other)
		}
	}
	h.unkey(s)
	s.key, h.byKey[key] = key, append(h.byKey[key], s)
	for _, label := range h.tracker.LabelsOf(key) {
		fact, _ := h.labels.get(label)
		s.setLabel(label, fact, h.at)
	}
}

func (h *history) unname(s *lspHistory) {
	if h.byName[h.nameOf(s)] == s {
		delete(h.byName, h.nameOf(s))
	}
}

func (h *history) unkey(s *lspHistory) {
	h.byKey[s.key] = slices.DeleteFunc(h.byKey[s.key], func(other *lspHistory) bool { return other == s })
	if len(h.byKey[s.key]) == 0 {
		delete(h.byKey, s.key)
	}
	s.labels.replace(nil, h.at)
	s.key, s.unsettled = state.LSPKey{}, 0
}

// lspAt returns the history of an LSP as it is known now, or nil.
func (h *history) lspAt(key state.LSPKey) *lspHistory {
	if s := h.byRecord[h.tracker.LSP(key)]; s != nil {
		return s
	}
	if known := h.byKey[h.canonical(key)]; len(known) > 0 {
		return known[0]
	}
	return nil
}

func (h *history) lsp(id int) *lspHistory {
	if i, ok := slices.BinarySearchFunc(h.lsps, id, func(s *lspHistory, id int) int { return s.id - id }); ok {
		return h.lsps[i]
	}
	return nil
}

// forget drops what had ended before a row.
func (h *history) forget(before int) {
	h.labels.forget(before)
	h.lsps = slices.DeleteFunc(h.lsps, func(s *lspHistory) bool {
		gone := s.forget(before)
		if gone {
			h.unname(s)
			h.unkey(s)
			h.traces.forget(s)
			delete(h.byRecord, s.record)
		}
		return gone
	})
}
