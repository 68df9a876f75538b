package replay

import (
	"cmp"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// The reasons for a Close (RFC 5440 §7.17).
const (
	closeNoReason  pcep.CloseReason = 1
	closeDeadTimer pcep.CloseReason = 2
)

// unseen stands for a request that came before the frames that are played, or that the capture missed.
var unseen = new(expect)

// ourMessage turns a message of the side that we play into a step.
func (p *planner) ourMessage(t *track, m message, data []byte) {
	first := m.typ == pcep.MessageOpen && t.conn.openFirst[t.ours] && !t.pastOpen[t.ours]
	if first {
		t.pastOpen[t.ours] = true
	}
	if first || m.typ == pcep.MessageKeepalive && len(data) == pcep.HeaderLength || t.peerClosed || p.phase == beyond {
		return
	}
	s := &step{action: ActionSend, data: data, madeUp: p.restoring != nil, restores: p.restoring}
	var after []*expect
	for _, piece := range m.pieces {
		d := piece.head
		p.makeUpLostMarker(t, d)
		s.endsSync = s.endsSync || d.endsSync()
		item := p.ourItem(t, piece, d)
		s.items = append(s.items, item)
		for _, e := range item.cites {
			if e != nil && e != unseen {
				e.optional, after = false, append(after, e)
			}
		}
		if d.reportsLSP() { // it may be the answer, even under another SRP-ID
			after = append(after, t.requestsByLSP[d.plspID])
		}
		if item.use != nil {
			after = append(after, item.use.lsp.change)
		}
	}
	switch m.typ {
	case pcep.MessageClose:
		after, t.owed, t.closed = t.owed, nil, true
		t.timesOut = m.reason == closeDeadTimer
	case pcep.MessageOpen, pcep.MessagePCErr:
	default:
		after = append([]*expect{t.opened, t.accepted}, after...)
	}
	p.addStep(t, s, after...)
}

func (p *planner) ourItem(t *track, piece piece, d *digest) (item outItem) {
	var about *lsp
	if piece.whole != nil && p.asPCC() {
		p.report(t, piece.whole)
	} else if d.plspID != 0 && !p.asPCC() && d.typ != pcep.MessagePCRep {
		about = p.lspOf(t, d)
		if about != nil && !p.options.Verbatim && (isRequest(d.typ) || !about.unknown) {
			item.use = &lspUse{about, about.tunnel, about.removed, len(d.labels) > 0 || !isRequest(d.typ)}
		}
	}
	item.instructions = p.instructionsOf(t, d)

	if isRequest(d.typ) {
		if p.phase == during && len(d.ids) > 0 {
			item.request = p.ask(t, piece, d, about)
		}
		return item
	}
	for _, id := range d.ids {
		var e *expect
		if id.srp == p.asPCC() { // the peer chose it
			e = t.requests[id]
			if e == nil && (t.peerIncomplete || t.forgotRequests || p.from > 0 || t.conn.lacksOpen(t.ours.Other())) {
				e = unseen
			}
		}
		item.cites = append(item.cites, e)
		if e != nil && e != unseen && d.plspID != 0 && d.plspID == e.plspID && (len(e.labels) > 0 || !p.asPCC()) {
			item.echoes, item.use = e, nil
		}
	}
	return item
}

// ask records a request of ours, and returns it if this is its first fragment.
func (p *planner) ask(t *track, piece piece, d *digest, about *lsp) *request {
	r := t.asked[d.ids[0]]
	if piece.first || r == nil {
		r = &request{frame: p.now.frame, time: p.now.time, digest: d, lsp: about, madeUp: p.restoring != nil, arrivals: make([]arrival, p.clones)}
		p.addAsked(t, r)
	}
	if piece.whole != nil {
		r.digest, p.position = piece.whole, p.position+piece.whole.weight()
	}
	if about != nil && r.name == "" {
		r.name = about.displayName()
	}
	if !piece.first {
		return nil
	}
	return r
}

// addAsked lists a request of ours until its answer comes, or is given up on.
func (p *planner) addAsked(t *track, r *request) {
	id := r.ids[0]
	if old := t.asked[id]; old != nil {
		old.closed = true
	}
	t.asked[id] = r
	p.forgetLater(func() bool { return !r.closed && t.conn.Seen[t.ours.Other()] }, func() {
		deleteIf(t.asked, id, r)
		r.closed = true
	})
}

// peerMessage turns a message of the other side into expects.
func (p *planner) peerMessage(t *track, m message) {
	if t.peerClosed {
		return
	}
	for _, piece := range m.pieces {
		if piece.whole == nil {
			p.peerFragment(t, piece)
			continue
		}
		if start := t.fragments[piece.series]; start != nil {
			start.void = !start.attached
			delete(t.fragments, piece.series)
		}
		p.peerItem(t, piece.whole)
	}
	if len(m.pieces) == 0 && p.phase == during {
		p.peerSignal(t, m.digest)
	}
	t.peerClosed = m.typ == pcep.MessageClose && !t.closed
}

// peerFragment expects the start of an item for its own sake, in case the rest never comes.
func (p *planner) peerFragment(t *track, piece piece) {
	if !piece.first || p.phase != during {
		return
	}
	d := piece.head
	d.labels = nil // they count once the item is whole
	e := p.expect(t, d.key(topicFragment), d)
	t.fragments[piece.series] = e
	p.owe(t, e)
	if isRequest(d.typ) {
		p.addPeerRequest(t, e)
	}
}

// addPeerRequest lists a request of the peer, for the messages of ours that will name it.
func (p *planner) addPeerRequest(t *track, e *expect) {
	if len(e.ids) == 0 {
		return
	}
	t.requests[e.ids[0]] = e
	if e.plspID != 0 && e.topic == topicRequest && len(e.labels) == 0 && p.asPCC() {
		t.requestsByLSP[e.plspID] = e
	}
	p.forgetLater(func() bool { return !e.attached }, func() {
		deleteIf(t.requests, e.ids[0], e)
		deleteIf(t.requestsByLSP, e.plspID, e)
		t.forgotRequests = true
	})
}

// peerSignal takes a message without items.
func (p *planner) peerSignal(t *track, d *digest) {
	peer := t.ours.Other()
	switch {
	case d.typ == pcep.MessageOpen && !t.pastOpen[peer] && t.opened != nil:
		t.pastOpen[peer], t.opened.frame, t.opened.time = true, p.now.frame, p.now.time
		p.cause(t, t.opened)
	case d.typ == pcep.MessageOpen:
		p.cause(t, p.expect(t, key{topic: topicOpen}, d))
	case d.typ == pcep.MessageKeepalive:
		if e := t.accepted; e != nil && !e.madeUp && !e.attached {
			e.frame, e.time = p.now.frame, p.now.time
			p.cause(t, e)
		}
	case d.typ == pcep.MessageClose && !t.closed:
		unprovoked := d.reason == closeDeadTimer && !t.silent
		if unprovoked {
			p.note("session %d, frame %d: the peer's dead timer expired before the session was up, which is not reproduced", t.number, p.now.frame)
		}
		p.peerEnds(t, d, unprovoked)
	case d.typ != pcep.MessageClose:
		p.cause(t, p.expect(t, d.key(topicOther), d))
	}
}

func (p *planner) peerItem(t *track, d *digest) {
	if p.phase == beyond && !slices.ContainsFunc(d.answers, func(id requestID) bool { return t.asked[id] != nil }) {
		if l := t.lsps[d.plspID]; l != nil && d.reportsLSP() {
			p.nameLSP(l, cmp.Or(l.name, d.name))
		}
		return
	}
	p.makeUpLostMarker(t, d)
	var about *lsp
	var changed bool
	if !p.asPCC() {
		about, changed = p.report(t, d)
	} else if l := t.lsps[d.plspID]; l != nil && len(d.labels) == 0 {
		d.name = cmp.Or(d.name, l.name)
	}
	instructions := p.instructionsOf(t, d)

	answers := p.peerAnswer(t, d)
	for _, e := range answers {
		e.lsp, e.instructions = about, instructions
	}
	if p.phase != during || len(answers) > 0 && !d.endsSync() {
		return
	}
	e := p.expect(t, p.keyOf(d), d)
	e.lsp, e.instructions = about, instructions
	if changed {
		about.change = e
	}
	if e.topic != topicRequest {
		p.cause(t, e)
		return
	}
	p.owe(t, e)
	p.addPeerRequest(t, e)
}

// peerAnswer records d as the answer to the requests that it names, if they have had none.
func (p *planner) peerAnswer(t *track, d *digest) (answers []*expect) {
	for _, id := range d.answers {
		r := t.asked[id]
		if r == nil || d.sync && !r.sync {
			continue
		}
		r.answer = p.expect(t, key{topic: topicAnswer}, d)
		r.answer.beyond, r.answer.arrivals, r.closed = p.phase == beyond, r.arrivals, true
		r.answer.madeUp = p.restoring != nil
		r.answer.request, answers = r, append(answers, r.answer)
		p.cause(t, r.answer)
		delete(t.asked, id)
		if r.lsp != nil {
			r.lsp.answeredAt = max(r.lsp.answeredAt, r.frame)
		}
	}
	return answers
}

// keyOf returns the key of a captured item that answers nothing.
func (p *planner) keyOf(d *digest) key {
	k := d.key(topicOf(d))
	if k.topic == topicRequest && k.labels && p.byRoot[state.LSPKey{Root: k.root, PLSPID: k.plspID}] == nil {
		return k.anyLSP()
	}
	return k
}

// topicOf classifies an item that answers nothing.
func topicOf(d *digest) topic {
	switch {
	case isRequest(d.typ):
		return topicRequest
	case d.endsSync():
		return topicSync
	case d.typ == pcep.MessagePCRpt:
		return topicReport
	case d.typ == pcep.MessagePCErr:
		return topicError
	default:
		return topicOther
	}
}

// makeUpLostMarker makes up the end-of-sync marker that a gap swallowed, before the first item that presumes it.
func (p *planner) makeUpLostMarker(t *track, d *digest) {
	stateful := []pcep.MessageType{pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCInitiate}
	switch {
	case d.endsSync():
		t.synced = true
	case !t.synced && !d.sync && t.conn.hasGap(t.pccSide) && p.phase == during && slices.Contains(stateful, d.typ):
		p.note("session %d: the end of sync is not in the capture, and is made up before frame %d", t.number, p.now.frame)
		p.endSync(t)
	}
}
