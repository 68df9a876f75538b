package replay

import (
	"cmp"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// hear takes a message of the live peer.
func (p *player) hear(l *link, raw []byte, at time.Time) {
	data := p.inward.rewrite(raw)
	m := p.analyzer.read(l.analyzed, !p.asPCC(), data)
	l.received++
	p.audit.message(l, true, data)
	if m.typ != pcep.MessageKeepalive {
		p.results.countMessage(l.index, false)
		p.log(Event{Kind: EventReceived, Session: l.number}, raw)
	}
	// A peer that goes on to other business has accepted our Open, whether or not it said so.
	if m.typ == pcep.MessageKeepalive || m.typ == pcep.MessagePCRpt || isRequest(m.typ) {
		p.establish(l, at)
	}
	for i, piece := range m.pieces {
		if piece.whole != nil {
			p.hearItem(l, piece.whole, at, func() *pcep.Item { return &pcep.Decode(data).Items(nil)[i] })
		} else if piece.first {
			p.meetIfExpected(l, piece.head.key(topicFragment), piece.head, at)
		}
	}
	if len(m.pieces) == 0 && m.typ != pcep.MessageKeepalive {
		p.hearSignal(l, m.digest, data, at)
	}
}

func (p *player) meetIfExpected(l *link, k key, d *digest, at time.Time) {
	p.whenExpected(l, k, d, func(e *expect) { p.meet(e, d, at) })
}

func (p *player) establish(l *link, at time.Time) {
	if !l.established {
		l.established = true
		p.meetIfExpected(l, key{topic: topicAccept}, &digest{typ: pcep.MessageKeepalive}, at)
		p.results.update(func() {
			p.results.setup.add(at.Sub(l.since))
			p.results.sessions[l.index].Up = true
		})
	}
}

// hearSignal takes a message without items.
func (p *player) hearSignal(l *link, d *digest, data []byte, at time.Time) {
	switch d.typ {
	case pcep.MessageOpen:
		p.whenExpected(l, key{topic: topicOpen}, d, func(e *expect) { p.hearOpen(l, e, d, at) })
	case pcep.MessageClose:
		if !l.finished && !l.saidClose {
			p.peerEnded(l, d, at)
		}
		l.finish(false)
	case pcep.MessageStartTLS:
		l.lost = true
		p.diverge(l, p.firstAwaited(l, 0), d, difference{field: fieldMessage}, "the peer asks for PCEPS, and we have no certificate")
		l.finish(false)
	default:
		p.hearOther(l, d, data[:min(len(data), 16)], at)
	}
}

// hearOther takes a notification, a message of unknown type, or bytes that are no message and that begin with start.
func (p *player) hearOther(l *link, d *digest, start []byte, at time.Time) {
	start, finished := slices.Clone(start), l.finished
	p.whenExpected(l, d.key(topicOther), d, func(e *expect) {
		p.meet(e, d, at)
		if e == nil && d.text == textUnframed && !finished {
			p.diverge(l, nil, d, difference{field: fieldMessage}, "the peer sent %v: % x", d, start)
		} else if e == nil {
			p.note(l, "the peer sent %v, which the capture does not hold", d)
		}
	})
}

func (p *player) hearOpen(l *link, e *expect, d *digest, at time.Time) {
	p.meet(e, d, at)
	if e != nil {
		if lacking := slices.DeleteFunc(slices.Clone(e.offers), func(o string) bool { return slices.Contains(d.offers, o) }); len(lacking) > 0 {
			p.note(l, "unlike the captured peer, the live one does not offer %s", list(lacking, plain))
		}
	}
	if !p.asPCC() && !d.stateful { // it will never sync
		if e := p.firstAwaited(l, topicSync); e != nil && e.madeUp {
			p.meet(e, d, at)
		}
	}
}

// hearItem takes a whole item. The function gives its last piece, should it have to be refused.
func (p *player) hearItem(l *link, d *digest, at time.Time, lastPiece func() *pcep.Item) {
	var live *liveLSP
	if !p.asPCC() && d.reportsLSP() {
		d.name = cmp.Or(d.name, d.result.name, defaultName(d.plspID))
		if d.result.record != nil {
			live = l.addNamed(d.result.record)
		}
	} else if own := p.plannedLSP(l, d.plspID); p.asPCC() && own != nil && len(d.labels) == 0 {
		d.name = cmp.Or(d.name, own.name)
	}

	answered := false
	for _, id := range d.answers {
		if a := l.pending[id]; a != nil && (!d.sync || a.sync) {
			p.hearAnswer(l, id, d, live, at)
			answered = true
		}
	}
	switch topic := topicOf(d); {
	case topic == topicRequest:
		p.whenPlanned(l, topic, d, func() bool { return p.matchRequest(l, d) != nil }, func() { p.hearRequest(l, d, at, lastPiece) })
	case topic == topicSync:
		p.meetIfExpected(l, d.key(topic), d, at)
	case answered:
	case topic == topicError:
		p.whenExpected(l, d.key(topic), d, func(e *expect) { p.hearError(l, e, d, at) })
	case topic == topicReport:
		p.whenExpected(l, d.key(topic), d, func(e *expect) { p.hearReport(l, e, d, at) })
	default:
		p.hearOther(l, d, nil, at)
	}
}

func (p *player) hearAnswer(l *link, id requestID, d *digest, live *liveLSP, at time.Time) {
	a := l.pending[id]
	delete(l.pending, id)
	p.results.update(func() { p.results.answers.add(at.Sub(a.sent)) })
	p.confirm(l, a.message)
	l.unanswered = l.unanswered && a.message < l.sent
	for _, earlier := range d.supersedes {
		if skipped := l.pending[earlier]; skipped != nil && (skipped.answer != nil || !skipped.closed) {
			p.note(l, "the peer skipped %v and answered a later one", skipped.request)
			skipped.arrivals[p.clone] = arrival{outcome: met, time: at}
			delete(l.pending, earlier)
		}
	}
	p.whenPlanned(l, topicAnswer, d, func() bool { return a.closed }, func() { p.judgeAnswer(l, a, d, live, at) })
}

func (p *player) judgeAnswer(l *link, a *asked, d *digest, live *liveLSP, at time.Time) {
	e := a.answer
	switch {
	case e == nil && d.typ == pcep.MessagePCErr:
		e = p.match(l, d.key(topicError), d) // the captured error may have named no request
		if e == nil {
			p.diverge(l, nil, d, difference{field: fieldError}, "the peer answered %v with %v", a.request, d)
		}
	case e == nil && a.ignored:
		p.diverge(l, nil, d, difference{field: fieldMessage}, "the peer answered %v, which the captured one never did", a.request)
	case e == nil:
	case e.arrivals[p.clone].outcome == missed:
		p.note(l, "%v came late", e)
	case d.reportsLSP() && a.plspID != 0 && a.plspID != d.plspID:
		p.diverge(l, e, d, difference{field: fieldLSP}, "the peer answered %v with a report of another LSP", a.request)
	default:
		if diff := compare(e, d, p.bindings); diff.found() {
			p.diverge(l, e, d, diff, "the peer answered %v with %s", a.request, diff.text)
		}
	}
	p.meet(e, d, at)
	switch {
	case e == nil || e.lsp == nil || !a.createsLSP():
	case live != nil:
		e.lsp.twin.created = live
	default: // refused, so there is no point in waiting for it
		e.lsp.twin.missing = true
	}
}

func (p *player) matchRequest(l *link, d *digest) *expect {
	e := p.match(l, d.key(topicRequest), d)
	if e == nil && len(d.labels) > 0 {
		e = p.match(l, d.key(topicRequest).anyLSP(), d)
	}
	return e
}

func (p *player) hearRequest(l *link, d *digest, at time.Time, lastPiece func() *pcep.Item) {
	switch e := p.matchRequest(l, d); {
	case l.finished || l.saidClose:
		p.meet(e, d, at)
	case e == nil || p.over:
		if l.peerIncomplete || p.over {
			p.note(l, "refused a %v, which the capture does not hold", d)
		} else {
			p.diverge(l, p.firstAwaited(l, topicRequest), d, difference{field: fieldOf(d)}, "the peer sent a %v, which the capture does not hold", d)
		}
		if p.over || !p.stopped() {
			p.refuse(l, lastPiece())
		}
	default:
		if diff := compare(e, d, p.bindings); diff.found() {
			p.diverge(l, e, d, diff, "the peer sent its %v with %s", d, diff.text)
		}
		p.meet(e, d, at)
		for _, s := range p.unsent[e] {
			p.send(l, s, func(item *outItem) bool { return slices.Contains(item.cites, e) })
		}
		delete(p.unsent, e)
	}
}

// fieldOf returns the field by which a request is known.
func fieldOf(d *digest) string {
	if d.typ == pcep.MessagePCReq {
		return fieldDestinations
	}
	return fieldLSP
}

// hearError takes a PCErr that names no request of ours, and its expect or nil.
func (p *player) hearError(l *link, e *expect, d *digest, at time.Time) {
	if e != nil {
		p.meet(e, d, at)
		return
	}
	if id, ok := l.oldestPending(); ok && len(d.ids) == 0 {
		p.hearAnswer(l, id, d, nil, at)
		return
	}
	e = p.firstAwaited(l, topicError)
	if l.established {
		p.diverge(l, e, d, difference{field: fieldError}, "the peer sent %v, and the captured one did not", d)
		return
	}
	l.lost = true
	p.diverge(l, cmp.Or(e, p.firstAwaited(l, topicAccept)), d, difference{field: fieldError}, "the peer rejected our Open with %v", d)
	l.finish(false)
}

func (l *link) oldestPending() (oldest requestID, ok bool) {
	for id, a := range l.pending {
		if !ok || a.sent.Before(l.pending[oldest].sent) {
			oldest, ok = id, true
		}
	}
	return oldest, ok
}

// hearReport takes a report that answers nothing. It is never a divergence.
func (p *player) hearReport(l *link, e *expect, d *digest, at time.Time) {
	if e == nil && !d.sync {
		l.repeats++
	}
	if e != nil && e.lsp != nil && e.frame == e.lsp.first && !d.removed {
		if diff := p.bindings.compareLeaves(e.leaves, d.leaves, everyLeaf); diff.found() {
			p.note(l, "the peer reports %q with %s", d.name, diff.text)
		}
	}
	p.meet(e, d, at)
}
