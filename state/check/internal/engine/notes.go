package engine

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Notes are what is remembered of a PLSP-ID beyond its reports: what the PCE has asked, and what it may not know yet.
type Notes struct {
	// BadReport means that a report drew an error, so that there is no telling what the PCE believes.
	BadReport bool         `json:"bad_report,omitzero"`
	Deleting  bool         `json:"deleting,omitzero"` // one of the Commands is a deletion
	Returned  bool         `json:"returned,omitzero"` // the PCE gave the delegation back
	Commands  int          `json:"commands,omitzero"` // that wait for their answer
	Asked     state.Moment `json:"asked,omitzero"`    // the latest command
	Claimed   state.Moment `json:"claimed,omitzero"`  // the latest claim or request for control

	// These are reports that the PCC sent of its own accord, and that a command may cross.
	Removed       state.Moment `json:"removed,omitzero"`
	Revoked       state.Moment `json:"revoked,omitzero"`
	LeavesChanged state.Moment `json:"leaves_changed,omitzero"`
	Pruned        state.Moment `json:"pruned,omitzero"` // the latest of those that removed a leaf

	plspID uint32
}

// NotesOf returns a copy of the notes on a PLSP-ID.
func (s *Session) NotesOf(plspID uint32) Notes {
	if n := s.notes.Get(plspID); n != nil {
		return *n
	}
	return Notes{}
}

// note returns the notes on a PLSP-ID, to be changed.
func (s *Session) note(plspID uint32) *Notes {
	n := s.notes.Get(plspID)
	if n == nil {
		n = &Notes{plspID: plspID}
		s.notes.Put(plspID, n)
	}
	return n
}

// CommandsLSP reports whether a request is to change an LSP that the PCC has.
func CommandsLSP(r *state.Request) bool {
	return r.Key.PLSPID != 0 && (r.Action == state.ActionUpdate || r.Action == state.ActionDelete)
}

func noteCommand(_ *Context, s *Session, e *state.Event) {
	if r := e.Request; CommandsLSP(r) && (s.notes.Get(r.Key.PLSPID) != nil || s.LSP(r.Key.PLSPID) != nil) {
		n := s.note(r.Key.PLSPID)
		n.Commands++
		n.Asked, n.Deleting = r.Moment, r.Action == state.ActionDelete
	}
}

func noteAnswer(_ *Context, s *Session, e *state.Event) {
	if n := s.notes.Get(e.Request.Key.PLSPID); n != nil && CommandsLSP(e.Request) && n.Commands > 0 {
		n.Commands--
		n.Deleting = n.Deleting && n.Commands > 0
	}
}

func noteControl(_ *Context, it *Item) {
	switch {
	case it.Known == nil:
	case it.Action == state.ActionAdopt, !it.LSP.Delegate && it.SRP != nil && it.SRP.ControlRequest:
		it.Session.note(it.LSP.PLSPID).Claimed = it.Moment
	case !it.LSP.Delegate:
		it.Session.note(it.LSP.PLSPID).Returned = true
	}
}

func noteReport(_ *Context, it *Item) {
	s, id := it.Session, it.LSP.PLSPID
	if it.Faulty || it.Notes.BadReport && it.LSP.Sync {
		s.note(id).BadReport = it.Faulty
	}
	if l := it.Known; l != nil && l.Delegated != it.LSP.Delegate {
		n := s.note(id)
		n.Revoked, n.Returned = it.Moment, false
		if it.LSP.Delegate {
			n.Revoked = state.Moment{}
		}
	}
	if it.Known != nil && it.Known.P2MP && !it.LSP.Sync && it.Request() == nil && slices.ContainsFunc(it.Leaves, it.joinsOrLeaves) {
		n := s.note(id)
		n.LeavesChanged = it.Moment
		if slices.ContainsFunc(it.Leaves, func(l state.NamedLeaf) bool { return l.Type == pcep.LeafRemove }) {
			n.Pruned = it.Moment
		}
	}
}

// joinsOrLeaves reports whether a reported leaf joins or leaves its tree.
func (it *Item) joinsOrLeaves(l state.NamedLeaf) bool {
	if l.Type == pcep.LeafRemove {
		return true
	}
	_, known := it.Known.Leaf(l.Address)
	return !known
}

// noteUnfinished takes an item whose last fragment did not come.
func noteUnfinished(_ *Context, s *Session, e *dissect.Event) {
	for i := range e.Items {
		it := &e.Items[i]
		if it.Type == pcep.MessagePCReq {
			s.Sides[e.From].Unreadable = true // so that its Request-ID is not called unknown
		}
		if PeerLeftUnfinished(e.Cause) && it.RP == nil && it.LSP != nil && it.LSP.PLSPID != 0 {
			s.note(it.LSP.PLSPID).BadReport = true
		}
	}
}

// PeerLeftUnfinished reports whether an item lacks its last fragment because of its sender, and not because of the capture.
func PeerLeftUnfinished(cause dissect.Cause) bool {
	return cause == dissect.CauseTimeout || cause == dissect.CauseRefused || cause == dissect.CauseLimit || cause == dissect.CauseEnded
}

type removedLSP struct {
	PLSPID uint32       `json:"plsp_id"`
	At     state.Moment `json:"at"`
}

const notesTimer SessionTimer[removedLSP] = "forget-notes"

// noteRemoval keeps what is needed of an LSP while a command for it may still be on its way.
func noteRemoval(c *Context, s *Session, e *state.Event) {
	n := s.note(e.LSP.PLSPID)
	*n = Notes{Removed: c.Now, Commands: n.Commands, plspID: n.plspID}
	notesTimer.Start(c, s, 2*AnswerTime, removedLSP{e.LSP.PLSPID, c.Now})
}

func forgetNotes(_ *Context, s *Session, l removedLSP) {
	if s.LSP(l.PLSPID) == nil && s.NotesOf(l.PLSPID).Removed.Frame == l.At.Frame {
		s.notes.Delete(l.PLSPID)
	}
}

// prefetchNotes reads the notes that the next items will need, while the waits for memory can overlap.
func (c *Context) prefetchNotes(ahead []dissect.Mention) {
	for _, m := range ahead {
		s := c.sessions.Get(m.Session)
		if s == nil {
			continue
		}
		for i := range s.Peers {
			if offer := s.Peers[i].Offer; offer != nil {
				c.prefetch += offer.Frame + int(offer.Open.DeadTimer)
			}
		}
		if n := s.notes.Get(m.PLSPID); n != nil {
			c.prefetch += n.Commands
		}
	}
}
