package record

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// A PCE is the last word on one PCE in one LSA or LSP.
type PCE struct {
	dissect.Advertisement
	FirstFrame int
	Changed    state.Moment
}

// A Discovery collects advertisements. The zero value is empty.
type Discovery struct {
	records []*PCE // in order of first sight
	byPCE   map[string]*PCE
}

// Add takes an event of [dissect.KindDiscovery], and ignores any other.
func (d *Discovery) Add(ev *dissect.Event) {
	if ev.Kind != dissect.KindDiscovery {
		return
	}
	key := fmt.Sprint(ev.Advertisement.Origin, ev.Advertisement.Addresses)
	r := &PCE{*ev.Advertisement, ev.Frame, state.Moment{Frame: ev.Frame, Time: ev.Time}}
	if old := d.byPCE[key]; old != nil {
		r.FirstFrame = old.FirstFrame
		*old = *r
		return
	}
	if d.byPCE == nil {
		d.byPCE = map[string]*PCE{}
	}
	d.byPCE[key], d.records = r, append(d.records, r)
}

// Current returns the PCEs in order of first sight. One that only gained or lost an
// address, or moved to another LSA or LSP of its router, does not show as withdrawn.
func (d *Discovery) Current() []*PCE {
	type claim struct {
		protocol, area, router string
		pce                    netip.Addr
	}
	standing := map[claim]bool{}
	for _, r := range d.records {
		for _, a := range r.Addresses {
			if !r.Withdrawn {
				standing[claim{r.Protocol, r.Area, r.Router, a}] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(d.records), func(r *PCE) bool {
		return r.Withdrawn && slices.ContainsFunc(r.Addresses, func(a netip.Addr) bool {
			return standing[claim{r.Protocol, r.Area, r.Router, a}]
		})
	})
}

type scope struct {
	Name       string `json:"name"`
	Preference int    `json:"preference"`
	Default    bool   `json:"default"`
}

// PCEs is the record of discovery. In text each is a paragraph: see [PrintPCE].
var PCEs = table.Define(table.Layout{
	CSV: "pce addresses protocol area router flooding withdrawn frame scopes domains neighbor_domains capabilities key_id key_chain problem",
}, []table.Column[*PCE]{
	{Name: "pce", Value: func(p *PCE) any { return cmp.Or(p.Addresses...) }},
	{Name: "addresses", Value: func(p *PCE) any { return orEmpty(p.Addresses) }, CSV: func(p *PCE) any { return p.addresses(noNames) }},
	{Name: "protocol", Value: func(p *PCE) any { return p.Protocol }},
	{Name: "area", Value: func(p *PCE) any { return nonzero(p.Area) }},
	{Name: "router", Value: func(p *PCE) any { return p.Router }},
	{Name: "id", Value: func(p *PCE) any { return p.ID }},
	{Name: "sequence", Value: func(p *PCE) any { return p.Sequence }},
	{Name: "flooding", Value: func(p *PCE) any { return p.Flooding }},
	{Name: "withdrawn", Value: func(p *PCE) any { return p.Withdrawn }},
	{
		Name: "scopes", CSV: func(p *PCE) any { return p.scopes() },
		Value: func(p *PCE) any { return each(p.Scopes, func(s dissect.Scope) scope { return scope(s) }) },
	},
	texts("domains", func(p *PCE) []string { return p.Domains }),
	texts("neighbor_domains", func(p *PCE) []string { return p.Neighbors }),
	texts("capabilities", (*PCE).capabilities),
	{Name: "capability_bits", Value: func(p *PCE) any { return numbers(p.Capabilities) }},
	{Name: "key_id", Value: func(p *PCE) any { return p.keyID() }},
	{Name: "key_chain", Value: func(p *PCE) any { return nonzero(p.KeyChain) }},
	{Name: "problem", Value: func(p *PCE) any { return nonzero(p.Problem) }},
	{Name: "first_frame", Value: func(p *PCE) any { return p.FirstFrame }},
	moment("", func(p *PCE) state.Moment { return p.Changed }),
})

// texts is a list in JSON, and its entries with commas between them in CSV.
func texts(name string, of func(*PCE) []string) table.Column[*PCE] {
	return table.Column[*PCE]{
		Name:  name,
		Value: func(p *PCE) any { return orEmpty(of(p)) },
		CSV:   func(p *PCE) any { return strings.Join(of(p), ", ") },
	}
}

func (p *PCE) addresses(d words.Describer) string {
	return strings.Join(slices.Compact(each(p.Addresses, d.Addr)), ", ")
}

func (p *PCE) capabilities() []string { return each(p.Capabilities, dissect.Capability.String) }

func (p *PCE) keyID() any {
	if p.KeyID == nil {
		return nil
	}
	return *p.KeyID
}

func (p *PCE) scopes() string {
	return strings.Join(each(p.Scopes, func(s dissect.Scope) string {
		if s.Default {
			return fmt.Sprintf("%s (preference %d; default PCE)", s.Name, s.Preference)
		}
		return fmt.Sprintf("%s (preference %d)", s.Name, s.Preference)
	}), ", ")
}

// PrintPCE prints a PCE as a paragraph of text.
func PrintPCE(out table.Output, p *PCE) {
	status := out.Paint(term.Good, fmt.Sprint("advertised in frame ", p.Changed.Frame))
	if p.Withdrawn {
		status = out.Paint(term.Bad, fmt.Sprint("withdrawn in frame ", p.Changed.Frame))
	}
	out.Line(out.Paint(term.Strong, "PCE "+cmp.Or(p.addresses(out.Words), "without an address")), "  ", status)
	const width = 14
	row := func(label, s string) { out.Labeled(label, width, term.Plain, s) }
	row("by", p.origin(out.Words))
	row("computes", p.scopes())
	row("in", strings.Join(p.Domains, ", "))
	row("toward", strings.Join(p.Neighbors, ", "))
	row("capabilities", strings.Join(p.capabilities(), ", "))
	if p.KeyID != nil {
		row("key ID", fmt.Sprint(*p.KeyID))
	}
	row("key chain", p.KeyChain)
	out.Labeled("malformed", width, term.Bad, p.Problem)
}

func (p *PCE) origin(d words.Describer) string {
	router, area := p.Router, p.Area
	if id, err := netip.ParseAddr(router); err == nil {
		router = d.Addr(id)
	}
	if area != "" && p.Protocol != "isis" {
		area = "area " + area
	}
	protocol := map[string]string{"ospfv2": "OSPFv2", "ospfv3": "OSPFv3", "isis": "IS-IS"}[p.Protocol]
	return fmt.Sprintf("%s, %s, flooded in the %s, sequence 0x%08x", router, strings.TrimSpace(protocol+" "+area), p.Flooding, p.Sequence)
}
