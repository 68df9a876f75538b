// Package state follows PCEP sessions and rebuilds what their peers hold: LSPs with their
// trees, label tables, and requests that await an answer.
//
// Feed a [Tracker] the events of a [dissect.Reader], and ask it at any moment. Two rules shape it.
// Only reports change an LSP: what a PCE asked for is a [Request] until the PCC reports it. And what
// the capture did not see is unknown, not wrong: such state is marked Uncertain, and Because tells why.
//
// The tracker owns the sessions, LSPs, labels and requests that it hands out, and changes them as it
// goes on. Callers only read them; [Tracker.Clone] keeps a moment. A [Path] never changes.
// [Tracker.Save] and [Tracker.Load] carry the whole state to another run.
//
// # Inside
//
// The tracker only routes (apply.go). Sessions, LSPs, labels and requests each have a store, in a file
// named after it, which emits an event for every change. What was watched, and why something is
// uncertain, is in internal/evidence; paths are in internal/paths, and the stored form in internal/saved.
// The stores themselves are in this package because their records are its released types.
package state
