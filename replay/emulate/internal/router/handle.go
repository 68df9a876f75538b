package router

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/state"
)

// An Answer is what a router makes of a request.
type Answer struct {
	Messages []build.Message
	Refused  pcep.ErrorCode // zero unless the one message is a PCErr
	Ignored  bool
	Closes   bool // the session must end after the messages
}

// Handle carries out a request, or refuses it.
func (r *Router) Handle(q *Request) Answer {
	flaw := q.flaw
	if b := &r.behavior; b.Ignore.Has(q.Action) || b.Refuse.Has(q.Action) {
		ignored := b.Ignore.Has(q.Action)
		flaw = cmp.Or(refusal{code: b.Error}, usualRefusal(q.Action))
		if b.Times == 1 {
			b.Ignore, b.Refuse = 0, 0
		}
		b.Times = max(b.Times-1, 0)
		if ignored {
			return Answer{Ignored: true}
		}
	}
	var messages []build.Message
	if flaw == (refusal{}) {
		messages, flaw = r.carryOut(q)
	}
	if flaw != (refusal{}) {
		return Answer{Messages: []build.Message{build.Refuse(&q.Item, flaw.code)}, Refused: flaw.code, Closes: flaw.closes}
	}
	return Answer{Messages: messages}
}

// Overloaded returns the answer to a request for which there is no room to wait.
func Overloaded(q *Request) build.Message { return build.Refuse(&q.Item, usualRefusal(q.Action).code) }

func usualRefusal(a state.Action) refusal {
	if a == state.ActionDownload || a == state.ActionCleanup {
		return installFailed
	}
	return unacceptable
}

func one(m build.Message, flaw refusal) ([]build.Message, refusal) { return []build.Message{m}, flaw }

func (r *Router) carryOut(q *Request) ([]build.Message, refusal) {
	r.usesAFlag = r.usesAFlag || q.LSP.Administrative
	l := r.lsps[q.LSP.PLSPID]
	if l != nil && !l.reportable(q.agreed) {
		l = nil
	}
	asksControl := q.Action == state.ActionUpdate && q.SRP.ControlRequest && !q.LSP.Delegate
	switch {
	case q.Action == state.ActionCreate:
		return one(r.create(q))
	case q.Action == state.ActionDownload:
		return one(r.download(q))
	case q.Action == state.ActionCleanup:
		return one(r.cleanUp(q))
	case q.Action == state.ActionResync:
		return nil, noTriggeredSync
	case q.LSP.PLSPID == 0 && (asksControl || q.Action == state.ActionDelete):
		return r.toAll(q), refusal{}
	case q.Type == pcep.MessagePCInitiate && q.setup == pcep.SetupPCECC && q.root != r.address && (l == nil || q.root != l.Root):
		return nil, cciMissing
	case l == nil:
		return nil, lspUnknown
	case q.Action == state.ActionAdopt && !l.is(build.Created):
		return nil, notInitiated
	case q.Action == state.ActionAdopt, asksControl: // RFC 8281 §6, RFC 8741 §4
		l.set(build.Delegate, true)
		return one(l.report(q.SRP.ID, 0, nil), refusal{})
	case !l.is(build.Delegate):
		return nil, notDelegated
	case q.Action == state.ActionUpdate:
		return one(r.update(q, l))
	case !l.is(build.Created):
		return nil, notInitiated
	default:
		r.remove(l)
		return one(l.removal(q.SRP.ID), refusal{})
	}
}

// toAll carries out a request with PLSP-ID 0: it delegates every LSP, or deletes all that the PCE has created.
func (r *Router) toAll(q *Request) (messages []build.Message) {
	for _, l := range r.sorted() {
		switch {
		case !l.reportable(q.agreed):
		case q.Action == state.ActionUpdate:
			l.set(build.Delegate, true)
			messages = append(messages, l.report(q.SRP.ID, 0, nil))
		case l.is(build.Created) && l.is(build.Delegate):
			r.remove(l)
			messages = append(messages, l.removal(q.SRP.ID))
		}
	}
	return messages
}

func (r *Router) create(q *Request) (build.Message, refusal) {
	switch {
	case r.byName[q.Name()] != nil:
		return build.Message{}, nameInUse
	case slices.ContainsFunc(q.leaves, func(leaf build.Leaf) bool { return leaf.Type == pcep.LeafRemove }):
		return build.Message{}, leavesInconsistent
	}
	l := &lsp{LSP: build.LSP{Name: q.Name(), Flags: build.Created | build.Delegate | build.Administrative, Setup: q.setup, Root: q.root, Leaves: q.leaves}}
	l.set(build.P2MP, q.P2MP())
	l.set(build.Compressed, q.P2MP() && q.LSP.Compressed)
	l.keep(q.Objects)
	if !r.makeRoom(l) {
		return build.Message{}, limitReached
	}
	scenario.Identify(&l.LSP, r.nextPLSPID())
	r.bind(l)
	r.signalAll(l)
	r.add(l)
	defer l.dropWithdrawn()
	return l.report(q.SRP.ID, 0, nil), refusal{}
}

// makeRoom reports whether the network has room for an LSP as it now is, and takes that.
func (r *Router) makeRoom(l *lsp) bool {
	size := l.measure()
	if size > l.size && r.network.size+size-l.size > maxSize {
		return false
	}
	r.network.size, l.size = r.network.size+size-l.size, size
	return true
}

// bind allocates the binding labels that a PCE has left to the router (RFC 9604 §5).
func (r *Router) bind(l *lsp) {
	for i, tlv := range l.TLVs {
		if b, ok := tlv.(*pcep.PathBinding); ok && b.Empty && !b.Remove && b.BindingType == pcep.BindingLabel {
			l.TLVs[i] = &pcep.PathBinding{TLVHeader: pcep.TLVHeader{Type: b.Type}, Label: r.labels.allocate()}
		}
	}
}

func (r *Router) update(q *Request, l *lsp) (build.Message, refusal) {
	if !q.LSP.Delegate { // RFC 8231 §5.7.3
		l.set(build.Delegate, false)
		return l.report(q.SRP.ID, 0, nil), refusal{}
	}
	if q.P2MP() != l.is(build.P2MP) && (q.P2MP() || slices.ContainsFunc(q.Objects, hasHops)) {
		return build.Message{}, unacceptable
	}
	next := *l
	next.active, next.Error, next.Setup = true, 0, cmp.Or(q.setup, l.Setup)
	next.set(build.Administrative, q.LSP.Administrative || !r.usesAFlag)
	next.set(build.Compressed, l.is(build.P2MP) && q.LSP.Compressed)
	leaves := q.leaves
	if !q.P2MP() && l.is(build.P2MP) {
		leaves = nil
	}
	changed, ok := r.change(&next, leaves)
	if !ok {
		return build.Message{}, leavesInconsistent
	}
	if next.active != l.active || next.Setup != l.Setup || next.is(build.Administrative) != l.is(build.Administrative) {
		r.signalAll(&next)
		changed = append(slices.DeleteFunc(changed, func(leaf build.Leaf) bool { return leaf.Type != pcep.LeafRemove }), next.Leaves...)
	}
	next.keep(q.Objects)
	if !r.makeRoom(&next) {
		return build.Message{}, unacceptable
	}
	*l = next
	r.bind(l)
	defer l.dropWithdrawn()
	return l.report(q.SRP.ID, 0, changed), refusal{}
}

// change adds, removes and moves leaves, and returns them as a report gives them. It changes nothing, and reports
// false, if a new leaf is there already or an old one is not.
func (r *Router) change(l *lsp, asked []build.Leaf) (changed []build.Leaf, ok bool) {
	if !l.is(build.P2MP) {
		leaf := build.Leaf{Address: l.IDs.Endpoint}
		if len(asked) > 0 {
			leaf = build.Leaf{Address: cmp.Or(leaf.Address, asked[0].Address), Intended: asked[0].Intended}
		}
		l.Leaves, l.routes = []build.Leaf{leaf}, nil
		r.signalAll(l)
		return nil, true
	}
	leaves, positions := slices.Clone(l.Leaves), make(map[netip.Addr]int, len(l.Leaves))
	for i := range leaves {
		positions[leaves[i].Address] = i
	}
	for _, leaf := range asked {
		i, exists := positions[leaf.Address]
		if exists == (leaf.Type == pcep.LeafAdd) || leaf.Address.Is4() != l.Root.Is4() {
			return nil, false
		}
		switch leafType := leaf.Type; leafType {
		case pcep.LeafAdd:
			r.signal(l, &leaf)
			positions[leaf.Address], leaves = len(leaves), append(leaves, leaf)
			leaf.Type = leafType
		case pcep.LeafRemove:
			leaf = build.Leaf{Address: leaf.Address, Type: leafType}
			leaves[i] = leaf
		case pcep.LeafModify:
			r.signal(l, &leaf)
			leaves[i] = leaf
		default:
			leaf = leaves[i]
		}
		changed = append(changed, leaf)
	}
	l.Leaves = slices.DeleteFunc(leaves, func(leaf build.Leaf) bool { return leaf.Type == pcep.LeafRemove })
	l.sumUp()
	return changed, true
}
