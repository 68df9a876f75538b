package outage_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/outage"
)

const second = time.Second

// start returns a tree of root r that has been up for a while.
func start() (*synth.Capture, *tree) {
	c := synth.New()
	tv := synced(c, "r", "tv", "a", "a b", "a b c", "a d")
	c.Wait(100 * second)
	return c, tv
}

func TestEachLeafHasItsOwnTime(t *testing.T) {
	c, tv := start()
	frame := tv.down("b c")
	c.Wait(20 * second)
	tv.up("a b")
	c.Wait(30 * second)
	asked := tv.Update(synth.SRP(14, 0), tv.lsp(0), tv.group(pcep.LeafModify, "a d c").Asked())
	tv.Report(synth.SRP(14, 0), tv.lsp(synth.Up), tv.group(pcep.LeafModify, "a d c").Intended(synth.GoingUp))
	tv.up("a d c")

	o := want(t, c, "tv[b c] 50s restored: a-b b")[0]
	if o.Start.Frame != frame || o.StayedUp != 2 || o.RestoredBy.ID != 14 || o.RestoredBy.Frame != asked {
		t.Errorf("got %+v", o)
	}
	if b := o.LSPs[0].Leaves[0]; b.Duration().Round(second) != 20*second || b.RestoredBy.Type != 0 {
		t.Errorf("leaf b: %+v", b)
	}
}

func TestWhatIsNoOutage(t *testing.T) {
	srp := synth.SRP(7, 0)
	for name, act := range map[string]func(*synth.Capture, *tree){
		"prune": func(_ *synth.Capture, tv *tree) {
			tv.Report(tv.lsp(synth.Up), tv.without(pcep.LeafRemove, synth.Down, "c"))
		},
		"slow prune": func(c *synth.Capture, tv *tree) {
			tv.Update(srp, tv.lsp(0), synth.Leaves(pcep.LeafRemove, tv.PCC.Addr, ip("c")), synth.ERO())
			tv.Report(srp, tv.lsp(synth.Up), tv.without(pcep.LeafModify, synth.GoingDown, "c"))
			tv.down("c")
			c.Wait(10 * second)
			tv.Report(tv.lsp(synth.Up), tv.without(pcep.LeafRemove, synth.Down, "c"))
		},
		"slow deletion": func(c *synth.Capture, tv *tree) {
			tv.Initiate(synth.RemoveSRP(7, 0), synth.LSP(1, synth.N))
			tv.down("a b c d")
			c.Wait(10 * second)
			tv.Report(synth.RemoveSRP(7, 0), tv.lsp(synth.R))
		},
		"deletion by the root in two steps": func(_ *synth.Capture, tv *tree) {
			tv.down("a b c d")
			tv.Report(tv.lsp(synth.R))
		},
		"shut down": func(_ *synth.Capture, tv *tree) {
			tv.Report(tv.lsp(synth.A), tv.without(pcep.LeafModify, synth.Down, "a b c d"))
		},
		"shut down, by its error code": func(_ *synth.Capture, tv *tree) { tv.down("c", &pcep.LSPErrorCode{Code: 6}) },
		"a graft that never comes up": func(_ *synth.Capture, tv *tree) {
			tv.Report(tv.lsp(synth.Up), tv.group(pcep.LeafAdd, "a e").Intended(synth.GoingUp))
			tv.down("e")
		},
		"a new tree that is down": func(_ *synth.Capture, tv *tree) { (&tree{tv.Session, 2, 1, "new"}).down("e") },
		"signaling anew": func(c *synth.Capture, tv *tree) {
			tv.Report(tv.lsp(synth.Up), tv.group(pcep.LeafModify, "a d c").Intended(synth.GoingUp))
			c.Wait(10 * second)
			tv.up("a d c")
		},
		"make-before-break with a slow leaf": func(c *synth.Capture, tv *tree) {
			next := &tree{tv.Session, 1, 2, "tv"}
			next.Report(next.lsp(synth.Up), next.group(pcep.LeafModify, "a", "a b", "a d").Intended(synth.Up), next.without(pcep.LeafModify, synth.Down, "c"))
			c.Wait(10 * second)
			next.up("a d c")
			tv.Report(tv.lsp(synth.R))
		},
		"the end of the session": func(_ *synth.Capture, tv *tree) { tv.PCC.RST() },
	} {
		t.Run(name, func(t *testing.T) {
			c, tv := start()
			act(c, tv)
			c.Wait(20 * second)
			want(t, c)
		})
	}
}

func TestWaysDown(t *testing.T) {
	t.Run("by going-down", func(t *testing.T) {
		c, tv := start()
		tv.Report(tv.lsp(synth.Up), tv.without(pcep.LeafModify, synth.GoingDown, "c"))
		tv.down("c")
		c.Wait(30 * second)
		want(t, c, "tv[c] 30s lasting: b-c c")
	})
	t.Run("the old instance goes before the new one has the leaf", func(t *testing.T) {
		c, tv := start()
		next := &tree{tv.Session, 1, 2, "tv"}
		next.Report(next.lsp(synth.Up), next.group(pcep.LeafModify, "a", "a b", "a d").Intended(synth.Up), next.without(pcep.LeafModify, synth.Down, "c"))
		c.Wait(10 * second)
		tv.Report(tv.lsp(synth.R))
		c.Wait(20 * second)
		next.up("a b c")
		want(t, c, "tv[c] 20s restored: b-c c")
	})
	t.Run("pruned because it is down", func(t *testing.T) {
		c, tv := start()
		tv.down("c")
		tv.Update(synth.SRP(7, 0), tv.lsp(0), synth.Leaves(pcep.LeafRemove, tv.PCC.Addr, ip("c")), synth.ERO())
		tv.Report(synth.SRP(7, 0), tv.lsp(synth.Up), tv.without(pcep.LeafRemove, synth.Down, "c"))
		want(t, c, "tv[c] 0s removed: b-c c")
	})
	t.Run("after a prune that was refused", func(t *testing.T) {
		c, tv := start()
		tv.Update(synth.SRP(7, 0), tv.lsp(0), synth.Leaves(pcep.LeafRemove, tv.PCC.Addr, ip("c")), synth.ERO())
		tv.PCC.Error(19, 1, synth.SRP(7, 0))
		tv.down("c")
		want(t, c, "tv[c] 0s lasting: b-c c")
	})
	t.Run("twice within seconds, and again later", func(t *testing.T) {
		c, tv := start()
		for _, pause := range []time.Duration{second, 60 * second, 0} {
			tv.down("c")
			c.Wait(second)
			tv.up("a b c")
			c.Wait(pause)
		}
		all := want(t, c, "tv[c] 3s restored: b-c c", "tv[c] 1s restored: b-c c")
		if all[0].LeafCount() != 1 || len(all[0].LSPs[0].Leaves) != 2 {
			t.Errorf("got %+v", all[0].LSPs)
		}
	})
}

func TestLostSession(t *testing.T) {
	lose := func() (*synth.Capture, *tree) {
		c, tv := start()
		tv.down("c")
		c.Wait(20 * second)
		tv.PCC.RST()
		c.Wait(100 * second)
		return c, tv
	}
	t.Run("for good", func(t *testing.T) {
		c, _ := lose()
		synced(c, "s", "other", "e")
		want(t, c, "tv[c] 20s unknown: b-c c (not-watched)")
	})
	t.Run("and the leaf is back in the next, under another PLSP-ID", func(t *testing.T) {
		c, _ := lose()
		tv := &tree{c.Session(ip("r"), pce), 5, 1, "tv"}
		tv.Report(tv.lsp(synth.S|synth.Up), tv.group(pcep.LeafModify, "a", "a b", "a b c").Intended(synth.Up), tv.without(pcep.LeafModify, synth.Down, "d"))
		tv.EndSync()
		all := want(t, c, "tv[c] 2m0s restored: b-c c (not-watched)", "tv[d] 0s lasting: a-d d (down-between-sessions)")
		if got := all[0].Unwatched.Round(second); got != 100*second {
			t.Errorf("not watched for %v", got)
		}
	})
}

func TestTwoPCEsHearOfOneOutage(t *testing.T) {
	for _, lag := range []time.Duration{0, 2 * second} {
		c, tv := start()
		twin := &tree{c.Session(ip("r"), secondPCE), 1, 1, "tv"}
		twin.Report(twin.lsp(synth.S|synth.Up), twin.group(pcep.LeafModify, "a", "a b", "a b c", "a d").Intended(synth.Up))
		twin.EndSync()
		tv.down("c")
		if lag == 0 {
			twin.down("c")
		}
		c.Wait(second)
		tv.up("a b c")
		if lag > 0 {
			c.Wait(lag)
			twin.down("c")
		}
		twin.up("a b c")
		if o := want(t, c, "tv[c] 1s restored: b-c c")[0]; o.StayedUp != 3 || len(o.LSPs[0].Leaves) != 1 {
			t.Errorf("lag %v: %+v", lag, o)
		}
	}
}

func TestLateStart(t *testing.T) {
	t.Run("the first report has leaves down", func(t *testing.T) {
		c, tv := start()
		c.Forget()
		tv.down("b")
		tv.down("c")
		c.Wait(40 * second)
		tv.up("a b", "a b c")
		want(t, c, "tv[b c] 40s restored: (down-when-first-seen path-unknown)")
	})
	t.Run("a graft", func(t *testing.T) {
		c, tv := start()
		c.Forget()
		tv.Report(tv.lsp(synth.Up), tv.group(pcep.LeafAdd, "a e").Intended(synth.Down))
		want(t, c)
	})
	t.Run("the sync has leaves down", func(t *testing.T) {
		c := synth.New()
		tv := &tree{c.Session(ip("r"), pce), 1, 1, "tv"}
		tv.Report(tv.lsp(synth.S|synth.Up), tv.group(pcep.LeafModify, "a").Intended(synth.Up), tv.group(pcep.LeafModify, "a b", "a d").Intended(synth.Down))
		tv.EndSync()
		tv.up("a d") // it was still coming up
		c.Wait(30 * second)
		want(t, c, "tv[b] 30s lasting: a-b b (down-when-first-seen)")
	})
}

func TestBlackHole(t *testing.T) {
	c, tv := start()
	for range 4 {
		tv.PCC.Send(synth.Keepalive)
		c.Wait(10 * second)
	}
	tv.down("c")
	c.Wait(10 * second)
	tv.up("a b c")

	r, key, begin := newRun(nil), state.LSPKey{Root: addr("r"), PLSPID: 1}, c.Now.Add(-50*second).Truncate(second)
	leaves, step := []netip.Addr{addr("b"), addr("c")}, 0
	f := &check.Finding{Code: "label-black-hole", LSP: key, Leaves: leaves, PCC: addr("b"), Frame: 3, Message: "why"}
	all := r.read(c, func() {
		switch now := r.tracker.Now(); {
		case step == 0 && now.Time.After(begin):
			f.Since = now
			r.Found(f)
			step++
		case step == 1 && now.Time.Sub(begin) > 20*second:
			r.Recovered(&check.Recovery{Finding: f, Moment: now, Leaves: leaves[:1]})
			step++
		case step == 2 && now.Time.Sub(begin) > 45*second:
			r.Recovered(&check.Recovery{Finding: f, Moment: now, Leaves: leaves[1:]}) // it is reported down by now
			step++
		}
		r.reload(t)
	})
	equal(t, texts(all), "tv[b c] 50s restored: b")
	if o := all[0]; o.Cause != outage.CauseBlackHole || o.Fault.Frame != 3 || o.Message != "why" {
		t.Errorf("got %+v", o)
	}
}

func TestTotals(t *testing.T) {
	c, tv := start()
	tv.down("b c")
	c.Wait(10 * second)
	tv.up("a b")
	c.Wait(20 * second)
	tv.up("a b c", "a e")
	c.Wait(50 * second)
	tv.down("c")
	tv.Report(tv.lsp(synth.Up), tv.without(pcep.LeafRemove, synth.Down, "d"))
	c.Wait(20 * second)
	tv.PCC.RST()
	c.Wait(500 * second)
	synced(c, "s", "other", "e")

	r := newRun(nil)
	for _, o := range r.read(c, nil) {
		r.totals.Add(o)
	}
	var got []string
	for _, total := range append(r.totals.ByLSP()[:1], r.totals.ByLeaf()[:5]...) {
		share, _ := total.Availability()
		got = append(got, fmt.Sprintf("%d outages, %.0f down, %.0f longest, %.0f watched, %.2f",
			total.Outages, total.Down.Seconds(), total.Longest.Seconds(), total.Watched.Seconds(), share))
	}
	equal(t, got,
		"2 outages, 50 down, 30 longest, 200 watched, 0.75",
		"0 outages, 0 down, 0 longest, 200 watched, 1.00",
		"1 outages, 10 down, 10 longest, 200 watched, 0.95",
		"2 outages, 50 down, 30 longest, 200 watched, 0.75",
		"0 outages, 0 down, 0 longest, 180 watched, 1.00",
		"0 outages, 0 down, 0 longest, 70 watched, 1.00")
}

func TestTotalsGoOnInTheNextSession(t *testing.T) {
	c, tv := start()
	tv.PCC.RST()
	c.Wait(500 * second)
	synced(c, "r", "tv", "a", "a b", "a b c", "a d")
	c.Wait(60 * second)
	r := newRun(nil)
	r.read(c, nil)
	if totals := r.totals.ByLSP(); len(totals) != 1 || totals[0].Watched.Round(second) != 160*second {
		t.Errorf("got %+v", totals)
	}
}

func TestMemoryFollowsWhatIsDown(t *testing.T) {
	size := func(flaps int) int {
		c, tv := start()
		for range flaps {
			tv.down("c")
			c.Wait(10 * second)
			tv.up("a b c")
			c.Wait(10 * second)
		}
		r := newRun(nil)
		if n := len(r.read(c, nil)); n != flaps {
			t.Errorf("%d outages of %d", n, flaps)
		}
		saved, err := r.Save()
		if err != nil {
			t.Fatal(err)
		}
		return len(saved)
	}
	if few, many := size(2), size(200); many > few+10 {
		t.Errorf("%d bytes are left after 2 outages, and %d after 200", few, many)
	}
}

func FuzzLoad(f *testing.F) {
	c, tv := start()
	synced(c, "c", "own", "e")
	tv.down("b c", &pcep.RSVPErrorSpec{Class: 6, CType: 1, Node: addr("a")})
	c.Wait(10 * second)
	tv.down("d")
	r := newRun(nil)
	r.read(c, func() {
		if saved, err := r.Save(); err == nil && len(r.Current()) > 0 {
			f.Add([]byte(saved))
		}
	})
	f.Add([]byte(`{"waiting":[{"lsp":0}]}`))
	f.Add([]byte(`{"last_id":1,"lsps":[{}],"waiting":[{"lsp":0}],"outages":[{"id":1,"losses":[{"lsp":0}],"silent_roots":[{}],"suspects":[{}]}]}`))
	f.Fuzz(func(t *testing.T, section []byte) {
		r := newRun(nil)
		if r.Load(section) == nil {
			r.read(c, nil)
			if _, err := r.Save(); err != nil {
				t.Skip(err) // a time that JSON can't hold
			}
		}
	})
}
