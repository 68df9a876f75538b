package main

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/outage"
)

// A via is the option that narrows LSPs to the leaves which depend on a router or link.
type via struct {
	text string
	outage.Via
}

func addVia(a *app, f *pflag.FlagSet) *via {
	v := new(via)
	group(f, "Selection", func() {
		f.StringVar(&v.text, "via", "", "only the leaves whose path crosses this `ROUTER`, or the link A,B in either direction")
	})
	a.parsed = append(a.parsed, func() error {
		if !f.Changed("via") {
			return nil
		}
		names := strings.Split(v.text, ",")
		if len(names) > 2 {
			return errors.New("--via takes a router, or the two ends of a link as A,B")
		}
		var ends [2]netip.Addr
		for i, name := range names {
			addresses, err := a.style.Hosts.Resolve(strings.TrimSpace(name))
			if err != nil {
				return fmt.Errorf("--via: %w", err)
			}
			ends[i] = a.routers().Of(addresses[0])
		}
		if ends[0] == ends[1] {
			return errors.New("--via: both ends of the link are the same router")
		}
		v.A, v.B = ends[0], ends[1]
		return nil
	})
	return v
}

// narrow returns the LSPs that depend on the router or link, each with only the leaves that do. It says what it can't
// tell, and reports whether it has explained an empty result.
func (v *via) narrow(a *app, t *state.Tracker, lsps []*state.LSP) (narrowed []*state.LSP, explained bool) {
	if !v.A.IsValid() || len(lsps) == 0 {
		return lsps, false
	}
	unknown := 0
	for _, l := range lsps {
		some := l.WithLeaves(func(leaf *state.Leaf) bool {
			carries, certain := v.Carries(l, leaf, t.Routers())
			if !certain {
				unknown++
			}
			return carries
		})
		if some.LeafCount() > 0 {
			narrowed = append(narrowed, some)
		}
	}
	if len(narrowed) == 0 {
		a.warnf("no known path crosses %s; if paths name routers by their link addresses, --hosts joins those", export.Escape(v.text))
	}
	if unknown > 0 {
		a.warnf("%s may cross it too: the path is missing, or has loose hops or segments without an address", export.Count(unknown, "leaf", "leaves"))
	}
	return narrowed, len(narrowed) == 0
}
