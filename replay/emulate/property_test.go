package emulate

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

const modelRouters = 12

// A model writes a random scenario, and keeps what must be true after it.
type model struct {
	*rand.Rand
	text   strings.Builder
	lsps   map[string]*modelLSP
	failed map[[2]int]bool
	names  int
}

// A modelLSP takes its paths from a tree that spans all routers, so that they never loop or merge.
type modelLSP struct {
	root        int
	setup       string
	tree, local bool
	parent      map[int]int
	leaves      map[int]bool // true if the leaf itself has failed
}

func routerAddress(n int) string { return fmt.Sprint("192.0.2.", n+1) }

func (l *modelLSP) hops(leaf int) (hops []int) {
	for ; leaf != l.root; leaf = l.parent[leaf] {
		hops = append([]int{leaf}, hops...)
	}
	return hops
}

func (l *modelLSP) path(leaf int) string {
	var words []string
	for _, hop := range l.hops(leaf) {
		if l.setup == "sr" {
			words = append(words, fmt.Sprint(16000+hop, "@R", hop))
		} else {
			words = append(words, fmt.Sprint("R", hop))
		}
	}
	return strings.Join(words, " ")
}

func (l *modelLSP) paths(leaves ...int) string {
	if !l.tree {
		return "path: " + l.path(leaves[0])
	}
	var paths []string
	for _, leaf := range leaves {
		paths = append(paths, l.path(leaf))
	}
	return "paths: [" + strings.Join(paths, ", ") + "]"
}

func (l *modelLSP) sortedLeaves() []int { return slices.Sorted(maps.Keys(l.leaves)) }

func (m *model) span(l *modelLSP) {
	order := slices.Insert(slices.DeleteFunc(m.Perm(modelRouters), func(n int) bool { return n == l.root }), 0, l.root)
	l.parent = map[int]int{}
	for i := 1; i < len(order); i++ {
		l.parent[order[i]] = order[m.IntN(i)]
	}
}

// newLSP returns the name of a new LSP, and its keys.
func (m *model) newLSP(root int, local bool, setups ...string) (name, keys string) {
	l := &modelLSP{root: root, local: local, setup: setups[m.IntN(len(setups))], leaves: map[int]bool{}}
	l.tree = l.setup != "sr" && m.IntN(4) > 0
	m.span(l)
	for len(l.leaves) == 0 || l.tree && m.IntN(4) > 0 {
		l.leaves[(root+1+m.IntN(modelRouters-1))%modelRouters] = false
	}
	m.names++
	name = fmt.Sprint("lsp-", m.names)
	m.lsps[name] = l
	return name, fmt.Sprintf("setup: %s, %s, compressed: %v, bandwidth: %dM", l.setup, l.paths(l.sortedLeaves()...), l.tree && m.IntN(2) == 0, m.IntN(100))
}

func (m *model) line(format string, args ...any) { fmt.Fprintf(&m.text, format+"\n", args...) }

func newModel(seed uint64, steps int) *model {
	m := &model{Rand: rand.New(rand.NewPCG(seed, 16)), lsps: map[string]*modelLSP{}, failed: map[[2]int]bool{}}
	m.line("timeout: %v\npce: {fragments: %d}\nrouters:", patience, 1+m.IntN(6))
	for n := range modelRouters {
		m.line("  R%d:\n    address: %s\n    fragments: %d", n, routerAddress(n), 1+m.IntN(6))
		if m.IntN(4) == 0 {
			name, keys := m.newLSP(n, true, "rsvp-te", "sr", "pcecc")
			m.line("    lsps: {%s: {%s}}", name, keys)
		}
	}
	m.line("steps:")
	for range steps {
		m.step()
	}
	return m
}

func (m *model) step() {
	names, root := slices.Sorted(maps.Keys(m.lsps)), m.IntN(modelRouters)
	switch kind := m.IntN(16); {
	case kind < 2 || len(names) == 0:
		name, keys := m.newLSP(root, false, "rsvp-te", "sr", "pcecc", "pcecc")
		m.line("  - create: {lsp: %s, router: R%d, %s, allocate: %s}", name, root, keys, m.side())
	case kind == 2:
		name, keys := m.newLSP(root, true, "rsvp-te", "sr")
		m.line("  - create: {lsp: %s, router: R%d, %s, by: pcc}", name, root, keys)
	case kind == 3:
		m.line("  - close: {router: R%d, by: %s}\n  - expect: {router: R%[1]d, session: up}", root, m.side())
	case kind == 4:
		m.line("  - request: {router: R%d, leaves: R%d R%d}", root, (root+1)%modelRouters, (root+2)%modelRouters)
	default:
		name := names[m.IntN(len(names))]
		m.change(name, m.lsps[name])
	}
}

func (m *model) side() string { return []string{"pcc", "pce"}[m.IntN(2)] }

func (m *model) change(name string, l *modelLSP) {
	by, leaves := "pce", l.sortedLeaves()
	if l.setup != "pcecc" {
		by = m.side()
	}
	leaf, other := leaves[m.IntN(len(leaves))], (l.root+1+m.IntN(modelRouters-1))%modelRouters
	failed, present := l.leaves[other]
	switch kind := m.IntN(8); {
	case kind < 2 && l.tree && !present:
		l.leaves[other] = failed
		m.line("  - graft: {lsp: %s, %s, by: %s, allocate: %s}", name, l.paths(other), by, m.side())
	case kind == 2 && len(leaves) > 1 && !l.leaves[leaf]:
		delete(l.leaves, leaf)
		m.line("  - prune: {lsp: %s, leaves: R%d, by: %s}", name, leaf, by)
	case kind == 3:
		l.leaves[leaf] = !l.leaves[leaf]
		m.line("  - %s: {lsp: %s, leaves: R%d}", failOrRestore(l.leaves[leaf]), name, leaf)
	case kind == 4:
		link := [2]int{min(leaf, l.parent[leaf]), max(leaf, l.parent[leaf])}
		m.failed[link] = !m.failed[link]
		m.line("  - %s: {link: R%d R%d}", failOrRestore(m.failed[link]), leaf, l.parent[leaf])
	case kind == 5 && !l.local:
		delete(m.lsps, name)
		m.line("  - delete: %s", name)
	case kind == 5 && l.setup != "pcecc":
		m.line("  - revoke: {lsp: %s, by: %s}\n  - delegate: {lsp: %[1]s, by: %[3]s}", name, m.side(), m.side())
	default:
		// The controller can't see a reroute that changes nothing, and would run ahead of it.
		before := l.paths(leaves...)
		for m.span(l); by == "pcc" && l.paths(leaves...) == before; {
			m.span(l)
		}
		m.line("  - reroute: {lsp: %s, %s, by: %s}", name, l.paths(leaves...), by)
	}
}

func failOrRestore(failed bool) string {
	if failed {
		return "fail"
	}
	return "restore"
}

// want returns each leaf with its status and path, and each router that has an in-label.
func (m *model) want() (facts []string) {
	for name, l := range m.lsps {
		for leaf, down := range l.leaves {
			from, path := l.root, ""
			for _, hop := range l.hops(leaf) {
				down = down || m.failed[[2]int{min(from, hop), max(from, hop)}]
				from, path = hop, path+" "+routerAddress(hop)
				if l.setup == "pcecc" {
					facts = append(facts, fmt.Sprint(name, " has a label on ", routerAddress(hop)))
				}
			}
			facts = append(facts, fmt.Sprint(name, " from ", routerAddress(l.root), " by", path, " is down: ", down))
		}
	}
	slices.Sort(facts)
	return slices.Compact(facts)
}

func factsOf(t *state.Tracker) (facts []string) {
	for _, l := range t.LSPs() {
		for _, leaf := range l.Leaves() {
			path := ""
			for _, hop := range leaf.Path().AppendHops(nil) {
				path += " " + hop.Address.String()
			}
			facts = append(facts, fmt.Sprint(l.Name, " from ", l.Root, " by", path, " is down: ", !leaf.Status.IsUp()))
		}
		for _, d := range t.Trace(l).Deliveries {
			if l.SetupType == pcep.SetupPCECC && d.Result != state.ResultDelivered {
				facts = append(facts, fmt.Sprint(l.Name, " is ", d.Result, " at ", d.Leaf.Address))
			}
		}
	}
	for _, l := range t.Labels() {
		if !l.Out {
			facts = append(facts, fmt.Sprint(t.NameOf(l), " has a label on ", l.Node))
		}
	}
	slices.Sort(facts)
	return facts
}

// TestRandomScenarios lets the two emulators play to each other, each with its own view of the conversation.
func TestRandomScenarios(t *testing.T) {
	t.Parallel()
	for seed := range uint64(40) {
		m := newModel(seed, 30)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			defer func() {
				if t.Failed() {
					t.Log(m.text.String())
				}
			}()
			tracker, found := analyze(t, written(t, read(t, m.text.String())))
			found = slices.DeleteFunc(found, func(f string) bool { return strings.HasPrefix(f, "session-flapping") }) // as the steps say
			if len(found) > 0 {
				t.Errorf("check finds %q", found)
			}
			if got, want := factsOf(tracker), m.want(); !slices.Equal(got, want) {
				t.Errorf("got\n\t%s\nwant\n\t%s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
			}
		})
	}
}
