package outage

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Save returns all that the detector knows, for Load. Call it between two events, and before Finish.
func (d *Detector) Save() (json.RawMessage, error) {
	d.recheckInstances()
	w := &d.waiting
	s := &saver{lsps: map[*troubledLSP]int{}, holes: map[*hole]int{}, savedDetector: savedDetector{
		Now: saveMoment(d.now), Reviewed: d.reviewed, Swept: d.swept, Sessions: d.sessions, LastID: d.lastID,
		LastLoss: w.last, Recovered: w.recovered,
	}}
	for _, in := range d.open {
		s.Incidents = append(s.Incidents, savedIncident{
			ID: in.id, Losses: convert(in.losses, s.loss), Suspects: convert(in.suspects, savePart), StayedUp: in.stayedUp,
			Silent: convert(in.silent, func(r silentRoot) savedRoot { return savedRoot{r.router, r.session, r.failed} }),
		})
	}
	s.Waiting = convert(w.losses, s.loss)
	for _, t := range slices.SortedFunc(maps.Keys(d.lsps.all), func(a, b *troubledLSP) int {
		return cmp.Or(compareLeafIDs(leafID{lsp: a.key}, leafID{lsp: b.key}), strings.Compare(a.name, b.name))
	}) {
		s.lsp(t)
	}
	for _, id := range slices.SortedFunc(maps.Keys(d.leaving), compareLeafIDs) {
		s.Leaving = append(s.Leaving, savedLeaf{id.lsp.Root, id.lsp.PLSPID, id.leaf, d.leaving[id]})
	}
	var changed []leafID
	for key, set := range w.changed {
		for a := range set.Keys() {
			changed = append(changed, leafID{key, a})
		}
	}
	slices.SortFunc(changed, compareLeafIDs)
	for _, id := range changed {
		s.Changed = append(s.Changed, savedLeaf{Root: id.lsp.Root, PLSPID: id.lsp.PLSPID, Leaf: id.leaf})
	}
	return json.Marshal(&s.savedDetector)
}

func compareLeafIDs(a, b leafID) int {
	return cmp.Or(a.lsp.Root.Compare(b.lsp.Root), cmp.Compare(a.lsp.PLSPID, b.lsp.PLSPID), a.leaf.Compare(b.leaf))
}

// A saver numbers what several losses share.
type saver struct {
	savedDetector
	lsps  map[*troubledLSP]int
	holes map[*hole]int
}

func (s *saver) lsp(t *troubledLSP) int {
	if i, ok := s.lsps[t]; ok {
		return i
	}
	saved := savedLSP{Root: t.root, PLSPID: t.key.PLSPID, Name: []byte(t.name), PCC: t.pcc, P2MP: t.p2mp, Unwatched: saveMoment(t.unwatched)}
	for _, leaf := range slices.SortedFunc(maps.Keys(t.unsettled), netip.Addr.Compare) {
		saved.Unsettled = append(saved.Unsettled, savedUnsettled{leaf, saveRoute(t.unsettled[leaf])})
	}
	s.lsps[t], s.LSPs = len(s.LSPs), append(s.LSPs, saved)
	return s.lsps[t]
}

func (s *saver) loss(l *loss) savedLoss {
	if h := l.hole; h != nil && s.holes[h] == 0 {
		s.Holes = append(s.Holes, savedHole{h.router, saveMoment(h.fault), []byte(h.message)})
		s.holes[h] = len(s.Holes)
	}
	return savedLoss{
		LSP: s.lsp(l.lsp), Hole: s.holes[l.hole], Leaf: l.leaf,
		Start: saveMoment(l.Start), Until: saveMoment(l.Until), Learned: l.learned, Ending: l.Ending, Unwatched: l.Unwatched, Doubts: l.Doubts,
		Request: saveMoment(l.RestoredBy.Moment), RequestType: l.RestoredBy.Type, RequestID: l.RestoredBy.ID,
		Error: uint32(l.err.Code), RSVPCode: l.err.RSVP.Code, RSVPValue: l.err.RSVP.Value, ErrorNode: l.err.Node,
		Route: saveRoute(l.route), Fits: convert(l.fits, savePart), ToldTo: l.toldTo,
		Down: l.down, Dropped: l.dropped, InSync: l.inSync, MaybeNew: l.maybeNew, Dismissed: l.dismissed, Unplaced: l.unplaced,
	}
}

func savePart(p part) savedPart { return savedPart{p.a, p.b, p.label} }

func saveRoute(r route) savedRoute {
	return savedRoute{convert(r.parts, savePart), r.partial, r.byInterface}
}

// Load gives a new detector what another one saved. Its tracker must have been loaded from the same moment.
// The outages that were established are not announced again. After an error the detector is unchanged.
func (d *Detector) Load(section []byte) error {
	if len(section) == 0 {
		return nil
	}
	l := loader{Detector: New(d.tracker, d.opts)}
	err := json.Unmarshal(section, &l.saved)
	if err == nil {
		err = l.load()
	}
	if err != nil {
		return fmt.Errorf("outages: %w", err)
	}
	*d = *l.Detector
	return nil
}

type loader struct {
	*Detector
	saved    savedDetector
	troubled []*troubledLSP
	holes    []*hole
}

func (l *loader) load() (err error) {
	s, w := &l.saved, &l.waiting
	l.now, l.reviewed, l.swept, l.sessions, l.lastID = l.moment(s.Now), s.Reviewed, s.Swept, s.Sessions, s.LastID
	l.troubled = convert(s.LSPs, l.lsp)
	l.holes = convert(s.Holes, func(h savedHole) *hole {
		return &hole{l.tracker.Routers().Of(h.Router), l.moment(h.Fault), string(h.Message)}
	})
	for _, saved := range s.Incidents {
		if err := l.incident(saved); err != nil {
			return fmt.Errorf("outage %d: %w", saved.ID, err)
		}
	}
	if w.losses, err = l.losses(s.Waiting, nil); err != nil {
		return err
	}
	if len(w.losses) > 0 {
		w.first, w.last, w.recovered = w.losses[0].learned, s.LastLoss, s.Recovered
	}
	for _, leaf := range s.Leaving {
		l.leaving[l.leafID(leaf)] = leaf.Asked
	}
	for _, leaf := range s.Changed {
		w.noteChanged(l.leafID(leaf))
	}
	for _, t := range l.troubled {
		if len(t.losses)+len(t.unsettled) > 0 {
			l.lsps.add(t)
		}
	}
	return nil
}

func (l *loader) leafID(s savedLeaf) leafID {
	return leafID{l.canonical(state.LSPKey{Root: s.Root, PLSPID: s.PLSPID}), s.Leaf}
}

func (l *loader) moment(m savedMoment) state.Moment {
	return state.Moment{Frame: l.tracker.Renumbered(m.Frame), Time: m.Time}
}

// part names the routers as the loading tracker does, whose hosts may differ.
func (l *loader) part(p savedPart) part {
	a, b := l.tracker.Routers().Of(p.A), l.tracker.Routers().Of(p.B)
	switch {
	case !a.IsValid():
		return part{label: p.Label}
	case !b.IsValid() || a == b:
		return part{a: a}
	default:
		return linkBetween(a, b)
	}
}

func (l *loader) parts(saved []savedPart) []part { return once(convert(saved, l.part)) }

func (l *loader) route(r savedRoute) route {
	return route{convert(r.Parts, l.part), r.Partial, r.ByInterface}
}

func (l *loader) lsp(s savedLSP) *troubledLSP {
	t := &troubledLSP{
		key: l.canonical(state.LSPKey{Root: s.Root, PLSPID: s.PLSPID}), root: s.Root, name: string(s.Name), pcc: s.PCC, p2mp: s.P2MP,
		unwatched: l.moment(s.Unwatched), losses: map[netip.Addr]*loss{}, unsettled: map[netip.Addr]route{},
	}
	for _, u := range s.Unsettled {
		t.unsettled[u.Leaf] = l.route(u.Route)
	}
	return t
}

func (l *loader) incident(s savedIncident) (err error) {
	if s.ID < 1 || s.ID > l.lastID || len(l.open) > 0 && s.ID <= l.open[len(l.open)-1].id {
		return errors.New("its number is out of order")
	}
	if len(s.Losses) == 0 {
		return errors.New("it has no leaves")
	}
	in := &incident{id: s.ID, suspects: l.parts(s.Suspects), stayedUp: s.StayedUp}
	for _, r := range s.Silent {
		if router := l.tracker.Routers().Of(r.Router); slices.Contains(in.suspects, part{a: router}) {
			in.silent = append(in.silent, silentRoot{router, r.Session, r.Failed})
		}
	}
	if in.losses, err = l.losses(s.Losses, in); err != nil {
		return err
	}
	for _, lost := range in.losses {
		if lost.Ending == EndingNone {
			in.open++
		}
	}
	l.open = append(l.open, in)
	l.ended += in.endedLosses()
	l.completed = l.completed || in.open == 0
	return nil
}

func (l *loader) losses(saved []savedLoss, in *incident) (losses []*loss, err error) {
	for _, s := range saved {
		switch {
		case s.LSP < 0 || s.LSP >= len(l.troubled) || s.Hole < 0 || s.Hole > len(l.holes):
			return nil, fmt.Errorf("leaf %v refers to an LSP or black hole that is not listed", s.Leaf)
		case s.Ending > EndingUnknown || s.Doubts > allDoubts || s.Unwatched < 0:
			return nil, fmt.Errorf("leaf %v has a value that is out of range", s.Leaf)
		}
		lost := &loss{
			Span: Span{
				Start: l.moment(s.Start), Until: l.moment(s.Until), Ending: s.Ending, Unwatched: s.Unwatched, Doubts: s.Doubts,
				RestoredBy: Request{l.moment(s.Request), s.RequestType, s.RequestID},
			},
			lsp: l.troubled[s.LSP], leaf: s.Leaf, learned: s.Learned, route: l.route(s.Route), fits: l.parts(s.Fits), incident: in,
			err:  Error{pcep.LSPError(s.Error), pcep.RSVPError{Code: s.RSVPCode, Value: s.RSVPValue}, s.ErrorNode},
			down: s.Down, dropped: s.Dropped, toldTo: s.ToldTo, inSync: s.InSync, maybeNew: s.MaybeNew, dismissed: s.Dismissed, unplaced: s.Unplaced,
		}
		if s.Hole > 0 {
			lost.cause, lost.hole = CauseBlackHole, l.holes[s.Hole-1]
		}
		if in == nil || lost.Ending == EndingNone {
			lost.lsp.losses[lost.leaf] = lost
		}
		losses = append(losses, lost)
	}
	return losses, nil
}
