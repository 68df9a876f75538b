package opening

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var discovery = &engine.Analyzer{
	Rules: []*engine.Rule{advertisementContradicted},
	State: []engine.Store{advertised},
	On: []engine.Handler{
		engine.Events(discover, dissect.KindDiscovery),
		engine.Messages(compareOpen, pcep.MessageOpen),
	},
}

var advertisementContradicted = &engine.Rule{
	Code: "advertisement-contradicted", Severity: engine.Note, Reference: "RFC 8623 §5.3",
	Summary: "A PCE's Open contradicts what OSPF or IS-IS advertises of it",
	Explanation: "PCCs choose a PCE by its advertisement, and then get only what its Open offers. " +
		"`discovery` and `sessions` show the two sides.",
}

// An advertisement is the latest that an IGP said of a PCE.
type advertisement struct {
	At           state.Moment         `json:"at"`
	Origin       dissect.Origin       `json:"origin"`
	Capabilities []dissect.Capability `json:"capabilities"` // nil if it has no such sub-TLV
}

func (a advertisement) Has(bit dissect.Capability) bool {
	return (&dissect.Advertisement{Capabilities: a.Capabilities}).Has(bit)
}

// advertised has the advertisement of each router.
var advertised = engine.NewShared[engine.Map[netip.Addr, advertisement]]("advertisements")

// claims ties each capability bit to what an Open needs to bear it out.
var claims = []struct {
	bit   dissect.Capability
	needs state.Capabilities
	name  string
	// within is a greater capability, whose bit may stand for this one too.
	within dissect.Capability
}{
	{dissect.CapabilityP2MP, state.CapP2MPCompute, "P2MP computation (bit 10)", 0},
	{dissect.CapabilityActiveStateful, state.CapUpdate, "active stateful (bit 11)", 0},
	{dissect.CapabilityPassiveStateful, state.CapStateful, "passive stateful (bit 12)", dissect.CapabilityActiveStateful},
	{dissect.CapabilityActiveStatefulP2MP, state.CapP2MPUpdate, "active stateful P2MP (bit 13)", 0},
	{dissect.CapabilityPassiveStatefulP2MP, state.CapP2MPReport, "passive stateful P2MP (bit 14)", dissect.CapabilityActiveStatefulP2MP},
	{dissect.CapabilityInitiateP2MP, state.CapP2MPInstantiation, "P2MP initiation (bit 15)", 0},
}

func discover(c *engine.Context, _ *engine.Session, e *dissect.Event) {
	a, all := e.Advertisement, advertised.Of(c)
	for _, address := range a.Addresses {
		router := c.Tracker.Routers().Of(address)
		switch old, known := (*all)[router]; {
		case a.Withdrawn:
			if old.Origin == a.Origin {
				delete(*all, router)
			}
		case !known || !slices.Equal(old.Capabilities, a.Capabilities):
			all.Put(router, advertisement{c.Now, a.Origin, slices.Clone(a.Capabilities)})
			compareSessionsOf(c, router)
		}
	}
}

func compareOpen(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if s.Up.Frame == 0 {
		compareAdvertisement(c, s, &s.Peers[e.From])
	}
}

func compareSessionsOf(c *engine.Context, router netip.Addr) {
	for _, s := range c.Sessions() {
		for i := range s.Peers {
			if p := &s.Peers[i]; !s.Over() && c.Tracker.Routers().Of(p.Addr.Addr()) == router {
				compareAdvertisement(c, s, p)
			}
		}
	}
}

func advertisementOf(c *engine.Context, p *state.Peer) advertisement {
	return (*advertised.Of(c))[c.Tracker.Routers().Of(p.Addr.Addr())]
}

// Advertises reports whether an IGP says that a PCE has a capability.
func Advertises(c *engine.Context, pce *state.Peer, bit dissect.Capability) bool {
	return advertisementOf(c, pce).Has(bit)
}

func compareAdvertisement(c *engine.Context, s *engine.Session, p *state.Peer) {
	a, offer := advertisementOf(c, p), s.Offer(p)
	if a.Capabilities == nil || offer == nil || p.Role == dissect.RolePCC {
		return
	}
	var unoffered, unadvertised, parts []string
	for _, claim := range claims {
		switch offered := offer.Capabilities.Has(claim.needs); {
		case a.Has(claim.bit) && !offered:
			unoffered = append(unoffered, claim.name)
		case offered && !a.Has(claim.bit) && (claim.within == 0 || !a.Has(claim.within)):
			unadvertised = append(unadvertised, claim.name)
		}
	}
	if len(unoffered) > 0 {
		parts = append(parts, "lacks "+strings.Join(unoffered, ", ")+", which is advertised")
	}
	if len(unadvertised) > 0 {
		parts = append(parts, "offers "+strings.Join(unadvertised, ", ")+", which is not advertised")
	}
	if side := s.SideOf(p); len(parts) > 0 {
		c.FlagAt(s, side, s.OpenedAt(side), advertisementContradicted).Relate(a.At.Frame).Once().Reportf(
			"the Open of %v contradicts its advertisement in %v: it %s.", p, a.At, strings.Join(parts, "; it "))
	}
}
