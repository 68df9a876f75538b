package summary

import (
	"net/netip"
	"strconv"

	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/words"
)

// A phrase is a line of text that is put together piece by piece, without allocating.
type phrase struct {
	colors term.Colors
	hosts  *hosts.Table
	b      []byte
	next   string // what stands before the next clause
}

// clause begins the next clause, after a comma unless it is the first.
func (p *phrase) clause(text string) *phrase {
	p.b, p.next = append(append(p.b, p.next...), text...), ", "
	return p
}

// word adds text of our own, which needs no escaping.
func (p *phrase) word(text string) *phrase {
	p.b = append(p.b, text...)
	return p
}

func (p *phrase) paint(t term.Tone, text string) *phrase {
	p.b = p.colors.Append(p.b, t, text)
	return p
}

func (p *phrase) number(n uint32) *phrase {
	p.b = strconv.AppendUint(p.b, uint64(n), 10)
	return p
}

func (p *phrase) count(n int, one, many string) *phrase {
	p.b = words.AppendCount(p.b, n, one, many)
	return p
}

func (p *phrase) addr(a netip.Addr) *phrase {
	if name := p.hosts.Name(a); name != "" {
		return p.word(name)
	}
	p.b = a.AppendTo(p.b)
	return p
}

func (p *phrase) label(n uint32) {
	p.b = p.colors.Begin(p.b, term.Accent)
	p.b = p.colors.End(p.number(n).b, term.Accent)
}

func (p *phrase) status(s pcep.Status) { p.paint(words.StatusTone(s), s.String()) }

// leaves names a single leaf, and counts several.
func (p *phrase) leaves(n int, first netip.Addr) *phrase {
	if n == 1 {
		return p.word("leaf ").addr(first)
	}
	return p.count(n, "leaf", "leaves")
}

// hop gives a segment by its label or SID, and any other hop by its address. It leaves out whether the hop is loose.
func (p *phrase) hop(h pcep.Hop, segment bool) {
	format := pcep.HopFormat{Name: p.hosts.Name, Segments: segment}
	if format.ShowsLabel(h) {
		p.label(h.Label)
		return
	}
	h.Loose = false
	p.b = format.Append(p.b, h)
}
