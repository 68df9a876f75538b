package pcep

import "net/netip"

// Attributes are the properties of an LSP that several objects and vendors' forms can carry.
type Attributes struct {
	Bandwidth    Optional[float32] // bytes a second
	Color        Optional[uint32]
	Preference   Optional[uint32]
	BindingLabel Optional[uint32]
	BindingSID   netip.Addr // SRv6
	Associations []AssociationID

	// EarlyBinding means that BindingLabel came in a form without a removal flag, which a report withdraws by leaving it out.
	EarlyBinding bool
}

// Optional is a value that may be absent.
type Optional[T any] struct {
	Value T
	Set   bool
}

func some[T any](v T) Optional[T] { return Optional[T]{v, true} }

// An attribute is an object or TLV that tells about its LSP.
type attribute interface {
	apply(a *Attributes)
}

// UpdateAttributes brings a, the attributes that an LSP had, up to date with the item. What the item does not
// mention stays. It keeps no pointer into the item, writes to no slice that a held before, and allocates
// only when the associations change.
func (it *Item) UpdateAttributes(a *Attributes) {
	var best *Bandwidth
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *SRP, *ERO, *RRO, *SERO, *SRRO, *LSPA, *Metric: // these are ruled out faster than by their methods
		case *Bandwidth:
			if best == nil || o.rank() >= best.rank() {
				best = o
			}
		case attribute:
			o.apply(a)
		}
	}
	if best != nil {
		a.Bandwidth = some(best.Bandwidth)
	}
}

func applyAll[E Element](a *Attributes, list []E) {
	for _, e := range list {
		if e, ok := any(e).(attribute); ok {
			e.apply(a)
		}
	}
}

// rank prefers the requested bandwidth to Cisco's form, and that to the bandwidth before a reoptimization.
func (o *Bandwidth) rank() int {
	switch o.Type {
	case 2:
		return 0
	case ciscoBandwidth:
		return 1
	default:
		return 2
	}
}
