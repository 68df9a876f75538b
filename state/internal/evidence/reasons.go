// Package evidence records what a capture showed of each session: from when to when, and why not.
// It is the only source of "uncertain". The stores mark their records with the [Reasons] that it gives.
package evidence

import (
	"math/bits"
	"strings"
)

// Reasons is a set of reasons why something is uncertain. The empty set means that it is certain.
type Reasons uint32

// The reasons. Their names and words are in the same order in the table below.
const (
	LateStart Reasons = 1 << iota
	Gap
	OneDirection
	EarlierSession
	Unreadable
	Fragment
	FileEnded
	Silent
	Paused
	TimeBackward
	Baseline
	LeavesNotReported
	LeafOmitted
	Contradiction
	NotAcknowledged
	Limit
	Skew
	RouterNotCaptured
	NextHopGuessed
	EntryGuessed
	NoLabels
	SyncUnfinished
)

var table = [...]struct{ name, words string }{
	{"late-start", "the session began before the capture"},
	{"capture-gap", "the capture has a gap"},
	{"one-direction", "only one direction was captured"},
	{"earlier-session", "the session builds on one that was not captured"},
	{"unreadable-message", "a message could not be read"},
	{"fragment-missing", "a fragment may be missing"},
	{"file-ended", "the session's file has ended"},
	{"peers-silent", "both peers have fallen silent"},
	{"interface-down", "the tapped interface went down"},
	{"time-backward", "time runs backward in the capture"},
	{"baseline", "it is known only from the baseline"},
	{"leaves-not-reported", "no report has named all the leaves"},
	{"leaf-omitted", "a report of the tree left a leaf out"},
	{"contradiction", "the router's messages contradict each other"},
	{"not-acknowledged", "the router has not acknowledged the request"},
	{"limit", "a limit was reached"},
	{"clock-skew", "the files' clocks may differ"},
	{"router-not-captured", "no session of a router was captured"},
	{"next-hop-guessed", "the router of a next hop is a guess"},
	{"entry-guessed", "which labels a router forwards by is a guess"},
	{"no-labels", "no label instruction was captured"},
	{"sync-unfinished", "the state sync has not ended"},
}

// Has reports whether r holds any of the reasons in want.
func (r Reasons) Has(want Reasons) bool { return r&want != 0 }

// Names returns the kebab-case name of each reason. It never returns nil.
func (r Reasons) Names() []string {
	names := make([]string, 0, bits.OnesCount32(uint32(r)))
	for i, reason := range table {
		if r.Has(1 << i) {
			names = append(names, reason.name)
		}
	}
	return names
}

// String gives the reasons in words, joined by semicolons.
func (r Reasons) String() string {
	var words []string
	for i, reason := range table {
		if r.Has(1 << i) {
			words = append(words, reason.words)
		}
	}
	return strings.Join(words, "; ")
}

// If returns r if the condition holds, and otherwise none.
func If(condition bool, r Reasons) Reasons {
	if condition {
		return r
	}
	return 0
}
