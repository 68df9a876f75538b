package emulate

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A Capture collects what a tracker does not keep of a capture: the other objects of its reports, and
// the paths of its replies. The zero value is empty.
type Capture struct {
	patterns statesync.Patterns
	computed map[computedKey]state.Path
}

type computedKey struct {
	from, to netip.Addr
	setup    pcep.SetupType
}

// Subscriber returns what follows the pipeline that reads the capture.
func (c *Capture) Subscriber() pipeline.Subscriber {
	c.computed = map[computedKey]state.Path{}
	return pipeline.Subscriber{Item: c.patterns.Add, Change: func(e *state.Event) {
		if e.Kind != state.EventAnswer {
			return
		}
		q := e.Request
		for _, leaf := range q.Computed {
			if !q.P2MP && len(q.Leaves) == 1 {
				leaf.Address = q.Leaves[0].Address
			}
			c.computed[computedKey{q.Key.Root, leaf.Address, q.SetupType}] = leaf.Intended
		}
	}}
}

// Scenario returns the routers of the sessions that keep admits, as the tracker has them, without a script.
// A router keeps its LSPs after its session has ended. Its notes say where the routers differ from the real ones.
func (c *Capture) Scenario(t *state.Tracker, keep func(*state.Session) bool) (s *Scenario, notes []string, err error) {
	from := fromCapture{Capture: c, tracker: t, routers: map[netip.Addr]*scenario.Router{}, kept: map[int]bool{}}
	from.PCE = scenario.Speaker{Address: scenario.DefaultPCE, Open: scenario.Everything(build.DefaultKeepalive, build.DefaultDeadTimer, &pcep.P2MPCapable{})}
	for _, session := range t.Sessions() {
		if session.RolesKnown() && keep(session) {
			from.addSession(session)
		}
	}
	if len(from.Routers) == 0 {
		return nil, nil, errors.New("nothing to emulate: no session of the capture, or of the selection, shows which peer is the router")
	}
	for key, path := range c.computed {
		from.Paths = append(from.Paths, scenario.Path{From: key.from, To: key.to, Setup: key.setup, Hops: path.AppendHops(nil)})
	}
	from.addLSPs()
	from.addLabels()
	if from.uncertain > 0 {
		notes = append(notes, fmt.Sprintf("the capture may not show all about %d of the LSPs; they are reported as far as it does", from.uncertain))
	}
	if from.late > 0 {
		notes = append(notes, fmt.Sprintf("the capture lacks the Open of %d of the routers: they offer everything, and may have had more LSPs", from.late))
	}
	return &Scenario{&from.Scenario}, notes, nil
}

type fromCapture struct {
	*Capture
	scenario.Scenario
	tracker         *state.Tracker
	routers         map[netip.Addr]*scenario.Router
	kept            map[int]bool
	uncertain, late int
}

func (f *fromCapture) routerAt(a netip.Addr) *scenario.Router {
	return f.routers[f.tracker.Routers().Of(a)]
}

func (f *fromCapture) addSession(s *state.Session) {
	address := s.PCC().Addr.Addr()
	r := f.routerAt(address)
	if r == nil {
		r = &scenario.Router{Name: address.String()}
		r.Address, r.Open = address, scenario.Everything(build.DefaultKeepalive, build.DefaultDeadTimer)
		f.routers[f.tracker.Routers().Of(address)], f.Routers = r, append(f.Routers, r)
		if s.PCC().Offer == nil {
			f.late++
		}
	}
	if offer := s.PCC().Offer; offer != nil {
		r.Open = withoutSyncShortcuts(offer.Open)
	}
	if pcep.Find[*pcep.SpeakerEntityID](r.Open.TLVs) == nil {
		r.Open.TLVs = append(r.Open.TLVs, &pcep.SpeakerEntityID{ID: r.Name})
	}
	if offer := s.PCE().Offer; offer != nil {
		f.PCE.Open = withoutSyncShortcuts(offer.Open)
	}
	f.PCE.Address, f.kept[s.ID] = s.PCE().Addr.Addr(), true
}

// withoutSyncShortcuts returns a copy of an Open without the options of RFC 8232, since the emulator always syncs in full.
func withoutSyncShortcuts(captured *pcep.Open) *pcep.Open {
	open := *captured
	open.TLVs = nil
	for _, tlv := range captured.TLVs {
		switch tlv := tlv.(type) {
		case *pcep.DBVersion:
		case *pcep.StatefulCapability:
			own := *tlv
			own.IncludeDBVersion, own.TriggeredResync, own.DeltaSync, own.TriggeredInitialSync = false, false, false, false
			open.TLVs = append(open.TLVs, &own)
		default:
			open.TLVs = append(open.TLVs, tlv)
		}
	}
	return &open
}

// addLSPs gives each router one record of each LSP: a current one before a stale one, then the delegated one, then the latest.
func (f *fromCapture) addLSPs() {
	type id struct {
		router *scenario.Router
		plspID uint32
		name   string
	}
	rank := func(l *state.LSP) int {
		switch {
		case l.Stale:
			return 2
		case l.Delegated:
			return 0
		default:
			return 1
		}
	}
	lsps := slices.DeleteFunc(f.tracker.LSPs(), func(l *state.LSP) bool { return !f.kept[l.Session] })
	slices.SortStableFunc(lsps, func(a, b *state.LSP) int { return cmp.Or(rank(a)-rank(b), b.Last.Time.Compare(a.Last.Time)) })
	taken, current := map[id]bool{}, map[*scenario.Router]bool{}
	for _, l := range lsps {
		r, s := f.routerAt(l.PCC), f.tracker.Session(l.Session)
		name := cmp.Or(l.Name, fmt.Sprint("lsp-", l.PLSPID))
		if r == nil || taken[id{r, l.PLSPID, ""}] || taken[id{r, 0, name}] || l.Stale && current[r] {
			continue
		}
		taken[id{r, l.PLSPID, ""}], taken[id{r, 0, name}] = true, true
		current[r] = current[r] || !l.Stale && s.KnowsAllLSPs()
		r.LSPs = append(r.LSPs, f.lsp(l, name))
	}
}

func (f *fromCapture) lsp(l *state.LSP, name string) scenario.LSP {
	if l.Uncertain || l.Partial {
		f.uncertain++
	}
	plain := statesync.LSP(l, l.Instance)
	plain.Name, plain.Error = name, 0
	if plain.IDs.IsZero() {
		scenario.Identify(&plain, l.PLSPID)
	}
	for _, leaf := range plain.Leaves {
		hops := leaf.Intended
		if len(hops) == 0 {
			hops = leaf.Recorded
		}
		if len(hops) > 0 {
			f.Paths = append(f.Paths, scenario.Path{From: l.Root, To: leaf.Address, Setup: l.SetupType, Hops: hops})
		}
	}
	reports := statesync.Holdings{LSPs: []*state.LSP{l}}.Reports(f.tracker, &f.patterns)
	report := reports[slices.Index(l.Instances, l.Instance)]
	if l.P2MP { // its paths may not fit one message, and the leaves have them
		report.Objects = slices.DeleteFunc(slices.Clone(report.Objects), describesLeaves)
	}
	data, _ := report.Bytes() // without them it goes with the attributes that the tracker knows
	if data == nil {
		return scenario.LSP{LSP: plain, Captured: []pcep.Object{}}
	}
	return scenario.LSP{LSP: plain, Captured: pcep.Decode(data).Objects}
}

func describesLeaves(o pcep.Object) bool {
	switch o.(type) {
	case *pcep.P2MPEndPoints, *pcep.S2LS:
		return true
	default:
		_, isRoute := pcep.RouteOf(o)
		return isRoute
	}
}

func (f *fromCapture) addLabels() {
	var last *state.Label
	for _, l := range f.tracker.Labels() {
		r := f.routerAt(l.Node)
		if r == nil || !f.kept[l.Session] || !l.Forwards() {
			continue
		}
		if last == nil || last.Node != l.Node || last.Entry != l.Entry || last.Key != l.Key {
			r.Entries = append(r.Entries, scenario.Entry{LSP: statesync.LabelLSP(f.tracker, l.Key)})
		}
		e := &r.Entries[len(r.Entries)-1]
		e.Labels, last = append(e.Labels, statesync.Label(l)), l
	}
}
