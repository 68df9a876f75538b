package replay

import (
	"cmp"
	"maps"
	"time"

	"github.com/pcepscope/pcepscope/state"
)

// A liveLSP is the tracker's record of an LSP of the live PCC, under the name by which it is paired.
type liveLSP struct {
	record *state.LSP
	name   string
	paired bool // with an LSP of the capture
}

func liveName(record *state.LSP) string {
	return cmp.Or(state.PlainName(record.Name), defaultName(record.PLSPID))
}

// A twin is what we know of the live counterpart of a captured LSP.
type twin struct {
	created *liveLSP          // by our request, whatever the PCC named it
	last    *liveLSP          // that a message was sent for
	lspIDs  map[uint16]uint16 // captured to live
	missing bool              // we have waited for it in vain
}

// has reports whether the live PCC still has an LSP under its number and name.
func (l *link) has(live *liveLSP) bool {
	return l.state.LSP(live.record.PLSPID) == live.record && liveName(live.record) == live.name
}

// addNamed lists a record under its name. Removed LSPs stay listed for a while, as their labels are still to be cleaned up.
func (l *link) addNamed(record *state.LSP) *liveLSP {
	const removedKept = 4096
	name := liveName(record)
	if live := l.named[name]; live != nil && live.record == record {
		return live
	}
	if len(l.named) >= 2*l.namedAfterSweep+removedKept {
		maps.DeleteFunc(l.named, func(_ string, live *liveLSP) bool { return !l.has(live) })
		l.namedAfterSweep = len(l.named)
	}
	l.named[name] = &liveLSP{record: record, name: name}
	return l.named[name]
}

// find returns the live LSP of the same name, or nil. One without a name is known by its tunnel, if that is unique.
func (l *link) find(captured *lsp) *liveLSP {
	if l.state == nil {
		return nil
	}
	name := captured.displayName()
	if live := l.named[name]; live != nil {
		return live
	}
	if record := l.state.LSPNamed(name); record != nil { // from a session whose sync this one skips (RFC 8232)
		return l.addNamed(record)
	}
	if !captured.unnamed() || captured.tunnel.TunnelID == 0 {
		return nil
	}
	var twin *liveLSP
	for _, live := range l.named {
		a, b := live.record, captured.tunnel
		if !l.has(live) || a.Tunnel.TunnelID != b.TunnelID || a.Endpoint != b.Endpoint || a.P2MPID != b.P2MPID {
			continue
		}
		if twin != nil {
			return nil
		}
		twin = live
	}
	return twin
}

// liveLSP returns the LSP that a message may be sent for, or nil.
func (p *player) liveLSP(use *lspUse) *liveLSP {
	root, live := p.linkOf(use.lsp.session), use.lsp.twin.created
	if live == nil && use.removed { // its name may have gone to another since
		live = use.lsp.twin.last
	}
	if live == nil {
		live = root.find(use.lsp)
	}
	if live == nil || use.lsp.unknown || !root.has(live) && !use.outlives {
		return nil
	}
	return live
}

// awaitLSP waits for the report that gives an LSP its PLSP-ID.
func (p *player) awaitLSP(use *lspUse) {
	t, root := &use.lsp.twin, p.linkOf(use.lsp.session)
	if t.missing || use.lsp.unknown || use.removed {
		return
	}
	t.missing = !p.awaitFor(func() bool { return p.liveLSP(use) != nil || root.isOver() }, time.Now().Add(p.config.Timeout))
}
