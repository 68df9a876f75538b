package replay

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// firstMadeUpID keeps the SRP-IDs of made-up requests apart from captured ones, since a PCC may repeat an old SRP-ID.
const firstMadeUpID = 0xf0000001

// A creationKey names an LSP that one PCE has created on one PCC.
type creationKey struct {
	pcc, pce netip.Addr
	name     string
}

// A restoration is a made-up request that brings back something that the PCE had made before the play.
type restoration struct {
	track           *track
	request, answer build.Message
	entry           int // orders labels as they were downloaded

	// The request is left out if the live PCC has this already:
	lsp   *lsp
	up    bool // and has it up
	ccIDs []uint32
}

// rememberCreation keeps, before the play, the captured request for each LSP that the PCE has created.
// A PCC may need the vendor's objects in it. The path is kept up to date from the reports.
func (p *planner) rememberCreation(t *track, item *state.Item) {
	key := creationKey{t.pcc, t.pce, item.LSPName}
	if len(item.Answers) > 0 && item.Answers[0].Action == state.ActionCreate {
		asked := creationKey{t.pcc, t.pce, item.Answers[0].Name} // the PCC may choose another name
		if data := p.creations[asked]; data != nil {
			delete(p.creations, asked)
			p.creations[key] = data
		}
	}
	switch item.Action {
	case state.ActionCreate:
		p.creations[key] = statesync.WithoutLeaves(item)
	case state.ActionReport:
		path := pcep.Find[*pcep.ERO](item.Objects)
		if p.creations[key] == nil || item.P2MP() || path == nil || len(path.Subobjects) == 0 {
			return
		}
		objects := pcep.Decode(p.creations[key]).Objects
		if old := pcep.Find[*pcep.ERO](objects); old != nil {
			old.Subobjects = path.Subobjects
			p.creations[key] = encode(build.New(pcep.MessagePCInitiate, objects...))
		}
	case state.ActionError:
		if len(item.Answers) > 0 && item.Answers[0].Action == state.ActionCreate {
			delete(p.creations, key)
		}
	case state.ActionRemoval:
		if item.Known != nil && len(item.Known.Instances) == 1 {
			delete(p.creations, key)
		}
	default:
	}
}

// restore makes up the exchanges that bring a lab's routers to where the PCE had them: first the LSPs that it had
// created, then its labels, and then the update that puts an LSP on its labels (RFC 9050 §5.5.1).
func (p *planner) restore(held map[int]statesync.Holdings) {
	var creations, labels, updates []*restoration
	for _, t := range p.started {
		if !t.synced { // the PCC is yet to say what it has
			continue
		}
		h, before := held[t.analyzed.Session], len(creations)+len(labels)
		for _, record := range h.LSPs {
			l, captured := t.lsps[record.PLSPID], p.creations[creationKey{t.pcc, t.pce, record.Name}]
			if l == nil || !record.Delegated {
				continue
			}
			answer := build.Report(0, statesync.LSP(record, record.Instance))
			if captured != nil || record.PCEInitiated {
				creations = append(creations, &restoration{track: t, request: creationOf(record, l, captured), answer: answer, lsp: l})
			}
			if record.SetupType == pcep.SetupPCECC && record.Status.IsUp() {
				updates = append(updates, &restoration{track: t, request: build.Update(0, askedLSP(record)), answer: answer, lsp: l, up: true})
			}
		}
		for _, entry := range h.Entries {
			labels = append(labels, p.downloadOf(t, entry))
		}
		if n := len(creations) + len(labels) - before; n > 0 {
			p.note("session %d: the LSPs and labels that the PCE had made are made again, unless the live PCC has them (%s)", t.number, count(n, "request"))
		}
		if n := len(p.analyzer.session(t.analyzed).Pending()); n > 0 {
			p.note("session %d: %s from before frame %d had no answer yet, and will not be sent again", t.number, count(n, "request"), p.now.frame)
		}
	}
	slices.SortStableFunc(labels, func(a, b *restoration) int { return a.entry - b.entry })
	for i, r := range slices.Concat(creations, labels, updates) {
		p.exchange(r, firstMadeUpID+uint32(i))
	}
	p.creations = nil
}

// askedLSP returns an LSP as a PCE would ask for it.
func askedLSP(record *state.LSP) build.LSP {
	l := statesync.LSP(record, record.Instance)
	l.Flags, l.Status, l.Error = l.Flags&^build.Created, pcep.StatusDown, 0
	for i := range l.Leaves {
		if leaf := &l.Leaves[i]; len(leaf.Intended) == 0 {
			leaf.Intended = leaf.Recorded
		}
	}
	return l
}

// creationOf returns the PCInitiate for an LSP as it now stands. The captured one, if there is any, gives all but a tree's leaves.
func creationOf(record *state.LSP, l *lsp, captured []byte) build.Message {
	asked := askedLSP(record)
	asked.Name, asked.IDs = l.displayName(), pcep.Identifiers{}
	asked.Attributes.BindingLabel, asked.Attributes.BindingSID = pcep.Optional[uint32]{}, netip.Addr{} // mostly the PCC's choice
	item := pcep.NewItem(pcep.MessagePCInitiate, pcep.Decode(captured).Objects)
	switch {
	case item.SRP == nil || item.LSP == nil:
		return build.Create(0, asked)
	case !record.P2MP:
		return build.New(item.Type, item.Objects...)
	}
	asked.Attributes = pcep.Attributes{}
	asked.Objects = slices.DeleteFunc(item.Objects, func(o pcep.Object) bool { return o == item.SRP || o == item.LSP })
	item.LSP.Compressed = false
	m := build.Create(0, asked)
	m.Objects[0], m.Objects[1] = item.SRP, item.LSP
	return m
}

func (p *planner) downloadOf(t *track, entry []*state.Label) *restoration {
	about, asked := statesync.LabelLSP(p.analyzer.tracker, entry[0].Key), statesync.Labels(entry)
	r := &restoration{track: t, answer: build.LabelReport(0, about, asked...), entry: entry[0].Entry}
	for i := range asked {
		r.ccIDs = append(r.ccIDs, asked[i].CCID)
		if asked[i].PCCAllocated {
			asked[i].Value = 0
		}
	}
	r.request = build.Download(0, about, asked...)
	return r
}

// exchange plans a made-up request and its answer as if they had been captured.
func (p *planner) exchange(r *restoration, srpID uint32) {
	t := r.track
	pcep.Find[*pcep.SRP](r.request.Objects).ID, pcep.Find[*pcep.SRP](r.answer.Objects).ID = srpID, srpID
	requests, requestErr := r.request.Split(pcep.MaxLength)
	answers, answerErr := r.answer.Split(pcep.MaxLength)
	if err := cmp.Or(requestErr, answerErr); err != nil {
		p.note("session %d: a %v can't be made up: %v", t.number, r.request.Type, err)
		return
	}
	p.restoring = &restoration{lsp: r.lsp, up: r.up, ccIDs: r.ccIDs}
	for _, data := range requests {
		p.followMessage(t, t.ours, data)
	}
	for _, data := range answers {
		p.followMessage(t, t.pccSide, data)
	}
	p.restoring = nil
}

// hasAlready reports whether the live PCC has what a made-up request would bring back.
func (p *player) hasAlready(l *link, r *restoration) bool {
	if r.lsp == nil {
		return !slices.ContainsFunc(r.ccIDs, func(id uint32) bool { return p.analyzer.tracker.Label(l.state, id, state.LSPKey{}) == nil })
	}
	live := cmp.Or(r.lsp.twin.created, l.find(r.lsp))
	return live != nil && l.has(live) && (!r.up || live.record.Status.IsUp())
}
