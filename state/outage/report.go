package outage

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// This file decides which changes of state are a loss of traffic, and which are intended.

const (
	// requestWait is how long after a prune or deletion was asked for a leaf may go down because of it.
	requestWait = time.Minute
	// teardownTime is how soon a root that reports an LSP down in order to delete it follows with the removal.
	teardownTime = time.Second

	errorShutDown pcep.LSPError = 6 // "LSP administratively brought down", RFC 8231 §7.3.3
)

// A report is what the events of a report don't tell about it.
type report struct {
	item     *state.Item // valid during its events
	shutDown bool        // the operator or the PCE has taken the LSP down
	switched bool        // another instance has come into view
	setsUp   pcep.Optional[bool]
}

// An instanceRemoval is the end of an old instance, which may have carried leaves that the new one has not brought up.
type instanceRemoval struct {
	lsp     *state.LSP
	session *state.Session
}

// Item is for [state.Options.OnItem].
func (d *Detector) Item(it *state.Item) {
	d.recheckInstances()
	d.report = report{item: it}
	switch l := it.Known; {
	case it.Action == state.ActionReport:
		if it.LSP.Sync {
			d.lsps.find(d.canonical(it.Key), it.LSPName) // the PLSP-ID may be new
		}
		d.report.shutDown = l != nil && l.Administrative && !it.LSP.Administrative
	case it.Action == state.ActionRemoval && l != nil && len(l.Instances) > 1:
		d.recheck = append(d.recheck, instanceRemoval{l, it.Session})
	}
}

// Event is for [state.Options.OnEvent].
func (d *Detector) Event(e *state.Event) {
	switch e.Kind {
	case state.EventPathMoved:
		d.noteChange(e.LSP, e.Leaf.Address)
	case state.EventRequest:
		d.noteRequest(e.Request)
	case state.EventAnswer:
		if e.Request.Outcome == state.OutcomeError {
			eachRemoval(e.Request, func(leaf netip.Addr) { delete(d.leaving, leafID{d.canonical(e.Request.Key), leaf}) })
		}
	case state.EventLeafStatus:
		d.statusChanged(e)
	case state.EventLeafAdded:
		d.firstSeen(e, &e.Leaf)
	case state.EventLSPAdded:
		for leaf := range e.LSP.AllLeaves() {
			d.firstSeen(e, leaf)
		}
	case state.EventLeafRemoved:
		d.leafRemoved(e)
	case state.EventLSPRemoved:
		d.lspRemoved(e)
	case state.EventLSPSwitched:
		d.report.switched = true
	case state.EventSessionEnd, state.EventSyncDone:
		d.sessions = true
	default:
	}
}

func (d *Detector) noteChange(l *state.LSP, leaf netip.Addr) {
	if d.waiting.recovered {
		d.waiting.noteChanged(leafID{d.canonical(l.Key()), leaf})
	}
}

// eachRemoval visits the leaves that a request prunes, or the zero address if it deletes the LSP.
func eachRemoval(r *state.Request, visit func(leaf netip.Addr)) {
	if r.Action == state.ActionDelete {
		visit(netip.Addr{})
	}
	if r.Action != state.ActionUpdate || !r.P2MP {
		return
	}
	for i := range r.Leaves {
		if r.Leaves[i].Type == pcep.LeafRemove {
			visit(r.Leaves[i].Address)
		}
	}
}

func (d *Detector) noteRequest(r *state.Request) {
	eachRemoval(r, func(leaf netip.Addr) { d.leaving[leafID{d.canonical(r.Key), leaf}] = d.now.Time })
}

func (d *Detector) forgetRequests() {
	maps.DeleteFunc(d.leaving, func(_ leafID, asked time.Time) bool { return d.now.Time.Sub(asked).Abs() >= requestWait })
}

// askedToLeave reports whether a PCE has lately asked for a leaf to be pruned, or for its LSP to be deleted.
func (d *Detector) askedToLeave(l *state.LSP, leaf netip.Addr) bool {
	key := d.canonical(l.Key())
	_, pruned := d.leaving[leafID{key, leaf}]
	_, deleted := d.leaving[leafID{lsp: key}]
	return pruned || deleted
}

func (d *Detector) intended(l *state.LSP, leaf netip.Addr) bool {
	return d.report.shutDown || l.Error == errorShutDown || d.askedToLeave(l, leaf)
}

func (d *Detector) statusChanged(e *state.Event) {
	l, leaf, wasUp := e.LSP, &e.Leaf, e.OldLeaf.Status.IsUp()
	switch {
	case leaf.Status.IsUp():
		if !wasUp {
			d.cameUp(l, leaf)
		}
	case wasUp && d.intended(l, leaf.Address):
	case wasUp && (leaf.Status != pcep.StatusDown || d.report.switched && upInOtherInstance(l, leaf.Address)):
		t := d.findOrAdd(l)
		if t.unsettled == nil {
			t.unsettled = map[netip.Addr]route{}
		}
		t.unsettled[leaf.Address] = d.routeOf(l, &e.OldLeaf)
	case wasUp:
		d.lose(e.Session, l, leaf.Address, d.routeOf(l, &e.OldLeaf))
	default:
		d.stillNotUp(e.Session, l, leaf)
	}
}

func upInOtherInstance(l *state.LSP, address netip.Addr) bool {
	return slices.ContainsFunc(l.Instances, func(in *state.Instance) bool {
		leaf, ok := in.Leaf(address)
		return ok && in != l.Instance && in.Status.IsUp() && leaf.Status.IsUp()
	})
}

// stillNotUp follows a leaf between going-up, going-down and down.
func (d *Detector) stillNotUp(s *state.Session, l *state.LSP, leaf *state.Leaf) {
	t := d.find(l)
	if t == nil {
		return
	}
	if lost := t.losses[leaf.Address]; lost != nil && lost.Ending == EndingNone {
		lost.RestoredBy = Request{}
		if leaf.Status == pcep.StatusGoingUp {
			lost.RestoredBy = d.answered()
		}
	}
	last, wasUp := t.unsettled[leaf.Address]
	if !wasUp || leaf.Status != pcep.StatusDown || upInOtherInstance(l, leaf.Address) {
		return
	}
	if !d.intended(l, leaf.Address) {
		d.lose(s, l, leaf.Address, last)
	}
	delete(t.unsettled, leaf.Address)
	d.lsps.release(t)
}

// recheckInstances looks at the LSPs that have just lost an instance, for which the tracker has no event.
func (d *Detector) recheckInstances() {
	for _, r := range d.recheck {
		t := d.find(r.lsp)
		if t == nil {
			continue
		}
		d.report = report{}
		for _, address := range slices.SortedFunc(maps.Keys(t.unsettled), netip.Addr.Compare) {
			if leaf, ok := r.lsp.Leaf(address); ok {
				d.stillNotUp(r.session, r.lsp, &leaf)
			}
		}
	}
	d.recheck = d.recheck[:0]
}

// firstSeen handles a leaf of which this record knew nothing. Another PCE's record may.
func (d *Detector) firstSeen(e *state.Event, leaf *state.Leaf) {
	l, it := e.LSP, d.report.item
	if leaf.Status.IsUp() {
		d.cameUp(l, leaf)
		return
	}
	if leaf.Status != pcep.StatusDown || it == nil || it.Action != state.ActionReport || d.intended(l, leaf.Address) {
		return
	}
	if !it.LSP.Sync && (!e.Session.Uncertain() || d.setsUp()) || d.knownElsewhere(l, leaf.Address) {
		return
	}
	if l.Tunnel.LSPID == 0 && leaf.Path().Len() == 0 && !l.P2MP && l.Error == 0 {
		return // it has never been signaled, and waits for a path
	}
	if lost := d.lose(e.Session, l, leaf.Address, d.routeOf(l, leaf)); lost != nil {
		lost.Doubts = lost.Doubts&^DoubtFoundInSync | DoubtFirstSeenDown
		lost.maybeNew = it.LSP.Sync || !l.P2MP && lost.err == Error{}
	}
}

// knownElsewhere reports whether the root has told another PCE that a leaf is not up. That report has been judged.
func (d *Detector) knownElsewhere(l *state.LSP, address netip.Addr) bool {
	return slices.ContainsFunc(d.tracker.Records(l.Key()), func(other *state.LSP) bool {
		leaf, ok := other.Leaf(address)
		return other != l && ok && !leaf.Status.IsUp() && sameName(other.Name, l.Name)
	})
}

// setsUp reports whether the present report is that of a new LSP or of new leaves.
func (d *Detector) setsUp() bool {
	if r := &d.report; !r.setsUp.Set {
		adds := func(leaves []state.NamedLeaf) bool {
			return slices.ContainsFunc(leaves, func(l state.NamedLeaf) bool { return l.Type == pcep.LeafAdd })
		}
		r.setsUp.Set = true
		r.setsUp.Value = adds(r.item.Leaves) || slices.ContainsFunc(r.item.Answers, func(asked *state.Request) bool {
			return asked.Action == state.ActionCreate || adds(asked.Leaves)
		})
	}
	return d.report.setsUp.Value
}

// answered returns the request that the present report answers, if any.
func (d *Detector) answered() Request {
	it := d.report.item
	if it == nil || len(it.Answers) == 0 {
		return Request{}
	}
	r := it.Answers[0]
	return Request{r.Moment, r.Type, r.ID}
}

// reportedError returns why the present report says that its LSP is down.
func (d *Detector) reportedError(l *state.LSP) Error {
	err := Error{Code: l.Error}
	if it := d.report.item; it != nil && it.LSP != nil {
		if spec := pcep.Find[*pcep.RSVPErrorSpec](it.LSP.TLVs); spec != nil {
			err.RSVP = spec.Error
			if !spec.Node.IsUnspecified() {
				err.Node = spec.Node
			}
		}
	}
	return err
}

func (d *Detector) leafRemoved(e *state.Event) {
	address := e.OldLeaf.Address
	if t := d.find(e.LSP); t != nil {
		delete(t.unsettled, address)
		d.removed(t.losses[address], e.LSP)
		d.lsps.release(t)
	}
	delete(d.leaving, leafID{d.canonical(e.LSP.Key()), address})
}

func (d *Detector) lspRemoved(e *state.Event) {
	l := e.LSP
	// A sync that leaves an LSP out says nothing against another PCE's current record of it.
	elsewhere := l.Stale && slices.ContainsFunc(d.tracker.Records(l.Key()), func(other *state.LSP) bool {
		return !other.Stale && sameName(other.Name, l.Name)
	})
	if t := d.find(l); t != nil && !elsewhere {
		clear(t.unsettled)
		for _, lost := range t.losses {
			d.removed(lost, l)
		}
		d.lsps.release(t)
	}
	delete(d.leaving, leafID{lsp: d.canonical(l.Key())})
}

// removed ends the loss of a leaf that is gone, or takes it back if going down was a step of its removal.
func (d *Detector) removed(lost *loss, l *state.LSP) {
	if lost == nil || lost.Ending != EndingNone {
		return
	}
	atOnce := d.now.Time.Sub(lost.Start.Time) <= teardownTime
	lost.dismissed = lost.maybeNew || lost.cause == CauseReported && atOnce && lost.err == Error{} && !d.askedToLeave(l, lost.leaf)
	d.watchAgain(lost.lsp)
	d.end(lost, EndingRemoved, d.now)
}
