// Package statesync turns what a tracker knows back into messages: the state sync that a PCC
// would send at that moment (RFC 8231 §5.6, RFC 9050 §5.5.6).
package statesync

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/state"
)

// Holdings are the LSPs and installed labels of one session's PCC, in the tracker's order.
type Holdings struct {
	LSPs []*state.LSP
	// Entries has the labels of each forwarding entry, which one request installs together.
	Entries [][]*state.Label
}

// BySession returns the holdings of every session that has any, by its number. Stale LSPs are left out.
// If keep is not nil, it chooses the LSPs.
func BySession(t *state.Tracker, keep func(state.LSPKey) bool) map[int]Holdings {
	all := map[int]Holdings{}
	for _, l := range t.LSPs() {
		if !l.Stale && (keep == nil || keep(l.Key())) {
			h := all[l.Session]
			h.LSPs = append(h.LSPs, l)
			all[l.Session] = h
		}
	}
	for _, l := range t.Labels() {
		if !l.Forwards() || keep != nil && !keep(l.Key) {
			continue
		}
		h := all[l.Session]
		if last := len(h.Entries) - 1; last >= 0 && h.Entries[last][0].Entry == l.Entry && h.Entries[last][0].Key == l.Key {
			h.Entries[last] = append(h.Entries[last], l)
		} else {
			h.Entries = append(h.Entries, []*state.Label{l})
		}
		all[l.Session] = h
	}
	return all
}

// Reports returns the sync of one session, without the end-of-sync marker. For many sessions, [BySession] is faster.
func Reports(t *state.Tracker, session int, patterns *Patterns, keep func(state.LSPKey) bool) []build.Message {
	return BySession(t, keep)[session].Reports(t, patterns)
}

// Reports returns a PCRpt with the S flag for each instance of each LSP, and then one for each forwarding entry.
// Where patterns, which may be nil, has a captured report, the made-up one keeps that one's other objects and TLVs.
func (h Holdings) Reports(t *state.Tracker, patterns *Patterns) (reports []build.Message) {
	for _, l := range h.LSPs {
		for _, in := range l.Instances {
			plain := LSP(l, in)
			plain.Flags |= build.Sync
			if pattern := patterns.ofInstance(l, in); pattern != nil {
				reports = append(reports, pattern.Report(plain))
			} else {
				reports = append(reports, build.Report(0, plain))
			}
		}
	}
	for _, entry := range h.Entries {
		if pattern := patterns.ofLabel(entry[0]); pattern != nil {
			reports = append(reports, pattern.labelReport(Labels(entry)))
			continue
		}
		about := LabelLSP(t, entry[0].Key)
		about.Flags |= build.Sync
		reports = append(reports, build.LabelReport(0, about, Labels(entry)...))
	}
	return reports
}

// LSP returns one instance of an LSP as plain values.
func LSP(l *state.LSP, in *state.Instance) build.LSP {
	plain := build.LSP{
		PLSPID: l.PLSPID, Name: l.Name, Status: in.Status, Setup: in.SetupType, Error: in.Error,
		IDs: Identifiers(in), Root: l.Root, Leaves: Leaves(in.Leaves()), Attributes: in.Attributes,
	}
	// A report that a tree is down need not name every leaf, but one that names a leaf as up contradicts it (RFC 8623 §7.2).
	for i := range plain.Leaves {
		if in.Status == pcep.StatusDown && plain.Leaves[i].Status.IsUp() {
			plain.Leaves[i].Status = pcep.StatusDown
		}
	}
	set := func(flag build.Flags, on bool) {
		if on {
			plain.Flags |= flag
		}
	}
	set(build.P2MP, l.P2MP)
	set(build.Delegate, l.Delegated)
	set(build.Administrative, l.Administrative)
	set(build.Created, l.PCEInitiated)
	return plain
}

// Identifiers returns the identifiers of an instance.
func Identifiers(in *state.Instance) pcep.Identifiers {
	return pcep.Identifiers{Tunnel: in.Tunnel, Endpoint: in.Endpoint, P2MPID: in.P2MPID}
}

// Leaves returns leaves as plain values. The way to the first hop of a detached path is unknown, so that hop is loose.
func Leaves(leaves []state.Leaf) []build.Leaf {
	plain := make([]build.Leaf, len(leaves))
	for i, l := range leaves {
		plain[i] = build.Leaf{Address: l.Address, Status: l.Status, Intended: l.Intended.AppendHops(nil), Recorded: l.Recorded.AppendHops(nil)}
		if l.Intended.Detached() {
			plain[i].Intended[0].Loose = true
		}
	}
	return plain
}

// Label returns a label instruction as plain values.
func Label(l *state.Label) build.Label {
	return build.Label{CCID: l.CCID, Value: l.Value, Out: l.Out, PCCAllocated: l.PCCAllocated, Hop: l.Hop}
}

// Labels returns label instructions as plain values.
func Labels(labels []*state.Label) []build.Label {
	plain := make([]build.Label, len(labels))
	for i, l := range labels {
		plain[i] = Label(l)
	}
	return plain
}

// LabelLSP returns what a label instruction says about its LSP: the root's PLSP-ID and identifiers (RFC 9050 §5.5.1).
// If the root has not reported the LSP, the identifiers hold only the root's address.
func LabelLSP(t *state.Tracker, key state.LSPKey) build.LSP {
	about := build.LSP{PLSPID: key.PLSPID, Root: key.Root}
	if l := t.LSP(key); l != nil && l.Instance != nil {
		about.IDs = Identifiers(l.Instance)
		if l.P2MP {
			about.Flags = build.P2MP
		}
	}
	if !about.IDs.Sender.IsValid() {
		about.IDs.Sender = key.Root
	}
	return about
}
