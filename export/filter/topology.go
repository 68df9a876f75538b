package filter

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// This file has the fields that gather one meaning from many objects: names, leaves, hops and labels.

func (c *context) addNames() {
	c.items = c.PCEP.Items(c.items[:0])
	for i := range c.items {
		if name := c.LSPName(i, &c.items[i]); name != "" {
			c.addText(name)
		}
	}
}

func (c *context) addLeaves() {
	from := len(c.values)
	c.addAddress(c.Leaves...)
	c.addNamedLeaves()
	// One leaf can stand in several objects, and in the state too.
	slices.SortFunc(c.values[from:], func(a, b value) int { return a.Address.Compare(b.Address) })
	c.values = c.values[:from+len(slices.CompactFunc(c.values[from:], func(a, b value) bool { return a.Address == b.Address }))]
}

func (c *context) addNamedLeaves() {
	c.items = c.PCEP.Items(c.items[:0])
	for i := range c.items {
		it, before := &c.items[i], len(c.values)
		for _, o := range it.Objects {
			switch o := o.(type) {
			case *pcep.P2MPEndPoints:
				c.addAddress(o.Leaves...)
			case *pcep.EndPoints:
				c.addAddress(o.Destination)
			case *pcep.UnreachDestination:
				c.addAddress(o.Leaves...)
			}
		}
		if len(c.values) == before {
			c.addImpliedLeaves(it)
		}
	}
}

// addImpliedLeaves serves an item without END-POINTS.
func (c *context) addImpliedLeaves(it *pcep.Item) {
	if it.LSP != nil {
		if ids := pcep.Find[*pcep.LSPIdentifiers](it.LSP.TLVs); ids != nil && !ids.Endpoint.IsUnspecified() {
			c.addAddress(ids.Endpoint)
			return
		}
	}
	for _, o := range it.Objects {
		if hops := c.hopsOf(o); len(hops) > 0 && o.Header().Class != pcep.ClassCCI {
			c.addAddress(hops[len(hops)-1].Address)
		}
	}
}

// hopsOf returns the hops of a path, or the one of a label instruction.
func (c *context) hopsOf(o pcep.Object) []pcep.Hop {
	c.hops = c.hops[:0]
	switch o := o.(type) {
	case *pcep.ERO:
		c.hops = pcep.AppendHops(c.hops, o.Subobjects)
	case *pcep.RRO:
		c.hops = pcep.AppendHops(c.hops, o.Subobjects)
	case *pcep.SERO:
		c.hops = pcep.AppendHops(c.hops, o.Subobjects)
	case *pcep.SRRO:
		c.hops = pcep.AppendHops(c.hops, o.Subobjects)
	case *pcep.CCI:
		h := o.Hop()
		h.Label, h.HasLabel = o.Label, true
		if !o.Out {
			h.Address = netip.Addr{} // the router's own interface
		}
		c.hops = append(c.hops, h)
	}
	return c.hops
}

func (c *context) addHops() {
	for _, o := range c.PCEP.Objects {
		for _, h := range c.hopsOf(o) {
			c.addAddress(h.Address, h.SID)
		}
	}
}

func (c *context) addLabels() {
	for _, o := range c.PCEP.Objects {
		for _, h := range c.hopsOf(o) {
			if h.HasLabel {
				c.addNumber(uint64(h.Label))
			}
		}
	}
	c.items = c.PCEP.Items(c.items[:0])
	for i := range c.items {
		c.attributes = pcep.Attributes{}
		c.items[i].UpdateAttributes(&c.attributes)
		if c.attributes.BindingLabel.Set {
			c.addNumber(uint64(c.attributes.BindingLabel.Value))
		}
	}
}
