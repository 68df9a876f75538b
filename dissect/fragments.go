package dissect

import (
	"container/list"
	"fmt"
	"math"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

const (
	fragmentWait = time.Minute // for the next fragment of an item
	maxItem      = 64 << 20
	maxJoining   = 512 << 20 // all items that wait; also one item, once it is decoded
	maxKeys      = 1 << 16   // that one sender remembers after a loss
)

// A joiner joins the fragments of all sessions.
type joiner struct {
	out               *delivery
	maxItem, maxTotal int
	waiting           list.List // assemblies, by their latest fragment
	size, opened      int
	decoders          decoders
}

// release ends the life of the items that were joined so far.
func (j *joiner) release() { j.decoders.reset() }

// add takes one item of m, and returns the whole if there is one now.
func (j *joiner) add(conn *connView, side Side, piece *pcep.Item, m *pcep.Message, at stream.Stamp) (Item, bool) {
	s, more := &conn.senders[side], piece.Fragment()
	if !more && !s.midItem() {
		return Item{Item: *piece}, true
	}
	k, ok := keyOf(piece)
	if !ok {
		return Item{Item: *piece}, true
	}
	a := s.waiting[k]
	if a != nil && !a.continuedBy(piece) {
		if !a.interrupted() {
			return Item{Item: *piece}, !more // a label report between the fragments of its tree
		}
		j.end(a, CauseMissed, at)
		a = nil
	}
	if a == nil {
		partial := (more || piece.P2MP()) && s.mayLackStart(k, at.Time)
		if !more {
			return Item{Item: *piece, Partial: partial}, true
		}
		a = j.open(conn, side, k, piece, partial)
	}
	s.saw(k)
	j.store(a, piece, m, at)
	if more {
		return Item{}, false
	}
	j.remove(a)
	if a.dropped {
		return Item{}, false
	}
	return a.join(piece, &j.decoders), true
}

func (j *joiner) open(conn *connView, side Side, k itemKey, first *pcep.Item, partial bool) *assembly {
	s := &conn.senders[side]
	j.opened++
	a := &assembly{serial: j.opened, view: conn, side: side, key: k, partial: partial, losses: s.lossesOf(k.kind)}
	a.id, a.sync, a.labels = first.ID(), first.LSP != nil && first.LSP.Sync, first.Has(pcep.ClassCCI)
	j.await(a)
	return a
}

// await adds an item to those that wait.
func (j *joiner) await(a *assembly) {
	s := &a.view.senders[a.side]
	if s.waiting == nil {
		s.waiting = map[itemKey]*assembly{}
	}
	s.waiting[a.key], a.element = a, j.waiting.PushBack(a)
	j.size += a.size()
}

// store adds a fragment to its item, and enforces the limits.
func (j *joiner) store(a *assembly, piece *pcep.Item, m *pcep.Message, at stream.Stamp) {
	j.waiting.MoveToBack(a.element)
	a.latest = at.Time
	if a.dropped {
		return
	}
	j.size -= a.size()
	a.add(piece, m.Raw, at.Frame)
	j.size += a.size()
	switch {
	case a.size() > j.maxItem:
		j.drop(a, at, fmt.Sprintf("its fragments passed the limit of %d MiB for one item", j.maxItem>>20))
	case !piece.Fragment() && a.decodedSize > j.maxTotal:
		j.drop(a, at, fmt.Sprintf("decoded, it would pass the limit of %d MiB for reassembly", j.maxTotal>>20))
	}
	for j.size > j.maxTotal && j.waiting.Len() > 1 {
		j.end(j.waiting.Front().Value.(*assembly), CauseLimit, at)
	}
}

// drop reports an item as too large, and ignores the rest of it.
func (j *joiner) drop(a *assembly, at stream.Stamp, why string) {
	j.report(a, CauseLimit, why, at)
	j.size -= a.size()
	a.discard()
	j.size += a.size()
}

func (j *joiner) remove(a *assembly) {
	delete(a.view.senders[a.side].waiting, a.key)
	j.waiting.Remove(a.element)
	j.size -= a.size()
}

// end gives up the wait for the last fragment of an item.
func (j *joiner) end(a *assembly, cause Cause, at stream.Stamp) {
	j.remove(a)
	if s := &a.view.senders[a.side]; (cause == CauseTimeout || cause == CauseLimit) && len(s.overdue) < maxKeys {
		if s.overdue == nil {
			s.overdue = map[itemKey]bool{}
		}
		s.overdue[a.key] = true
	}
	if a.dropped {
		return
	}
	switch {
	case cause == CauseRefused || cause == CauseLimit:
	case a.interrupted() || cause == CauseTimeout && a.view.awaitsGap(a.side):
		cause = CauseMissed
	case cause == CauseTimeout && a.view.closed:
		cause = CauseEnded
	}
	j.report(a, cause, j.explain(cause), at)
}

func (j *joiner) explain(cause Cause) string {
	switch cause {
	case CauseLimit:
		return fmt.Sprintf("all that waits for reassembly passed the limit of %d MiB", j.maxTotal>>20)
	case CauseTimeout:
		return fmt.Sprintf("no further fragment came within %.0f s", fragmentWait.Seconds())
	case CauseRefused:
		return "the receiver gave up the wait for the last fragment"
	case CauseEnded:
		return "the session ended before the last fragment"
	case CauseCaptureEnd:
		return "the capture ends before the last fragment"
	default:
		return "the last fragment may be among the bytes that the capture lacks"
	}
}

func (j *joiner) report(a *assembly, cause Cause, detail string, at stream.Stamp) {
	j.out.event = Event{
		Kind: KindUnfinished, Frame: at.Frame, Time: at.Time, Conn: &a.view.Conn, From: a.side,
		Items: []Item{a.beginning(&j.out.scratch)}, Cause: cause, Detail: detail,
	}
	j.out.emit()
}

func (j *joiner) expire(now stream.Stamp) {
	for j.waiting.Len() > 0 {
		a := j.waiting.Front().Value.(*assembly)
		if now.Time.Sub(a.latest) < fragmentWait {
			return
		}
		j.end(a, CauseTimeout, now)
	}
}

func (j *joiner) endSession(conn *connView, at stream.Stamp) {
	j.expire(at)
	for side := range conn.senders {
		for _, a := range conn.senders[side].inOrder(math.MaxInt, func(*assembly) bool { return true }) {
			j.end(a, CauseEnded, at)
		}
		conn.senders[side] = sender{}
	}
}

func (j *joiner) endAll(at stream.Stamp) {
	for j.waiting.Len() > 0 {
		a, cause := j.waiting.Front().Value.(*assembly), CauseCaptureEnd
		if a.view.closed {
			cause = CauseEnded
		}
		j.end(a, cause, at)
	}
}

// answer ends the waits that an error or a notification from side ends.
func (j *joiner) answer(conn *connView, side Side, it *pcep.Item, at stream.Stamp) {
	const fragmentationError, requestCancelled = 18, 1
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *pcep.PCEPError:
			if o.Code.Type == fragmentationError {
				j.refuse(&conn.senders[side.Other()], o.Code.Value, it, at)
			}
		case *pcep.Notification:
			if o.Code.Type == requestCancelled {
				j.cancel(conn, it)
			}
		}
	}
}

// refuse ends the items that a PCErr 18/value names or, if it names none, all of its kind.
func (j *joiner) refuse(s *sender, value uint8, pcerr *pcep.Item, at stream.Stamp) {
	const most = 1024 // keeps a flood of errors about a flood of items linear
	refused := s.inOrder(most, func(a *assembly) bool { return errorValue(a.key.kind) == value && a.namedBy(pcerr) })
	if len(refused) == 0 { // the value is wrong, but the peer has given up on something
		refused = s.inOrder(most, func(a *assembly) bool { return a.namedBy(pcerr) })
	}
	for _, a := range refused {
		j.end(a, CauseRefused, at)
	}
}

// errorValue returns the value of Error-Type 18 for a message type (RFC 8306 §3.15, RFC 8623 §8).
func errorValue(t pcep.MessageType) uint8 {
	switch t {
	case pcep.MessagePCRpt:
		return 2
	case pcep.MessagePCUpd:
		return 3
	case pcep.MessagePCInitiate:
		return 4
	default:
		return 1
	}
}

// cancel forgets the requests that a PCNtf withdraws (RFC 5440 §7.14).
func (j *joiner) cancel(conn *connView, pcntf *pcep.Item) {
	for _, o := range pcntf.Objects {
		if rp, ok := o.(*pcep.RP); ok {
			for side := range conn.senders {
				if a := conn.senders[side].waiting[itemKey{kind: pcep.MessagePCReq, id: rp.RequestID}]; a != nil {
					j.remove(a)
				}
			}
		}
	}
}
