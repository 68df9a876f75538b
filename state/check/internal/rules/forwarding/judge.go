package forwarding

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// A fault is what one trace shows to be wrong, under one rule.
type fault struct {
	Draft engine.Draft `json:"draft"`
	// Parts has the leaves, or the router that closes a loop, that no finding has named yet.
	Parts   []netip.Addr `json:"parts"`
	Cause   engine.Text  `json:"cause,omitempty"`
	Sources sources      `json:"sources"`
	// ByCleanup means that labels were taken away, as opposed to being wrong.
	ByCleanup bool      `json:"by_cleanup,omitzero"`
	First     time.Time `json:"first"` // the change after which it was first seen
	// Confirmed means that it was there when the root confirmed an update, and that nothing was asked since.
	Confirmed bool `json:"confirmed,omitzero"`
}

// A faultPart is one of the Parts of a fault.
type faultPart struct {
	Code string     `json:"code"`
	At   netip.Addr `json:"at"`
}

// A judgment is one look at the labels of an LSP.
type judgment struct {
	*engine.Context
	w        *watch
	trace    *state.Trace
	root     *state.Session
	inLabels map[netip.Addr][]uint32 // by router; made when first needed
}

// judge traces an LSP, and brings its suspected and its reported faults up to date.
func judge(c *engine.Context, w *watch, l *state.LSP) {
	w.Pacing = engine.Pacing{Since: c.Now.Time}
	j := judgment{Context: c, w: w, trace: c.Tracker.Trace(l), root: c.Tracker.Session(l.Session)}
	if j.root == nil {
		return
	}
	j.noteMended()
	looped := j.suspect(labelLoop, j.loops())
	holed := j.suspect(labelBlackHole, j.blackHoles())
	doubled := !looped && j.suspect(labelDuplicate, j.duplicates())
	if !holed && !looped && !doubled {
		w.Cleaned = time.Time{}
		clear(w.Removed)
		j.noteUnused()
	}
}

// suspect notes a fault, or that there is none under a rule. It reports whether there is one.
func (j *judgment) suspect(r *engine.Rule, f *fault) bool {
	w, old := j.w, j.w.Suspected[r.Code]
	if f == nil {
		delete(w.Suspected, r.Code)
		if old != nil && r == labelBlackHole {
			j.noteInterruption(old)
		}
		return false
	}
	f.First = w.Changed.Time
	// The second copy of a move lasts until the cleanup, which comes after the root's report.
	f.Confirmed = r != labelDuplicate && (w.Step == stepConfirmed || !f.ByCleanup && j.confirmedWithinSkew())
	if old != nil && slices.Contains(old.Parts, f.Parts[0]) {
		f.First, f.Draft.Since = old.First, old.Draft.Since
	}
	w.Suspected.Put(r.Code, f)
	return true
}

// confirmedWithinSkew reports whether the root's confirmation may have come after the latest change, by the clock of another file.
func (j *judgment) confirmedWithinSkew() bool {
	skew := j.Tracker.Skew()
	return skew > 0 && j.w.Confirmed.Frame != 0 && j.w.Changed.Time.Sub(j.w.Confirmed.Time) <= skew
}

// noteInterruption takes a black hole that was mended before it was reported.
func (j *judgment) noteInterruption(f *fault) {
	end := j.w.Changed
	if lasted := end.Time.Sub(f.First); j.w.Step != stepOther && lasted >= engine.SettleTime+j.Tracker.Skew() && len(f.Parts) > 0 && j.delivered(f.Parts[0]) {
		id := reportInterruption(j.Context, f, j.Sprintf("for up to %v, until %v", lasted, end))
		j.Recover(id, engine.Recovery{At: end, Leaves: f.Draft.Leaves, Final: true})
	}
}

func (j *judgment) delivered(leaf netip.Addr) bool {
	d := j.delivery(leaf)
	return d != nil && d.Result == state.ResultDelivered
}

func (j *judgment) delivery(leaf netip.Addr) *state.Delivery {
	all := j.trace.Deliveries
	if i, ok := slices.BinarySearchFunc(all, leaf, func(d state.Delivery, a netip.Addr) int { return d.Leaf.Address.Compare(a) }); ok {
		return &all[i]
	}
	return nil
}

// noteMended ends the parts of reported faults that are no longer there. One whose state is now unknown stays as it is.
func (j *judgment) noteMended() {
	if len(j.w.Reported) == 0 {
		return
	}
	looped := hasLoop(j.trace)
	j.w.endParts(j.Context, func(p faultPart) bool { return p.Code != labelLoop.Code && j.delivery(p.At) == nil }, true)
	j.w.endParts(j.Context, func(p faultPart) bool {
		if p.Code == labelLoop.Code {
			return !looped
		}
		return j.delivered(p.At)
	}, false)
}

func hasLoop(trace *state.Trace) (looped bool) {
	trace.Walk(func(s *state.Step) { looped = looped || s.Fault == state.FaultLoop })
	return looped
}

// endParts ends some parts of the reported faults, which were mended or else are gone.
func (w *watch) endParts(c *engine.Context, ended func(faultPart) bool, gone bool) {
	var byFault engine.Map[int, []netip.Addr]
	for part, number := range w.Reported {
		if ended(part) {
			byFault.Put(number, append(byFault[number], part.At))
			delete(w.Reported, part)
		}
	}
	for _, number := range slices.Sorted(maps.Keys(byFault)) {
		slices.SortFunc(byFault[number], netip.Addr.Compare)
		endFault(c, number, engine.Recovery{At: w.Changed, Leaves: byFault[number], Gone: gone})
	}
}

// unreported returns the leaves that no finding under a rule has named yet, and whose report the capture is sure of.
func (j *judgment) unreported(r *engine.Rule, leaves []netip.Addr) []netip.Addr {
	return slices.DeleteFunc(slices.Clone(leaves), func(a netip.Addr) bool {
		return j.w.Reported[faultPart{r.Code, a}] != 0 || !j.root.PCC().HeardSince(j.delivery(a).Leaf.Frame)
	})
}

func (j *judgment) newFault(r *engine.Rule, at culprit, leaves []netip.Addr) *fault {
	l := j.trace.LSP
	d := j.FlagAt(nil, 0, at.Moment, r).About(l.Key(), l.Name).Relate(l.Last.Frame)
	d.Session, d.PCC, d.Leaves = at.session, at.node, leaves
	d.Lasts, d.Since, d.Seen = true, cmp.Or(at.cleaned, j.w.Changed), j.w.Changed
	return &fault{Draft: *d, Parts: leaves, Sources: sources{Read: j.Now, Routers: []netip.Addr{l.PCC, at.node}, Changed: j.w.Changed}}
}

// A culprit is the message that is at fault.
type culprit struct {
	state.Moment
	session int
	node    netip.Addr
	cleanup bool
	cleaned state.Moment // when a cleanup took effect
}

func downloadOf(l *state.Label) culprit {
	return culprit{Moment: l.Asked, session: l.Session, node: l.Node}
}

func (r removal) culprit(node netip.Addr) culprit {
	return culprit{r.At, r.Session, node, true, r.Done}
}

func (j *judgment) loops() (f *fault) {
	j.trace.Walk(func(s *state.Step) {
		if f != nil || s.Fault != state.FaultLoop || s.Doubtful || j.w.Reported[faultPart{labelLoop.Code, s.Via.Node}] != 0 {
			return
		}
		f = j.newFault(labelLoop, downloadOf(s.Via), nil)
		f.Parts = []netip.Addr{s.Via.Node}
		f.Sources.add(s)
		ring := []string{j.Router(s.Router)}
		for p := s; p.Parent != nil; p = p.Parent {
			f.Draft.Involve(p.Via, p.In)
			ring = append(ring, j.Router(p.Parent.Router))
			if p.Parent.In != nil && p.Parent.In.Entry == s.In.Entry {
				break
			}
		}
		slices.Reverse(ring)
		f.Draft.Relate(s.In.Asked.Frame).Wordf("the labels of %v form a loop: %v sends label %d back to %v (%s).",
			j.trace.LSP, s.Parent.Router, s.Via.Value, s.Router, strings.Join(ring[:min(len(ring), 12)], " > "))
	})
	return f
}

func (j *judgment) duplicates() *fault {
	var doubled []netip.Addr
	for _, d := range j.trace.Deliveries {
		if d.Result == state.ResultDuplicated {
			doubled = append(doubled, d.Leaf.Address)
		}
	}
	doubled = j.unreported(labelDuplicate, doubled)
	if len(doubled) == 0 {
		return nil
	}
	first, second := j.secondArrival()
	if second == nil {
		return nil
	}
	if first.Via.Asked.Frame > second.Via.Asked.Frame {
		first, second = second, first
	}
	f := j.newFault(labelDuplicate, downloadOf(second.Via), doubled)
	f.Sources.add(first)
	f.Sources.add(second)
	f.Draft.Involve(first.Via, first.In, second.Via, second.In).Relate(first.Via.Asked.Frame).Wordf(
		"two copies of each packet of %v reach %s: %v gets label %d from %v, and label %d from %v.",
		j.trace.LSP, j.Leaves(doubled), second.Router, first.Via.Value, first.Parent.Router, second.Via.Value, second.Parent.Router)
	return f
}

// secondArrival returns two steps that certainly bring the packet to one router, the same entry or leaf.
func (j *judgment) secondArrival() (first, second *state.Step) {
	arrivals := map[netip.Addr]*state.Step{}
	j.trace.Walk(func(s *state.Step) {
		if second != nil || s.Via == nil || s.Doubtful || s.Fault != state.FaultNone && s.Fault != state.FaultMerge {
			return
		}
		router := j.Tracker.Routers().Of(s.Router)
		first = arrivals[router]
		if first != nil {
			second = s
		}
		arrivals[router] = s
	})
	return first, second
}
