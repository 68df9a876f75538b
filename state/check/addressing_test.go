package check_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state/check"
)

// A hopStyle is how label instructions name the link to the next router.
type hopStyle int

const (
	byRouter hopStyle = iota
	byLink
	byLinkOnBothEnds // the in-label names its interface too
	byLinkLocal      // the same, and every router has the same few addresses
	byRemoteUnnumbered
	byLocalUnnumbered
	hopStyles
)

// A layout is one random tree under central control. Router 0 is its root, and all count their labels from 9000.
type layout struct {
	*synth.Capture
	rng        *rand.Rand
	style      hopStyle
	ipv6       bool
	linkPaths  bool // reported paths name links, not routers
	partial    bool // some routers were not captured
	sessions   [layoutSize]*synth.Session
	nextLabel  [layoutSize]uint32
	leaves     []int
	parent     map[int]int
	ccID       uint32
	miswrite   func(router int, entry []*pcep.CCI) []*pcep.CCI
	generation map[int][]*pcep.CCI
}

const layoutSize = 9

func newLayout(seed uint64, style hopStyle, captured func(*rand.Rand) bool) *layout {
	rng := rand.New(rand.NewPCG(seed, uint64(style)))
	y := &layout{Capture: synth.New(), rng: rng, style: style, ipv6: rng.IntN(2) == 0, linkPaths: rng.IntN(3) == 0}
	for r := range layoutSize {
		in := y.Capture
		if r > 0 && !captured(rng) {
			in, y.partial = synth.New(), true
		}
		y.sessions[r] = in.Synced(y.router(r), y.router(99))
	}
	for _, r := range rng.Perm(layoutSize - 1)[:2+rng.IntN(4)] {
		y.leaves = append(y.leaves, r+1)
	}
	return y
}

func (y *layout) address(network, host int) string {
	if y.ipv6 {
		return fmt.Sprintf("2001:db8:%d::%d", network+1, host+1)
	}
	return fmt.Sprintf("10.0.%d.%d", network, host+1)
}

func (y *layout) router(r int) string { return y.address(0, r) }

// link returns a router's address on the link from its parent.
func (y *layout) link(r int) string { return y.address(1+y.parent[r], r) }

func (y *layout) route(leaf int) []int {
	if leaf == 0 {
		return nil
	}
	return append(y.route(y.parent[leaf]), leaf)
}

func (y *layout) children(r int) (children []int) {
	for _, leaf := range y.leaves {
		for _, hop := range y.route(leaf) {
			if y.parent[hop] == r && !slices.Contains(children, hop) {
				children = append(children, hop)
			}
		}
	}
	return children
}

func (y *layout) lsp(flags synth.Flags) *pcep.LSP {
	return synth.LSP(2, synth.N|flags, synth.TreeID(y.router(0), 1, 1), synth.Name("tv"))
}

// paths returns the END-POINTS, any status, and the paths.
func (y *layout) paths(status synth.Part) []synth.Part {
	var leaves []string
	var eros []synth.Part
	for _, leaf := range y.leaves {
		var hops []string
		for _, r := range y.route(leaf) {
			hops = append(hops, map[bool]string{false: y.router(r), true: y.link(r)}[y.linkPaths])
		}
		leaves, eros = append(leaves, y.router(leaf)), append(eros, synth.ERO(hops...))
	}
	return []synth.Part{synth.Leaves(modify, y.router(0), leaves...), status, eros}
}

// hopTLVs returns what the two ends of the link into a router say of it.
func (y *layout) hopTLVs(r int) (out, in []pcep.TLV) {
	at := func(a string) []pcep.TLV { return []pcep.TLV{&pcep.AddressTLV{Address: netip.MustParseAddr(a)}} }
	unnumbered := func(owner int) []pcep.TLV {
		id := netip.AddrFrom4([4]byte{10, 0, 0, byte(owner + 1)})
		return []pcep.TLV{&pcep.UnnumberedEndpoint{RouterID: id, InterfaceID: uint32(r)}}
	}
	switch y.style {
	case byLink:
		return at(y.link(r)), nil
	case byLinkOnBothEnds:
		return at(y.link(r)), at(y.link(r))
	case byLinkLocal:
		return at(fmt.Sprint("fe80::", 1+r%2)), at(fmt.Sprint("fe80::", 1+r%2))
	case byRemoteUnnumbered:
		return unnumbered(r), unnumbered(r)
	case byLocalUnnumbered:
		return unnumbered(y.parent[r]), unnumbered(r)
	default:
		return at(y.router(r)), nil
	}
}

// download gives a router and those behind it their entries, and returns its in-label.
func (y *layout) download(r int) uint32 {
	label := 9000 + y.nextLabel[r]
	y.nextLabel[r]++
	var entry []*pcep.CCI
	if _, in := y.hopTLVs(r); r != 0 {
		y.ccID++
		entry = append(entry, &pcep.CCI{CCID: y.ccID, Label: label, TLVs: in})
	}
	for _, child := range y.children(r) {
		out, _ := y.hopTLVs(child)
		value := y.download(child)
		y.ccID++
		entry = append(entry, &pcep.CCI{CCID: y.ccID, Out: true, Label: value, TLVs: out})
	}
	if y.miswrite != nil {
		entry = y.miswrite(r, entry)
	}
	if len(entry) > 0 {
		y.generation[r] = entry
		y.sessions[r].Download(y.lsp(0), objectsOf(entry))
	}
	return label
}

func (y *layout) reshape() {
	y.parent = map[int]int{}
	placed := []int{0}
	for _, r := range y.rng.Perm(layoutSize - 1) {
		y.parent[r+1], placed = placed[y.rng.IntN(len(placed))], append(placed, r+1)
	}
}

// build sets the tree up in its present shape, or moves it there.
func (y *layout) build() {
	root, old := y.sessions[0], y.generation
	y.generation = map[int][]*pcep.CCI{}
	if old == nil {
		root.Report(synth.SRP(0, pcecc), y.lsp(synth.D|synth.GoingUp), y.paths(synth.S2LS(synth.GoingUp)))
	}
	y.download(0)
	id := root.NextID()
	root.Update(synth.SRP(id, pcecc), y.lsp(synth.D), y.paths(nil))
	root.Report(synth.SRP(id, pcecc), y.lsp(synth.D|synth.Up), y.paths(synth.S2LS(synth.Up)))
	y.Wait(time.Duration(y.rng.IntN(3)) * 10 * time.Second)
	for _, r := range slices.Sorted(maps.Keys(old)) {
		y.sessions[r].Cleanup(y.lsp(0), objectsOf(old[r]))
	}
	y.Wait(2 * time.Minute)
}

// plant makes the next download cut one router off, and returns the leaves at and behind it.
func (y *layout) plant() (lost []string) {
	route := y.route(y.leaves[0])
	victim, noEntry := route[y.rng.IntN(len(route))], y.rng.IntN(2) == 0
	y.miswrite = func(r int, entry []*pcep.CCI) []*pcep.CCI {
		if r == victim && noEntry {
			return nil
		}
		if r == victim {
			entry[0].Label = 9500
		}
		return entry
	}
	for _, leaf := range y.leaves {
		if slices.Contains(y.route(leaf), victim) {
			lost = append(lost, y.router(leaf))
		}
	}
	slices.Sort(lost)
	return lost
}

func eachLayout(t *testing.T, captured func(*rand.Rand) bool, test func(y *layout) (complaint string)) {
	t.Helper()
	for style := range hopStyles {
		for seed := range uint64(60) {
			y := newLayout(seed, style, captured)
			if complaint := test(y); complaint != "" {
				t.Errorf("style %d, seed %d, links in paths %v, parents %v, leaves %v: %s", style, seed, y.linkPaths, y.parent, y.leaves, complaint)
				break
			}
		}
	}
}

func mostRouters(rng *rand.Rand) bool { return rng.IntN(5) > 0 }

func TestNoWayOfNamingLinksMakesAHealthyTreeLookBroken(t *testing.T) {
	eachLayout(t, mostRouters, func(y *layout) string {
		for range 3 {
			y.reshape()
			y.build()
		}
		return describe(findingsOf(y.Source(), check.Options{}, nil))
	})
}

// Where next hops name their routers and all were captured, the leaves are exact. Elsewhere there may be fewer, and never a wrong one.
func TestABlackHoleCutsOffTheLeavesBehindIt(t *testing.T) {
	eachLayout(t, func(rng *rand.Rand) bool { return rng.IntN(12) > 0 }, func(y *layout) string {
		if y.rng.IntN(2) == 0 {
			y.reshape()
			y.build()
		}
		y.reshape()
		want := y.plant()
		y.build()
		found := findingsOf(y.Source(), check.Options{}, nil)
		var got []string
		for _, f := range found {
			if f.Code != "label-black-hole" {
				return describe(found)
			}
			for _, leaf := range f.Leaves {
				got = append(got, leaf.String())
			}
		}
		exact := y.style == byRouter && !y.partial
		if slices.ContainsFunc(got, func(leaf string) bool { return !slices.Contains(want, leaf) }) || exact && (len(got) != len(want) || len(found) != 1 && !y.linkPaths) {
			return "want " + strings.Join(want, " ") + describe(found)
		}
		return ""
	})
}
