package check_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// A world plays a healthy network into a capture, and keeps in plain maps what its routers then hold.
type world struct {
	*synth.Capture
	rng     *rand.Rand
	routers []*modelRouter
	names   int
	ccID    uint32
	// loseAt counts down the messages until the capture misses one. Zero is never.
	loseAt int
}

type modelRouter struct {
	address string
	session *synth.Session
	trees   []*modelTree
	plspID  uint32
	label   uint32
}

type modelTree struct {
	root       *modelRouter
	name       string
	plspID     uint32
	lspID      uint16
	setup      pcep.SetupType
	flags      synth.Flags
	parents    map[string]string // the topology that its paths follow
	leaves     map[string]bool   // whether each is up
	compressed bool
	entries    map[*modelRouter][]*pcep.CCI
}

const modelPCE = "192.0.2.100"

func newWorld(seed uint64) *world {
	w := &world{Capture: synth.New(), rng: rand.New(rand.NewPCG(seed, 0))}
	for i := range 7 {
		r := &modelRouter{address: fmt.Sprint("192.0.2.", i+1), label: 1000}
		r.session = w.Synced(r.address, modelPCE)
		w.routers = append(w.routers, r)
	}
	return w
}

func pick[T any](w *world, list []T) T { return list[w.rng.IntN(len(list))] }

func (w *world) send(from *synth.Peer, t pcep.MessageType, parts ...synth.Part) {
	w.loseAt--
	if w.loseAt == 0 {
		from.Lose()
	}
	if w.rng.IntN(3) == 0 && slices.ContainsFunc(parts, func(p synth.Part) bool { _, ok := p.([]synth.Part); return ok }) {
		from.Fragments(t, 2, parts...)
	} else {
		from.Send(t, parts...)
	}
}

// topology returns a random spanning tree from root.
func (w *world) topology(root *modelRouter) map[string]string {
	parents, placed := map[string]string{}, []string{root.address}
	for _, i := range w.rng.Perm(len(w.routers)) {
		if r := w.routers[i]; r != root {
			parents[r.address], placed = pick(w, placed), append(placed, r.address)
		}
	}
	return parents
}

func (t *modelTree) path(leaf string) string {
	if parent := t.parents[leaf]; parent != t.root.address {
		return t.path(parent) + " " + leaf
	}
	return leaf
}

func (t *modelTree) all() []string { return slices.Sorted(maps.Keys(t.leaves)) }

func (t *modelTree) group(leafType pcep.LeafType, leaves []string) synth.Group {
	g := synth.Group{Type: leafType, Root: t.root.address, Compressed: t.compressed}
	for _, leaf := range leaves {
		g.Paths = append(g.Paths, t.path(leaf))
	}
	return g
}

func (t *modelTree) lsp(more synth.Flags) *pcep.LSP {
	if t.compressed {
		more |= synth.E
	}
	return synth.LSP(t.plspID, t.flags|more, synth.TreeID(t.root.address, 1, t.lspID), synth.Name(t.name))
}

func (t *modelTree) delegated() bool { return t.flags&synth.D != 0 }

// report sends the status of some leaves, after an SRP with this ID.
func (w *world) report(t *modelTree, id uint32, flags synth.Flags, leafType pcep.LeafType, leaves []string) {
	if leafType == pcep.LeafModify && !t.delegated() {
		leafType = pcep.LeafKeep
	}
	var groups, actual []synth.Part
	up := slices.DeleteFunc(slices.Clone(leaves), func(l string) bool { return !t.leaves[l] })
	if len(up) > 0 {
		status := flags & (synth.Up | synth.GoingUp)
		groups = t.group(leafType, up).Intended(status)
		if w.rng.IntN(2) == 0 {
			actual = t.group(leafType, up).Recorded(status)
		}
	}
	if down := slices.DeleteFunc(slices.Clone(leaves), func(l string) bool { return t.leaves[l] }); len(down) > 0 {
		groups = append(groups, synth.Leaves(leafType, t.root.address, down...), synth.S2LS(synth.Down), synth.ERO())
	}
	w.send(t.root.session.PCC, pcep.MessagePCRpt, synth.SRP(id, t.setup), t.lsp(flags), append(groups, actual...))
}

// ask sends an update if the tree is delegated, and returns the ID for the report.
func (w *world) ask(t *modelTree, objects []synth.Part) uint32 {
	if !t.delegated() {
		return 0
	}
	id, lsp := t.root.session.NextID(), synth.LSP(t.plspID, synth.N|synth.D|synth.A)
	lsp.Compressed = t.compressed
	w.send(t.root.session.PCE, pcep.MessagePCUpd, synth.SRP(id, t.setup), lsp, objects)
	return id
}

func (w *world) create() {
	root := pick(w, w.routers[:3])
	w.names++
	root.plspID++
	t := &modelTree{
		root: root, name: fmt.Sprint("tree-", w.names), plspID: root.plspID, lspID: 1, flags: synth.N | synth.A | synth.D,
		setup: pick(w, []pcep.SetupType{pcep.SetupRSVPTE, pcep.SetupPCECC}), parents: w.topology(root),
		leaves: map[string]bool{}, compressed: w.rng.IntN(2) == 0,
	}
	for range 4 {
		t.leaves[pick(w, slices.Sorted(maps.Keys(t.parents)))] = true
	}
	root.trees = append(root.trees, t)
	var id uint32
	if w.rng.IntN(2) == 0 {
		id, t.flags = root.session.NextID(), t.flags|synth.C
		lsp := synth.LSP(0, synth.N|synth.A, synth.Name(t.name))
		lsp.Compressed = t.compressed
		w.send(root.session.PCE, pcep.MessagePCInitiate, synth.SRP(id, t.setup), lsp, t.group(pcep.LeafAdd, t.all()).Asked())
	}
	if t.setup == pcep.SetupPCECC {
		w.report(t, id, synth.GoingUp, pcep.LeafModify, t.all())
		w.download(t)
		id = w.ask(t, t.group(pcep.LeafModify, t.all()).Asked())
	}
	w.report(t, id, synth.Up, pcep.LeafModify, t.all())
}

// download gives each router of a tree a new forwarding entry, the root last, and returns the old ones.
func (w *world) download(t *modelTree) (old map[*modelRouter][]*pcep.CCI) {
	old, t.entries = t.entries, map[*modelRouter][]*pcep.CCI{}
	hops := strings.Fields(strings.Join(t.group(0, t.all()).Paths, " "))
	var visit func(r *modelRouter) uint32
	visit = func(r *modelRouter) uint32 {
		var entry []*pcep.CCI
		if r != t.root {
			r.label++
			w.ccID++
			entry = append(entry, synth.In(w.ccID, r.label))
		}
		for _, next := range w.routers {
			if t.parents[next.address] == r.address && slices.Contains(hops, next.address) {
				label := visit(next)
				w.ccID++
				entry = append(entry, synth.Out(w.ccID, label, next.address))
			}
		}
		t.entries[r] = entry
		w.instruct(t, r, synth.SRP(r.session.NextID(), t.setup), entry)
		return r.label
	}
	visit(t.root)
	return old
}

func (t *modelTree) labelLSP(flags synth.Flags) *pcep.LSP {
	return synth.LSP(t.plspID, synth.N|flags, synth.TreeID(t.root.address, 1, t.lspID))
}

func objectsOf(entry []*pcep.CCI) (objects []pcep.Object) {
	for _, cci := range entry {
		objects = append(objects, cci)
	}
	return objects
}

func (w *world) instruct(t *modelTree, r *modelRouter, srp *pcep.SRP, entry []*pcep.CCI) {
	w.send(r.session.PCE, pcep.MessagePCInitiate, srp, t.labelLSP(0), objectsOf(entry))
	w.send(r.session.PCC, pcep.MessagePCRpt, srp, t.labelLSP(0), objectsOf(entry))
}

func (w *world) cleanup(t *modelTree, entries map[*modelRouter][]*pcep.CCI) {
	for _, i := range w.rng.Perm(len(w.routers)) {
		if r := w.routers[i]; entries[r] != nil {
			w.instruct(t, r, synth.RemoveSRP(r.session.NextID(), t.setup), entries[r])
		}
	}
}

// change runs a change of a tree's shape between the download of its new labels and the cleanup of its old ones.
func (w *world) change(t *modelTree, announce func()) {
	if t.setup != pcep.SetupPCECC {
		announce()
		return
	}
	old := w.download(t)
	announce()
	w.cleanup(t, old)
}

func (w *world) graft(t *modelTree) {
	leaf := pick(w, slices.Sorted(maps.Keys(t.parents)))
	if _, has := t.leaves[leaf]; !has {
		t.leaves[leaf] = true
		w.change(t, func() {
			w.report(t, w.ask(t, t.group(pcep.LeafAdd, []string{leaf}).Asked()), synth.Up, pcep.LeafAdd, []string{leaf})
		})
	}
}

func (w *world) prune(t *modelTree) {
	if leaf := pick(w, t.all()); len(t.leaves) > 1 {
		delete(t.leaves, leaf)
		w.change(t, func() {
			id := w.ask(t, []synth.Part{synth.Leaves(pcep.LeafRemove, t.root.address, leaf), synth.ERO()})
			w.report(t, id, synth.Up, pcep.LeafRemove, []string{leaf})
		})
	}
}

func (w *world) flap(t *modelTree) {
	leaf := pick(w, t.all())
	t.leaves[leaf] = !t.leaves[leaf]
	w.report(t, 0, synth.Up, pcep.LeafModify, []string{leaf})
}

// move reroutes a whole tree: by make-before-break under RSVP-TE, and with new labels under PCECC.
func (w *world) move(t *modelTree) {
	t.parents = w.topology(t.root)
	for leaf := range t.leaves {
		t.leaves[leaf] = true
	}
	w.change(t, func() {
		id, old := w.ask(t, t.group(pcep.LeafModify, t.all()).Asked()), t.lsp(synth.R)
		if t.setup == pcep.SetupRSVPTE {
			t.lspID++
			defer w.removal(t, synth.SRP(0, t.setup), old)
		}
		w.report(t, id, synth.Up, pcep.LeafModify, t.all())
	})
}

func (w *world) removal(t *modelTree, srp *pcep.SRP, lsp *pcep.LSP) {
	w.send(t.root.session.PCC, pcep.MessagePCRpt, srp, lsp, synth.Leaves(pcep.LeafRemove, t.root.address, t.all()...), synth.S2LS(synth.Down), synth.ERO())
}

func (w *world) toggleDelegation(t *modelTree) {
	if t.flags&synth.C == 0 && t.setup == pcep.SetupRSVPTE {
		t.flags ^= synth.D
		w.report(t, 0, synth.Up, pcep.LeafModify, t.all())
	}
}

// remove tears a tree down. RFC 9050 shows its labels going both before it and after it.
func (w *world) remove(t *modelTree) {
	if w.rng.IntN(2) == 0 {
		w.cleanup(t, t.entries)
	} else {
		defer w.cleanup(t, t.entries)
	}
	srp := synth.SRP(0, t.setup)
	if t.flags&synth.C != 0 {
		srp = synth.RemoveSRP(t.root.session.NextID(), t.setup)
		w.send(t.root.session.PCE, pcep.MessagePCInitiate, srp, synth.LSP(t.plspID, synth.N))
	}
	w.removal(t, srp, t.lsp(synth.R))
	t.root.trees = slices.DeleteFunc(t.root.trees, func(other *modelTree) bool { return other == t })
}

// reconnect restarts a session. Meanwhile RSVP-TE trees may be lost or numbered anew.
func (w *world) reconnect() {
	r := pick(w, w.routers)
	r.session.PCC.Close(pcep.CloseUnexplained)
	w.Wait(5 * time.Second)
	r.session = w.Session(r.address, modelPCE)
	r.trees = slices.DeleteFunc(r.trees, func(t *modelTree) bool { return t.setup == pcep.SetupRSVPTE && w.rng.IntN(4) == 0 })
	var last *modelTree
	for _, t := range r.trees {
		if t.setup == pcep.SetupRSVPTE {
			if last != nil {
				last.plspID, t.plspID = t.plspID, last.plspID
			}
			last = t
		}
	}
	for _, t := range r.trees {
		w.report(t, 0, synth.Up|synth.S, pcep.LeafModify, t.all())
	}
	for _, t := range w.trees() {
		if entry := t.entries[r]; entry != nil {
			w.send(r.session.PCC, pcep.MessagePCRpt, synth.SRP(0, t.setup), t.labelLSP(synth.S), objectsOf(entry))
		}
	}
	r.session.EndSync()
}

func (w *world) trees() (all []*modelTree) {
	for _, r := range w.routers {
		all = append(all, r.trees...)
	}
	return all
}

// step plays one random change to its end.
func (w *world) step() {
	switch n, trees := w.rng.IntN(12), w.trees(); {
	case n < 2 || len(trees) == 0:
		w.create()
	case n == 2:
		w.reconnect()
	case n == 3:
		w.Wait(time.Duration(w.rng.IntN(100)) * time.Second)
	default:
		pick(w, []func(*modelTree){w.graft, w.graft, w.prune, w.flap, w.move, w.move, w.toggleDelegation, w.remove})(pick(w, trees))
	}
}

// facts lists what the routers hold, in the form of factsOf.
func (w *world) facts() (facts []string) {
	for _, t := range w.trees() {
		fact := fmt.Sprint("lsp ", t.root.address, " ", t.plspID, " ", t.name, " ", t.delegated())
		for _, leaf := range t.all() {
			if t.leaves[leaf] {
				fact += "; " + leaf + " up " + t.path(leaf)
			} else {
				fact += "; " + leaf + " down"
			}
		}
		facts = append(facts, fact)
		for r, entry := range t.entries {
			for _, cci := range entry {
				facts = append(facts, fmt.Sprint("label ", r.address, " ", cci.CCID, " ", cci.Label, " ", cci.Hop().Address, " ", t.root.address, " ", t.plspID, " installed"))
			}
		}
	}
	slices.Sort(facts)
	return facts
}
