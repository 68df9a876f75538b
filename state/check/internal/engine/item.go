package engine

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
	"github.com/pcepscope/pcepscope/state/internal/prepared"
)

// An Item is a request, reply or report under examination. It is reused, so it is valid only during the call to a handler.
type Item struct {
	*state.Item
	Session *Session
	Notes   *Notes // on its LSP; all zero unless that is one of this session
	// GivenName is the name in the item itself, or "".
	GivenName string
	Setup     pcep.SetupType
	// SetupGiven means that it has a PATH-SETUP-TYPE, and is not RSVP-TE by default.
	SetupGiven bool
	Faulty     bool     // it has drawn an error
	Rejected   bool     // its receiver would not even read it
	Refusal    *Refusal // what a PCErr says; nil if it has no PCEP-ERROR object

	// OneWay means that its paths are known to make a tree. If it is not set they still may.
	OneWay bool

	request   *state.Request
	current   *state.LSP
	obstacles obstacles
}

var noNotes Notes

func (c *Context) newItem(raw *state.Item) *Item {
	it := &c.item
	*it = Item{Item: raw, Session: c.sessionFor(raw.Session), Notes: &noNotes}
	if p := prepared.Of(raw.Item, c.Tracker); p != nil {
		it.GivenName, it.Setup, it.SetupGiven = p.Name, p.Setup, p.SetupGiven
		it.obstacles, it.OneWay = obstacles(p.Failed), p.Paths != nil && p.Paths.OneWay
	} else {
		it.GivenName = raw.Name()
		it.Setup, it.SetupGiven = raw.SetupType()
	}
	if raw.LSP != nil && !it.AboutLabels() {
		if n := it.Session.notes.Get(raw.LSP.PLSPID); n != nil {
			it.Notes = n
		}
	}
	it.request = it.findRequest()
	if it.request == nil {
		it.obstacles |= lacking(ItsRequest)
	}
	if it.Partial {
		it.obstacles |= lacking(AllFragments)
	}
	if l := it.Known; l != nil && it.Session.ShowsLatest(l) {
		it.current = l
	}
	return it
}

// Lacks reports whether the item is known to hold no object of a class: a fragment that the capture missed may have.
func (it *Item) Lacks(class pcep.Class) bool { return !it.Partial && !it.Has(class) }

// Sender returns the peer that sent the item.
func (it *Item) Sender() *state.Peer { return &it.Session.Peers[it.From] }

// Receiver returns the other peer.
func (it *Item) Receiver() *state.Peer { return &it.Session.Peers[it.From.Other()] }

// RequestID returns the ID by which an answer or a PCErr names the item, or zero.
func (it *Item) RequestID() RequestID {
	if it.ID() == 0 {
		return RequestID{}
	}
	return RequestID{it.ID(), it.RP == nil}
}

// AboutLabels reports whether it is a download, a cleanup or a report of labels.
func (it *Item) AboutLabels() bool {
	return it.Action == state.ActionDownload || it.Action == state.ActionCleanup || it.Action == state.ActionLabelReport
}

// IsCommand reports whether it is a PCE's request to a PCC.
func (it *Item) IsCommand() bool {
	return it.Type == pcep.MessagePCUpd || it.Type == pcep.MessagePCInitiate
}

// Pathless reports whether it is a command that asks for no path.
func (it *Item) Pathless() bool {
	switch it.Action {
	case state.ActionDelete, state.ActionAdopt, state.ActionResync:
		return true
	case state.ActionUpdate:
		return !it.LSP.Delegate && !it.HasHops()
	default:
		return false
	}
}

// HasHops reports whether any of its leaves has an intended path.
func (it *Item) HasHops() bool {
	return slices.ContainsFunc(it.Leaves, func(l state.NamedLeaf) bool { return l.Intended.Len() > 0 })
}

// Request returns the request to which the item is the first answer, or nil. Peers repeat old IDs in later reports.
func (it *Item) Request() *state.Request { return it.request }

func (it *Item) findRequest() *state.Request {
	if len(it.Answers) == 0 {
		return nil
	}
	r := it.Answers[0]
	if r.Outcome != state.OutcomeUnanswered || r.ID != it.ID() || !it.Sender().HeardSince(r.Frame) {
		return nil
	}
	if it.Type == pcep.MessagePCRpt && r.Key.PLSPID != 0 && r.Key.PLSPID != it.Key.PLSPID {
		return nil
	}
	return r
}

// Current returns the item's LSP if the capture shows its latest report, and that was sound. Otherwise it is nil.
func (it *Item) Current() *state.LSP {
	if it.Notes.BadReport {
		return nil
	}
	return it.current
}

// QuietTree is like Current, but also wants a tree of one instance for which no command is under way.
func (it *Item) QuietTree() *state.LSP {
	if l := it.Current(); l != nil && l.P2MP && it.Notes.Commands == 0 && len(l.Instances) == 1 && it.Session.PCE().HeardSince(l.Last.Frame) {
		return l
	}
	return nil
}

// WholeTree is like QuietTree, but also wants every leaf to be known.
func (it *Item) WholeTree() *state.LSP {
	if l := it.QuietTree(); l != nil && !l.Uncertain && !l.Partial {
		return l
	}
	return nil
}

// MeantSetupType returns the type of an item, or failing that the one that its contents or its LSP show.
func (it *Item) MeantSetupType() pcep.SetupType {
	switch {
	case it.SetupGiven:
		return it.Setup
	case it.Has(pcep.ClassCCI):
		return pcep.SetupPCECC
	case len(it.Leaves) > 0 && it.Leaves[0].Intended.Last().SID.IsValid():
		return pcep.SetupSRv6
	case wire.HasSegments(it.Objects):
		return pcep.SetupSR
	case it.Known != nil && !it.Known.Stale && !it.Notes.BadReport && !it.HasHops():
		return it.Known.SetupType
	default:
		return pcep.SetupRSVPTE
	}
}

// ReportedElsewhere returns the record that the PCC gave another PCE under a command's PLSP-ID, or nil.
func (c *Context) ReportedElsewhere(it *Item) *state.LSP {
	for _, l := range c.Tracker.Records(it.Key) {
		if l.PCE != it.Sender().Addr.Addr() && l.PCC == it.Receiver().Addr.Addr() && (!l.Stale || it.Action == state.ActionAdopt) {
			return l
		}
	}
	return nil
}
