package state_test

import (
	"fmt"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

func unnumbered(router string, link uint32) pcep.Subobject {
	return &pcep.Unnumbered{RouterID: addr(router), InterfaceID: link}
}

func host(router string, flags pcep.RecordFlags) pcep.Subobject {
	return &pcep.Prefix{Address: addr(router), PrefixLength: 32, Flags: flags}
}

// In these, x, y and z are link addresses.
func TestWhosePathItIs(t *testing.T) {
	isUp, isDown, active := synth.S2LS(synth.Up), synth.S2LS(synth.Down), synth.S2LS(synth.Active)
	const nodeID = 0x20
	for name, test := range map[string]struct {
		parts []synth.Part
		want  string
	}{
		"actual paths after a group that is down": {
			[]synth.Part{leaves(3, "b"), isUp, ero("x"), leaves(3, "c"), isDown, ero(""), active, rro("y")}, "b:active[y] c:down[]"},
		"the same without their own S2LS": {
			[]synth.Part{leaves(3, "b"), isUp, ero("x"), leaves(3, "c"), isDown, ero(""), rro("y")}, "b[y] c:down[]"},
		"a recorded path ends like an intended one": {
			[]synth.Part{leaves(3, "b c"), isUp, ero("x"), ero("y"), active, rro("a y")}, "b[x] c:active[a y]"},
		"one path ends on its leaf, and in the other's place": {
			[]synth.Part{leaves(3, "b c"), isUp, ero("a c"), ero("a x")}, "b[a x] c[a c]"},
		"a bud has no path of its own": {
			[]synth.Part{leaves(3, "b c"), isUp, ero("a b x")}, "b[a b] c[a b x]"},
		"a prefix is no leaf": {
			[]synth.Part{leaves(3, "b c"), isUp, &pcep.ERO{Subobjects: []pcep.Subobject{&pcep.Prefix{Address: addr("c"), PrefixLength: 24}}}, ero("x")}, "b[c] c[x]"},
		"hops name outgoing links": {
			[]synth.Part{leaves(3, "b c"), isUp, &pcep.ERO{Subobjects: []pcep.Subobject{unnumbered("a", 1)}},
				&pcep.ERO{Subobjects: []pcep.Subobject{unnumbered("a", 1), unnumbered("b", 2)}}}, "b[a] c[a b]"},
		"routers record their node ID and their interface": {
			[]synth.Part{leaves(3, "b"), isUp, &pcep.RRO{Subobjects: []pcep.Subobject{host("a", nodeID), host("x", 0), host("b", nodeID), host("y", 0)}}}, "b[a b]"},
		"one router records its node ID, and the next its interface": {
			[]synth.Part{leaves(3, "b"), isUp, &pcep.RRO{Subobjects: []pcep.Subobject{host("a", nodeID), host("y", 0)}}}, "b[a y]"},
	} {
		t.Run(name, func(t *testing.T) {
			c := synth.New()
			c.Synced(root, pce).Report(tree(1, "t", 1, synth.Up), test.parts)
			wantLSPs(t, c, "1 t "+test.want)
		})
	}
}

func TestABranchLeavesItsNodeByItsOwnLink(t *testing.T) {
	c := synth.New()
	c.Synced(root, pce).Report(tree(1, "t", 1, synth.Up), leaves(3, "b c"), synth.S2LS(synth.Up),
		&pcep.ERO{Subobjects: []pcep.Subobject{unnumbered("a", 2), host("b", 0)}},
		&pcep.SERO{Subobjects: []pcep.Subobject{unnumbered("a", 3), host("c", 0)}})
	all := track(t, c).LSPs()[0].Leaves()
	if link := all[1].Path().Parent().Last().ID; link != 3 || len(state.NewTree(all).Root.Children) != 1 {
		t.Errorf("the branch leaves by link %d, or its node is drawn twice", link)
	}
}

func TestInstancesThatComeAndGo(t *testing.T) {
	play := func(steps ...int) *synth.Capture { // a negative step removes that instance
		c := synth.New()
		s := c.Synced(root, pce)
		for i, step := range steps {
			flags, name := synth.Up, ""
			if step <= 0 {
				flags = synth.R
			}
			if i == 0 {
				name = "p"
			}
			s.Report(pointToPoint(1, name, uint16(max(step, -step)), flags), ero("z"))
		}
		return c
	}
	wantLSPs(t, play(1, 0), "1 p z[z]")
	wantLSPs(t, play(1, -1, 2), "1 p z[z]")
	wantLSPs(t, play(1, 2, 3, 4, 5, -5, -4, -3, -2), "1 p z[z]")
	var many, removals []int
	for id := 1; id <= 20; id++ {
		many, removals = append(many, id), append(removals, -id)
	}
	wantLSPs(t, play(append(many, removals...)...))
	wantLSPs(t, play(append(many, append(removals[:1:1], removals[2:]...)...)...), "1 p uncertain z[z]")
}

func TestReportsThatLeaveALeafOut(t *testing.T) {
	undelegated := synth.LSP(1, synth.N|synth.Up, synth.TreeID(root, 1, 1))
	c, s := twoTrees()
	s.Report(undelegated, group(4, "a").Intended(synth.Up))
	equal(t, doubtsOf(track(t, c))[:1], "one [leaf-omitted] a[] b[leaf-omitted]")
	s.Report(undelegated, group(4, "a", "b").Intended(synth.Up))
	equal(t, doubtsOf(track(t, c))[:1], "one [] a[] b[]")

	s.Report(tree(1, "one", 1, synth.Down), leaves(3, "a"), synth.S2LS(synth.Down), ero(""))
	wantLSPs(t, c, "1 one down a:down[] b:down[b]", "2 two c[c]")

	s.Update(srp(9), synth.LSP(1, synth.S), ero(""))
	s.Report(srp(9), tree(1, "one", 1, synth.Up), up("a"))
	wantLSPs(t, c, "1 one a[a]", "2 two c[c]")
}

func TestEveryPathOfAMultipathLSP(t *testing.T) {
	path := func(id uint32, tlvs ...pcep.TLV) *pcep.PathAttrib { return &pcep.PathAttrib{PathID: id, TLVs: tlvs} }
	c := synth.New()
	s := c.Synced(root, pce)
	s.Report(pointToPoint(1, "p", 1, synth.Up), path(1, &pcep.MultipathBackup{PureBackup: true}), ero("a z"),
		path(2, &pcep.MultipathWeight{Weight: 3}), ero("b z"), path(3), ero("c z"), path(3), rro("c d z"))
	var got []string
	for _, p := range track(t, c).Clone().LSPs()[0].Paths {
		got = append(got, fmt.Sprintf("%d x%d %v [%s] [%s]", p.ID, p.Weight, p.Backup, pathOf(p.Intended), pathOf(p.Recorded)))
	}
	equal(t, got, "1 x1 true [a z] []", "2 x3 false [b z] []", "3 x1 false [c z] [c d z]")
	wantLSPs(t, c, "1 p z[b z]")
	s.Report(pointToPoint(1, "p", 1, synth.Up), ero("a z"))
	if paths := track(t, c).LSPs()[0].Paths; paths != nil {
		t.Errorf("an LSP with one path has %d", len(paths))
	}
}

func TestWhatBecomesOfRequests(t *testing.T) {
	c := synth.New()
	s := c.Synced(root, pce)
	last := func() string {
		var r *state.Request
		feed(t, c, state.New(state.Options{OnEvent: func(e *state.Event) {
			if e.Kind == state.EventRequest {
				r = e.Request
			}
		}}).Apply)
		return fmt.Sprint(r.Outcome, " ", r.Effect, " ", r.Asked.Bandwidth.Value, " ", r.Reported.Bandwidth.Value, " ", r.ErrorInferred)
	}
	want := func(text string) {
		t.Helper()
		equal(t, []string{last()}, text)
	}
	s.Initiate(srp(1), synth.LSP(0, 0, synth.Name("p")), ero("z"), &pcep.Bandwidth{Bandwidth: 8})
	s.Report(srp(1), pointToPoint(1, "p\x00", 1, synth.Down), ero("z"), &pcep.Bandwidth{Bandwidth: 4})
	want("answered down 8 4 false")
	s.Report(pointToPoint(1, "", 1, synth.Up), ero("z"))
	want("answered up 8 4 false")
	if track(t, c).Session(1).LSPNamed("p") == nil {
		t.Error("the name is not found without its NUL")
	}

	s.Update(srp(2), synth.LSP(1, synth.D), ero("a z"))
	s.Report(srp(2), pointToPoint(1, "", 2, synth.GoingUp), ero("a z"))
	s.Report(pointToPoint(1, "", 1, synth.Up), ero("z"))
	s.Report(pointToPoint(1, "", 2, synth.R))
	s.Report(pointToPoint(1, "", 1, synth.Up), ero("z"))
	want("answered down 0 4 false") // the LSP is up, but not as it was asked

	s.Update(srp(3), synth.LSP(1, synth.D), ero("b z"))
	s.PCC.Error(9, 0)
	want("unanswered unknown 0 0 false")
	s.PCC.Error(3, 2)
	want("error unknown 0 0 true")

	s.Initiate(synth.RemoveSRP(4, pcep.SetupRSVPTE), synth.LSP(1, 0))
	s.Report(srp(1), pointToPoint(1, "", 1, synth.R))
	want("unanswered removed 0 0 false")
}

func TestGeneralizedEndPointsNameRootAndLeaves(t *testing.T) {
	c := synth.New()
	ends := &pcep.GeneralizedEndPoints{EndpointType: 1}
	for _, a := range []string{"q", "a", "b"} {
		ends.TLVs = append(ends.TLVs, &pcep.AddressTLV{Address: addr(a)})
	}
	c.Synced(root, pce).Request(synth.RP(1, 0, pcep.SetupRSVPTE), ends)
	if r := track(t, c).Session(1).Pending()[0]; !r.P2MP || r.Key.Root != addr("q") || len(r.Leaves) != 2 || r.Leaves[1].Address != addr("b") {
		t.Errorf("got %s", describe(r))
	}
}

func TestTheRootSwitchesAtTheUpdate(t *testing.T) {
	c := synth.New()
	r, b, d := c.Synced(root, pce), c.Synced(ip("b"), pce), c.Synced(ip("d"), pce)
	x := change{r: r}
	b.Download(centralTree, synth.In(1, 20))
	r.Download(centralTree, synth.Out(1, 20, ip("b")))
	x.reportTo("b")

	d.Download(centralTree, synth.In(1, 30))
	r.Download(centralTree, synth.Out(2, 30, ip("d")))
	x.reportTo("b", "d")
	equal(t, resultsOf(t, c), "b delivered", "d delivered")

	r.Download(centralTree, synth.Out(3, 21, ip("b"))) // which b lacks
	r.Report(synth.SRP(0, pcep.SetupPCECC), tree(1, "t", 1, synth.Up), up("b", "d"))
	equal(t, resultsOf(t, c), "b delivered", "d delivered")
	x.reportTo("b", "d")
	equal(t, resultsOf(t, c), "b lost", "d delivered")
}

func TestLabelsThatTwoPCEsAreToldOf(t *testing.T) {
	const standby = "10.0.0.101"
	sync := func(c *synth.Capture, pce string) *synth.Session {
		s := c.Session(ip("b"), pce)
		s.Report(synth.SRP(0, pcep.SetupPCECC), synth.LSP(1, synth.N|synth.S, synth.TreeID(root, 1, 1)), synth.In(1, 20))
		s.EndSync()
		return s
	}
	owner := func(c *synth.Capture) []string {
		return []string{fmt.Sprint(labelsOf(track(t, c)), " ", track(t, c).Labels()[0].PCE)}
	}

	c := synth.New()
	first := c.Synced(ip("b"), pce)
	first.Download(centralTree, synth.In(1, 20))
	sync(c, standby).PCC.RST()
	equal(t, owner(c), "[b in 20] "+pce)
	first.PCC.RST()
	second := sync(c, standby)
	equal(t, owner(c), "[b in 20] "+pce)
	second.Download(centralTree, synth.In(1, 20))
	equal(t, owner(c), "[b in 20] "+standby)

	c = synth.New() // no PCE is seen to claim it
	second = sync(c, standby)
	sync(c, pce)
	second.PCC.RST()
	equal(t, owner(c), "[b in 20] "+pce)
}
