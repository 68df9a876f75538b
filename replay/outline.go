package replay

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// An outline gathers, on a planner's first pass, what a step may need to know of the rest of the capture.
type outline struct {
	plan     *Plan
	patterns statesync.Patterns // the reports before the play
	syncs    map[*track]*madeUpSync
	// renamed has the new names of Options.Names, and whether an LSP bears each.
	renamed map[string]bool
	aliased []*lsp // those that bear one unless a report names them
}

// A madeUpSync is what a PCC held when the play began.
type madeUpSync struct {
	reports []build.Message // of what the tracker knew then
	lsps    map[uint32]*lsp // what each PLSP-ID meant then, or first after that

	// After a late start, later reports show what was there before the capture.
	found []*foundLSP
	// late has those by PLSP-ID, and nil for an LSP that needs no report. It is nil unless the start is late.
	late map[uint32]*foundLSP
	// asked has the LSPs that the PCE updates or deletes before any report of them.
	asked map[uint32]build.LSP
}

// A foundLSP is an LSP that the capture reports without showing its creation.
type foundLSP struct {
	pattern statesync.Pattern // its first report
	root    netip.Addr
	leaves  []state.Leaf
	named   map[netip.Addr]bool // the leaves that some report has named
}

// makeOutline plans the whole capture once, and keeps none of the steps.
func (p *Plan) makeOutline() error {
	o := &outline{plan: p, syncs: map[*track]*madeUpSync{}, renamed: map[string]bool{}}
	for _, name := range p.options.Names {
		o.renamed[state.PlainName(name)] = false
	}
	planner := newPlanner(p, 0)
	planner.outlining, planner.outline = true, o
	for s := planner.nextStep(); s != nil; s = planner.nextStep() {
		if s.serial == 1 {
			p.firstFrame, p.start = s.frame, s.time
		}
		p.lastFrame = s.frame
		if s.isActive() {
			p.lastActive = max(p.lastActive, s.serial)
		}
	}
	if err := planner.source.err; err != nil {
		return err
	}
	o.noteUnusedNames()
	for _, t := range planner.started {
		p.sessions = append(p.sessions, t.session)
		if err := o.encodeSync(t); err != nil {
			return fmt.Errorf("making up the sync of session %d: %w", t.number, err)
		}
	}
	return nil
}

// isActive reports whether a step does more than end a session.
func (s *step) isActive() bool {
	switch s.action {
	case ActionConnect, ActionAccept, ActionSilence:
		return true
	case ActionSend:
		return typeOf(s.data) != pcep.MessageClose
	default:
		return false
	}
}

func (o *outline) note(format string, args ...any) {
	o.plan.notes = append(o.plan.notes, fmt.Sprintf(format, args...))
}

func (o *outline) addLSP(t *track, l *lsp) {
	if sync := o.syncs[t]; sync != nil && sync.late != nil && sync.lsps[l.plspID] == nil {
		sync.lsps[l.plspID] = l
	}
	if _, ok := o.plan.options.Names[defaultName(l.plspID)]; ok {
		o.aliased = append(o.aliased, l)
	}
}

// addName takes the first name of an LSP.
func (o *outline) addName(l *lsp, name string, later bool) {
	if later {
		o.plan.laterNames[l.serial] = name
	}
	if _, ok := o.renamed[name]; ok {
		o.renamed[name] = true
	}
}

func (o *outline) noteUnusedNames() {
	options := &o.plan.options
	for _, l := range o.aliased {
		o.renamed[state.PlainName(l.displayName())] = true
	}
	for _, old := range slices.Sorted(maps.Keys(options.Names)) {
		if !o.renamed[state.PlainName(options.Names[old])] && !options.Verbatim {
			o.note("no LSP in the capture is named %q", old)
		}
	}
}

// addItem takes each item while the PCC is played.
func (o *outline) addItem(t *track, phase phase, item *state.Item, d *digest) {
	switch sync := o.syncs[t]; {
	case phase == before:
		o.patterns.Add(item)
	case phase != during || sync == nil || sync.late == nil:
	case item.Action == state.ActionUpdate || item.Action == state.ActionDelete:
		sync.findAsked(item, d)
	case d.reportsLSP():
		created := len(item.Answers) > 0 && item.Answers[0].Action == state.ActionCreate
		sync.find(item, d, created)
	}
}

// beginSync lists what the tracker holds of a session.
func (o *outline) beginSync(t *track, tracker *state.Tracker, held statesync.Holdings) {
	sync := &madeUpSync{reports: held.Reports(tracker, &o.patterns), lsps: maps.Clone(t.lsps)}
	if t.conn.lacksOpen(t.pccSide) {
		sync.late, sync.asked = map[uint32]*foundLSP{}, map[uint32]build.LSP{}
		for plspID := range t.lsps {
			sync.late[plspID] = nil
		}
	}
	o.syncs[t] = sync
}

// find takes a report after a late start. An LSP that was not seen to be created, and a leaf
// that was not seen to be added, were there before, presumably as first reported.
func (s *madeUpSync) find(item *state.Item, d *digest, created bool) {
	l, known := s.late[d.plspID]
	if !known && (created || d.sync) {
		s.late[d.plspID] = nil
	} else if !known {
		l = &foundLSP{pattern: statesync.NewPattern(item), root: cmp.Or(d.source, d.tunnel.Sender), named: map[netip.Addr]bool{}}
		s.late[d.plspID], s.found = l, append(s.found, l)
	}
	if l == nil {
		return
	}
	for _, leaf := range d.leaves {
		if !l.named[leaf.Address] && leaf.Type != pcep.LeafAdd {
			l.leaves = append(l.leaves, leaf.Leaf)
		}
		l.named[leaf.Address] = true
	}
	if d.removed && d.tunnel.IsZero() {
		s.late[d.plspID] = nil
	}
}

// findAsked takes a request after a late start. Its LSP was there and delegated, even if no report of it follows.
func (s *madeUpSync) findAsked(item *state.Item, d *digest) {
	_, reported := s.late[d.plspID]
	if _, asked := s.asked[d.plspID]; reported || asked || d.plspID == 0 {
		return
	}
	l := build.LSP{PLSPID: d.plspID, Flags: build.Sync | build.Delegate, Root: item.Key.Root, IDs: d.tunnel}
	l.Setup, _ = item.SetupType()
	if item.P2MP() {
		l.Flags |= build.P2MP
	}
	if item.Action == state.ActionDelete {
		l.Flags |= build.Created
	}
	if l.IDs.IsZero() {
		l.IDs.Sender = l.Root
	}
	for _, leaf := range item.Leaves {
		if leaf.Type != pcep.LeafAdd {
			l.Leaves = append(l.Leaves, build.Leaf{Address: leaf.Address})
		}
	}
	s.asked[d.plspID] = l
}

// encodeSync gives a session the messages of its made-up sync, if it has one.
func (o *outline) encodeSync(t *track) error {
	sync := o.syncs[t]
	if sync == nil {
		return nil
	}
	for _, l := range sync.found {
		if l.pattern != nil {
			sync.reports = append(sync.reports, l.pattern.Report(build.LSP{Root: l.root, Leaves: statesync.Leaves(l.leaves)}))
		}
	}
	for _, plspID := range slices.Sorted(maps.Keys(sync.asked)) {
		if _, reported := sync.late[plspID]; !reported {
			sync.reports = append(sync.reports, build.Report(0, sync.asked[plspID]))
		}
	}
	o.note("session %d: the sync is made up from what is known of the PCC (%s)", t.number, count(len(sync.reports), "report"))
	for _, report := range sync.reports {
		item := pcep.NewItem(report.Type, report.Objects)
		name := o.plan.madeUpName(item.LSP.PLSPID)
		if l := sync.lsps[item.LSP.PLSPID]; l != nil {
			name = l.displayName()
		}
		if item.Name() == "" && !item.Has(pcep.ClassCCI) {
			item.LSP.TLVs = append(slices.Clip(item.LSP.TLVs), &pcep.SymbolicPathName{SymbolicName: name})
		}
		messages, err := report.Split(pcep.MaxLength)
		if err != nil {
			return err
		}
		t.sync, t.sends = append(t.sync, messages...), t.sends+len(messages)
	}
	return nil
}
