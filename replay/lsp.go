package replay

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// An lspState is what a tracker's record of an LSP said at one moment.
type lspState struct {
	record    *state.LSP       // nil if the LSP was never reported, or only as removed
	name      string           // empty if none was reported
	tunnel    pcep.Identifiers // of the newest instance
	delegated bool
	removed   bool
}

func stateOf(record *state.LSP) *lspState {
	if record == nil {
		return new(lspState)
	}
	s := &lspState{record: record, name: state.PlainName(record.Name), delegated: record.Delegated}
	if n := len(record.Instances); n > 0 {
		s.tunnel = statesync.Identifiers(record.Instances[n-1])
	}
	return s
}

func defaultName(plspID uint32) string { return fmt.Sprintf("plsp-%d", plspID) }

// madeUpName returns the name in the lab of an LSP whose own was not captured.
func (p *Plan) madeUpName(plspID uint32) string {
	return cmp.Or(p.options.Names[defaultName(plspID)], defaultName(plspID))
}

// A finalStatus is the status in which a session left an LSP.
type finalStatus struct {
	status pcep.Status
	up     []netip.Addr // the leaves of a tree that are up, in order
	leaves int
}

func finalStatusOf(record *state.LSP) finalStatus {
	final := finalStatus{status: record.Status}
	if !record.P2MP {
		return final
	}
	final.leaves = record.LeafCount()
	for _, leaf := range record.Leaves() {
		if leaf.Status.IsUp() {
			final.up = append(final.up, leaf.Address)
		}
	}
	return final
}

// differsFrom says how a live LSP ended otherwise than the captured one, or returns "".
func (live finalStatus) differsFrom(captured finalStatus) string {
	switch {
	case live.status != captured.status:
		return fmt.Sprintf("is %v, not %v", live.status, captured.status)
	case len(live.up) != len(captured.up):
		return fmt.Sprintf("has %d of %d leaves up, not %d of %d", len(live.up), live.leaves, len(captured.up), captured.leaves)
	case !slices.Equal(live.up, captured.up):
		return "has other leaves up"
	default:
		return ""
	}
}

// An lsp is what a plan knows of a captured LSP in one session, from its first report to its removal.
type lsp struct {
	lspState
	session *session
	plspID  uint32
	serial  int // its place among all LSPs of the plan
	born    int // the record in which it was first named

	// alias is its name until a report gives one: the one that comes later in the capture, or else a made-up one.
	alias      string
	namedLater bool
	unknown    bool // the captured PCC did not have it either

	first, removedAt int // the frames of its first report and of its removal
	reported         bool
	final            finalStatus
	answeredAt       int     // the frame of the latest request for it that was answered
	change           *expect // the latest report that a request may presume: a creation, delegation or new instance

	twin twin // belongs to the player
}

func (l *lsp) displayName() string { return cmp.Or(l.name, l.alias) }

// unnamed reports whether the capture does not hold its name.
func (l *lsp) unnamed() bool { return l.name == "" && !l.namedLater }

func (l *lsp) cause() string {
	if l.unknown {
		return fmt.Sprintf("PLSP-ID %d, which the captured PCC never reported", l.plspID)
	}
	return fmt.Sprintf("the report of %q", l.displayName())
}

// An lspUse is an LSP as it stood when a message of ours named it.
type lspUse struct {
	lsp     *lsp
	tunnel  pcep.Identifiers
	removed bool
	// outlives marks a message that still makes sense after the LSP's removal, such as a label cleanup.
	outlives bool
}

func (p *planner) newLSP(t *track, plspID uint32) *lsp {
	p.lspCount++
	l := &lsp{session: t.session, plspID: plspID, serial: p.lspCount, born: p.records}
	l.alias, l.namedLater = p.laterNames[l.serial]
	if !l.namedLater {
		l.alias = p.madeUpName(plspID)
	}
	t.lsps[plspID] = l
	if p.outlining {
		p.outline.addLSP(t, l)
	}
	return l
}

// nameLSP gives an LSP the name that a message has for it, if any.
func (p *planner) nameLSP(l *lsp, name string) {
	if name != "" && l.name == "" && p.outlining {
		p.outline.addName(l, name, l.born < p.records)
	}
	l.name = cmp.Or(name, l.name)
}

// report takes any item of a PCC. If that reports an LSP, it returns the LSP and whether later requests may
// presume the report, and gives d the LSP's name.
func (p *planner) report(t *track, d *digest) (l *lsp, changed bool) {
	if !d.reportsLSP() {
		return nil, false
	}
	now := *d.result
	l = t.lsps[d.plspID]
	renamed := l != nil && l.reported && now.name != "" && l.name != "" && now.name != l.name
	if l == nil || l.unknown || l.removed && !now.removed || renamed {
		l = p.newLSP(t, d.plspID)
	}
	p.nameLSP(l, cmp.Or(now.name, d.name))
	if now.record == nil {
		now.tunnel = l.tunnel
	}
	changed = !d.sync && (!l.reported || now.tunnel != l.tunnel || now.removed != l.removed || now.delegated && !l.delegated)
	if !l.reported {
		l.reported, l.first = true, p.now.frame
	}
	now.name = l.name
	l.lspState, d.name = now, l.displayName()

	keys := [...]state.LSPKey{{Root: t.pcc, PLSPID: d.plspID}, {Root: l.tunnel.Sender, PLSPID: d.plspID}}
	p.byRoot[keys[0]], p.byRoot[keys[1]] = l, l
	switch {
	case l.removed:
		l.removedAt = p.now.frame
		p.forgetLater(func() bool { return len(p.inLabels[keys[1]]) > 0 }, func() {
			deleteIf(t.lsps, l.plspID, l)
			deleteIf(p.byRoot, keys[0], l)
			deleteIf(p.byRoot, keys[1], l)
		})
	case t.concluded:
		l.final = finalStatusOf(l.record)
	}
	return l, changed
}

// deleteIf deletes a key unless it has got another value meanwhile.
func deleteIf[K, V comparable](m map[K]V, key K, value V) {
	if m[key] == value {
		delete(m, key)
	}
}

// conclude notes the status in which a session leaves its LSPs, before the tracker goes on to a later one.
func (t *track) conclude() {
	if t.concluded {
		return
	}
	t.concluded = true
	for _, l := range t.lsps {
		if l.record != nil && !l.removed {
			l.final = finalStatusOf(l.record)
		}
	}
}

// lspOf returns the LSP that a PCE's item is about. For a label instruction that is the root's,
// or nil if the root's session is not played.
func (p *planner) lspOf(t *track, d *digest) *lsp {
	l := t.lsps[d.plspID]
	if len(d.labels) > 0 {
		if d.tunnel.IsZero() {
			return cmp.Or(l, p.onlyLSP(d.plspID))
		}
		return p.byRoot[state.LSPKey{Root: d.tunnel.Sender, PLSPID: d.plspID}]
	}
	if l != nil {
		return l
	}
	// A PCC may skip the sync of what it has reported in an earlier session (RFC 8232 §3.2).
	earlier := stateOf(p.analyzer.session(t.analyzed).LSP(d.plspID))
	l = p.newLSP(t, d.plspID)
	p.nameLSP(l, cmp.Or(earlier.name, d.name))
	l.tunnel = earlier.tunnel
	l.unknown = earlier.record == nil && t.synced && !t.peerIncomplete && !t.conn.lacksOpen(t.pccSide) && !t.delta
	return l
}

// onlyLSP returns the LSP with a PLSP-ID, if just one router has such.
func (p *planner) onlyLSP(plspID uint32) (only *lsp) {
	for router := range p.routers {
		if l := p.byRoot[state.LSPKey{Root: router, PLSPID: plspID}]; l != nil && only != nil {
			return nil
		} else if l != nil {
			only = l
		}
	}
	return only
}
