package forwarding

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// blackHoles makes one fault of all the leaves that newly get nothing, or returns nil.
func (j *judgment) blackHoles() *fault {
	var lost []netip.Addr
	var causes []string
	var culprits []culprit
	var drops []*state.Step
	visit := func(s *state.Step) {
		if leaves := j.unreported(labelBlackHole, s.CutsOff); len(leaves) > 0 {
			cause, at := j.explainDrop(s)
			drops = append(drops, s)
			lost, causes, culprits = append(lost, leaves...), append(causes, cause), append(culprits, at)
		}
	}
	j.trace.Walk(visit)
	if j.allCleanedUp() {
		visit(j.bareRoot())
	}
	if len(lost) == 0 {
		return nil
	}
	slices.SortFunc(lost, netip.Addr.Compare)
	f := j.newFault(labelBlackHole, culprits[0], lost)
	for i, at := range culprits {
		j.addDrop(f, drops[i])
		f.Draft.Relate(at.Frame)
		f.ByCleanup = f.ByCleanup || at.cleanup
	}
	const most = 3
	f.Cause = engine.Text(strings.Join(causes[:min(len(causes), most)], "; "))
	if len(causes) > most {
		f.Cause += engine.Text(j.Sprintf("; and so at %d more places", len(causes)-most))
	}
	f.Draft.Wordf("no traffic of %v reaches %s: %v.", j.trace.LSP, j.Leaves(lost), f.Cause)
	return f
}

// addDrop notes where a fault loses the packet, and whose tables show that.
func (j *judgment) addDrop(f *fault, s *state.Step) {
	at := s.Router
	if s.Via == nil && s.Parent != nil {
		at = s.Parent.Router
	}
	f.Sources.add(s)
	if s.Fault != state.FaultRefused {
		f.Sources.Lacking = append(f.Sources.Lacking, at)
	}
	d := f.Draft.Involve(s.Via, s.In)
	d.Routers = append(d.Routers, at)
	if s.Via != nil && s.In == nil {
		place := labelPlace{s.Router, s.Via.Value, false}
		d.Labels = append(d.Labels, engine.LabelAt{Router: s.Router, Value: s.Via.Value, CCID: j.w.Removed[place].CCID})
	}
}

// allCleanedUp reports whether the PCE has cleaned up every label of the LSP, which leaves nothing to trace.
func (j *judgment) allCleanedUp() bool {
	l := j.trace.LSP
	if j.trace.Root != nil || !l.Delegated || j.root.Uncertain() {
		return false
	}
	for place, gone := range j.w.Removed {
		if gone.Asked && place.Out && gone.Session == l.Session {
			return true
		}
	}
	return false
}

// bareRoot returns the step at which a root without labels loses the traffic of all leaves.
func (j *judgment) bareRoot() *state.Step {
	root := &state.Step{Router: j.trace.LSP.PCC, Fault: state.FaultNoLabel}
	for _, d := range j.trace.Deliveries {
		if d.Leaf.Status.IsUp() {
			root.CutsOff = append(root.CutsOff, d.Leaf.Address)
		}
	}
	return root
}

// explainDrop says why a packet is lost at a step, and which message is at fault.
func (j *judgment) explainDrop(s *state.Step) (string, culprit) {
	l := j.trace.LSP
	reported := culprit{Moment: l.Last, session: l.Session, node: l.PCC}
	switch {
	case s.Fault == state.FaultRefused:
		refused := cmp.Or(s.In, s.Via)
		return j.Sprintf("%v refused label %d in %v", refused.Node, refused.Value, refused.Last), downloadOf(refused)
	case s.Parent == nil:
		if gone, ok := j.removedOut(s.Router, netip.Addr{}); ok {
			return j.Sprintf("the root, %v, has had no out-label since the cleanup in %v", s.Router, gone.Moment), gone
		}
		return j.Sprintf("the root, %v, has no out-label", s.Router), reported
	case s.Via == nil:
		if gone, ok := j.removedOut(s.Parent.Router, s.Router); ok {
			return j.Sprintf("%v has had no out-label toward %v since the cleanup in %v", s.Parent.Router, s.Router, gone.Moment), gone
		}
		return j.Sprintf("%v has no out-label toward %v", s.Parent.Router, s.Router), entryOf(s.Parent, reported)
	}
	sends := j.Sprintf("%v sends label %d to %v", s.Parent.Router, s.Via.Value, s.Router)
	if gone, ok := j.w.Removed[labelPlace{s.Router, s.Via.Value, false}]; ok {
		return j.Sprintf("%s, where it was cleaned up in %v", sends, gone.At), gone.culprit(s.Router)
	}
	if s.Fault == state.FaultOtherLSP {
		return j.Sprintf("%s, where it belongs to %s", sends, j.Owner(s.In)), downloadOf(s.Via)
	}
	if own := j.inLabelsOn(s.Router); len(own) > 0 {
		return j.Sprintf("%s, which expects %s", sends, engine.List(own)), downloadOf(s.Via)
	}
	return sends + ", which has no label for this LSP", downloadOf(s.Via)
}

// entryOf returns the download of the entry by which a router forwards.
func entryOf(s *state.Step, otherwise culprit) culprit {
	if s.In != nil {
		return downloadOf(s.In)
	}
	if len(s.Next) > 0 && s.Next[0].Via != nil {
		return downloadOf(s.Next[0].Via)
	}
	return otherwise
}

// removedOut returns the latest cleanup of an out-label on a router, toward a next hop or any.
func (j *judgment) removedOut(node, toward netip.Addr) (latest culprit, ok bool) {
	routers := j.Tracker.Routers()
	for place, gone := range j.w.Removed {
		if place.Out && routers.Of(place.Router) == routers.Of(node) && engine.After(gone.At, latest.Moment) &&
			(!toward.IsValid() || routers.Of(gone.Hop) == routers.Of(toward)) {
			latest = gone.culprit(place.Router)
		}
	}
	return latest, latest.Frame != 0
}

func (j *judgment) inLabelsOn(node netip.Addr) []uint32 {
	routers := j.Tracker.Routers()
	if j.inLabels == nil {
		j.inLabels = map[netip.Addr][]uint32{}
		for _, l := range j.Tracker.LabelsOf(j.w.Key) {
			if !l.Out && l.Forwards() {
				j.inLabels[routers.Of(l.Node)] = append(j.inLabels[routers.Of(l.Node)], l.Value)
			}
		}
	}
	return j.inLabels[routers.Of(node)]
}
