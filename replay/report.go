package replay

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// diverge reports that the live peer did live where the captured one did e. Either may be nil for nothing.
func (p *player) diverge(l *link, e *expect, live *digest, diff difference, format string, args ...any) {
	d := Divergence{Session: l.number, Frame: max(p.reached, p.firstFrame), Cause: fmt.Sprintf(format, args...)}
	var captured *digest
	if e != nil {
		captured, d.Frame = e.digest, e.frame
	}
	if captured != nil || live != nil {
		d.Rows = sideBySide(captured, live, diff)
	}
	p.report(l, d)
}

func (p *player) report(l *link, d Divergence) {
	if p.over || p.stopped() {
		p.note(l, "after the verdict: %s", d.Cause)
		return
	}
	d.Reached = max(p.reached, p.firstFrame)
	if p.config.Clones > 1 {
		d.Clone = p.clone + 1
	}
	p.results.diverge(l.index, d, p.config.KeepGoing)
	if !p.config.KeepGoing {
		p.halt()
	}
}

// note logs a difference that is no divergence. Clones would only repeat it.
func (p *player) note(l *link, format string, args ...any) {
	if p.clone == 0 {
		p.results.note(l.number, fmt.Sprintf(format, args...))
	}
}

// noteOrDiverge reports a difference that only a strict play takes for a divergence.
func (p *player) noteOrDiverge(l *link, format string, args ...any) {
	if p.config.Strict && !l.lost {
		p.diverge(l, nil, nil, difference{}, format, args...)
	} else {
		p.note(l, format, args...)
	}
}

// fail ends the play, which could not be done.
func (p *player) fail(s *session, err error) {
	if s == nil {
		s = p.sessions[len(p.sessions)-1]
	}
	p.results.update(func() {
		if p.failure == nil {
			p.failure = &Failure{s.number, p.at.frame, err}
		}
	})
	p.halt()
}

// sumUpEarlier sums up the ended sessions of a PCC that has connected again, before the tracker hands their LSPs to the new one.
func (p *player) sumUpEarlier(l *link) {
	if p.asPCC() {
		return
	}
	for i := range p.links[:l.index] {
		switch old := &p.links[i]; {
		case old.pcc != l.pcc:
		case old.isOver() || old.session == l.previous:
			p.sumUp(old)
		case old.pce == l.pce && !l.pcc.IsLoopback(): // the capture does not show how it ended
			old.summedUp = true
		}
	}
}

// sumUp notes how the LSPs and unsolicited reports of a live PCC differed from the capture.
func (p *player) sumUp(l *link) {
	t := p.planner.tracks[l.number]
	if p.asPCC() || !l.established || l.summedUp || t == nil || !t.concluded {
		return
	}
	l.summedUp = true
	var extra, lacking, otherStatus []string
	for _, captured := range slices.SortedFunc(maps.Values(t.lsps), func(a, b *lsp) int { return a.serial - b.serial }) {
		live := cmp.Or(captured.twin.created, l.find(captured))
		if live != nil {
			live.paired = true
		}
		switch {
		case !captured.reported || captured.removed:
		case live != nil && live.record.Session > l.state.ID: // a later session has taken it over
		case live == nil || !l.has(live):
			lacking = append(lacking, captured.displayName())
		default:
			if text := finalStatusOf(live.record).differsFrom(captured.final); text != "" {
				otherStatus = append(otherStatus, fmt.Sprintf("%q %s", live.name, text))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.named)) {
		if live := l.named[name]; !live.paired && l.has(live) {
			extra = append(extra, name)
		}
	}
	if len(extra) > 0 {
		p.note(l, "the live PCC has %s that the capture does not: %s", count(len(extra), "extra LSP"), list(extra, strconv.Quote))
	}
	if len(lacking) > 0 {
		p.noteOrDiverge(l, "the live PCC did not report %s of the capture: %s", count(len(lacking), "LSP"), list(lacking, strconv.Quote))
	}
	if len(otherStatus) > 0 {
		p.noteOrDiverge(l, "at the end, %s", list(otherStatus, plain))
	}
	if l.repeats > 0 {
		p.note(l, "the live PCC sent %s more than the capture holds", count(l.repeats, "repeated or unsolicited report"))
	}
}
