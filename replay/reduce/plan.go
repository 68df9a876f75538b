package reduce

import "slices"

// A plan is what the survey has decided.
type plan struct {
	from, until int
	end         int // the frame of the last answer to what came before until
	sessions    map[int]bool
	subjects    []bool            // nil for all
	exchanges   map[exchange]bool // that are about no LSP
	needless    map[exchange]bool // deletions of all LSPs that removed none of the subjects
}

func (x *Extractor) plan() *plan {
	for key := range x.latest {
		x.endSilence(key)
	}
	for _, in := range x.sorter.inherited {
		x.uses[in.use] = -1
		if x.isNamed(in.session, in.name, in.plspID) {
			x.named[in.subject] = true
		}
	}
	for _, key := range x.pickedFragments {
		if r, known := x.sorter.fragments[key]; known {
			x.noteMatch(key.session, r, key.frame)
		}
	}
	p := &plan{from: x.from, until: x.until, end: x.until, sessions: map[int]bool{}, exchanges: map[exchange]bool{}}
	if x.selection.picksLSPs() {
		x.pick(p)
	} else {
		for session, c := range x.conns {
			p.sessions[session] = x.inScope(c)
		}
	}
	for s, frame := range x.lastAnswers {
		if p.subjects == nil || p.subjects[s] || s == 0 && len(p.exchanges) > 0 {
			p.end = max(p.end, frame)
		}
	}
	// Halfway through a resync the state is neither the old nor the new, so the excerpt begins before it.
	for session, list := range x.resyncs {
		for _, resync := range list {
			if p.sessions[session] && resync.first < x.from && x.from <= resync.last {
				p.from = min(p.from, resync.first)
			}
		}
	}
	return p
}

// pick fills in the LSPs that both Selection.LSP and Selection.Message want, and the sessions that they use.
func (x *Extractor) pick(p *plan) {
	table := x.sorter.subjects
	named, picked := make([]bool, len(table.all)), make([]bool, len(table.all))
	for s := range x.named {
		named[table.find(s)] = true
	}
	if x.selection.Message == nil {
		picked = named
	}
	for m := range x.matches {
		switch s := table.find(m.subject); {
		case x.selection.LSP != nil && (s == 0 || !named[s]):
		case s != 0:
			picked[s] = true
		default:
			p.sessions[m.session], p.exchanges[m.exchange] = true, true
		}
	}
	p.subjects = make([]bool, len(table.all))
	for s := range p.subjects {
		p.subjects[s] = s != 0 && picked[table.find(subject(s))]
	}
	p.needless = map[exchange]bool{}
	for e, removed := range x.deletions {
		p.needless[e] = len(removed) > 0 && !slices.ContainsFunc(removed, func(s subject) bool { return p.subjects[s] })
	}
	for u, first := range x.uses {
		if c := x.conns[u.session]; c != nil && p.subjects[u.subject] && first <= p.until && (u.labels || x.inScope(c)) {
			p.sessions[u.session] = true
		}
	}
}
