package router

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/state"
)

// An lsp is one that the router is the root of. Its attributes are kept as the objects and TLVs
// in which they came, so that it reports also those that it does not understand.
type lsp struct {
	build.LSP
	// routes has the path of a point-to-point LSP as it was given, of which hops don't hold every detail.
	routes       []pcep.Object
	associations []pcep.Object
	// active means that the PCE has said that the labels of a PCECC LSP are in place (RFC 9050 §5.5.1).
	active bool
	size   int // what it takes of the network's room
}

const errorSignaling pcep.LSPError = 8

func (l *lsp) is(flag build.Flags) bool { return l.Flags&flag != 0 }

func (l *lsp) set(flag build.Flags, on bool) {
	l.Flags &^= flag
	if on {
		l.Flags |= flag
	}
}

// keep takes over the path, attributes and TLVs in the objects of an item. What they don't mention stays.
func (l *lsp) keep(objects []pcep.Object) {
	var routes, attributes []pcep.Object
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.LSP:
			l.keepTLVs(o.TLVs)
		case *pcep.Association:
			l.associate(o)
		case *pcep.SRP, *pcep.EndPoints, *pcep.P2MPEndPoints, *pcep.S2LS, *pcep.RRO, *pcep.SRRO, *pcep.SERO:
		default:
			switch class := o.Header().Class; {
			case class == pcep.ClassERO, class == pcep.ClassPathAttrib:
				routes = append(routes, o)
			case class != pcep.ClassEndPoints && o.OnWire().Definition() != nil:
				attributes = append(attributes, o)
			}
		}
	}
	if len(routes) > 0 && !l.is(build.P2MP) {
		l.routes = routes
	}
	l.Objects = slices.DeleteFunc(slices.Clone(l.Objects), func(old pcep.Object) bool {
		return slices.ContainsFunc(attributes, func(o pcep.Object) bool { return o.Header().Class == old.Header().Class })
	})
	l.Objects = append(l.Objects, attributes...)
	// The grammar has LSPA, BANDWIDTH, the metrics and IRO in this order (RFC 5440 §6.5).
	rank := func(o pcep.Object) int {
		return -slices.Index([]pcep.Class{pcep.ClassIRO, pcep.ClassMetric, pcep.ClassBandwidth, pcep.ClassLSPA, pcep.ClassOF}, o.Header().Class)
	}
	slices.SortStableFunc(l.Objects, func(a, b pcep.Object) int { return rank(a) - rank(b) })
}

// keepAttributes turns the plain attributes of a scenario into objects and TLVs, which a request can replace.
func (l *lsp) keepAttributes() {
	if a := &l.Attributes; !a.Bandwidth.Set && !a.Color.Set && !a.BindingLabel.Set {
		return
	}
	data, _ := build.Report(0, build.LSP{Attributes: l.Attributes}).Bytes() // these three always fit
	l.Attributes = pcep.Attributes{}
	l.keep(pcep.Decode(data).Objects)
	l.routes = nil
}

func (l *lsp) keepTLVs(tlvs []pcep.TLV) {
	tlvs = slices.DeleteFunc(slices.Clone(tlvs), func(tlv pcep.TLV) bool {
		switch tlv.(type) {
		case *pcep.LSPIdentifiers, *pcep.P2MPLSPIdentifiers, *pcep.SymbolicPathName, *pcep.LSPErrorCode, *pcep.RSVPErrorSpec, *pcep.DBVersion:
			return true
		default:
			return tlv.OnWire().Definition() == nil
		}
	})
	l.TLVs = slices.DeleteFunc(slices.Clone(l.TLVs), func(old pcep.TLV) bool {
		return slices.ContainsFunc(tlvs, func(tlv pcep.TLV) bool { return tlv.Header().Type == old.Header().Type })
	})
	l.TLVs = append(l.TLVs, tlvs...)
}

func (l *lsp) associate(a *pcep.Association) {
	const all = 0xffff // RFC 8697 §6.1
	l.associations = slices.DeleteFunc(slices.Clone(l.associations), func(o pcep.Object) bool {
		old := o.(*pcep.Association)
		return old.AssociationType == a.AssociationType && old.Source == a.Source && (old.ID == a.ID || a.Remove && a.ID == all)
	})
	l.associations = append(l.associations, a)
}

// dropWithdrawn forgets the associations and bindings whose removal has been reported.
func (l *lsp) dropWithdrawn() {
	l.associations = slices.DeleteFunc(l.associations, func(o pcep.Object) bool { return o.(*pcep.Association).Remove })
	l.TLVs = slices.DeleteFunc(l.TLVs, func(tlv pcep.TLV) bool {
		binding, ok := tlv.(*pcep.PathBinding)
		return ok && binding.Remove
	})
}

// measure returns the room that the LSP takes, in hops.
func (l *lsp) measure() int {
	const perLSP, perLeaf, bytesPerHop = 16, 4, 8
	size := perLSP + len(l.Name)/bytesPerHop
	for i := range l.Leaves {
		size += perLeaf + len(l.Leaves[i].Intended)
	}
	for _, o := range slices.Concat(l.routes, l.associations, l.Objects) {
		size += o.OnWire().Length / bytesPerHop
	}
	for _, tlv := range l.TLVs {
		size += tlv.OnWire().Length / bytesPerHop
	}
	return size
}

// signal gives a leaf the status that its path earns, and for RSVP-TE the recorded path.
func (r *Router) signal(l *lsp, leaf *build.Leaf) {
	leaf.Type, leaf.Recorded = 0, nil
	switch {
	case !l.is(build.Administrative), r.network.Blocks(l.Name, l.Root, leaf.Address, leaf.Intended):
		leaf.Status = pcep.StatusDown
	case l.Setup == pcep.SetupPCECC && !l.active:
		leaf.Status = pcep.StatusGoingUp
	case len(leaf.Intended) == 0:
		leaf.Status = pcep.StatusDown
	default:
		leaf.Status = pcep.StatusUp
		if l.Setup == pcep.SetupRSVPTE {
			leaf.Recorded = leaf.Intended
		}
	}
}

func (r *Router) signalAll(l *lsp) {
	for i := range l.Leaves {
		r.signal(l, &l.Leaves[i])
	}
	l.sumUp()
}

// sumUp gives the LSP the best status of its leaves (RFC 8623 §7.2).
func (l *lsp) sumUp() {
	l.Status = pcep.StatusDown
	for i := range l.Leaves {
		switch status := l.Leaves[i].Status; {
		case status.IsUp():
			l.Status = pcep.StatusUp
			return
		case status == pcep.StatusGoingUp:
			l.Status = status
		}
	}
}

// report returns a report of some leaves or, if there are none, of all.
func (l *lsp) report(srpID uint32, flags build.Flags, leaves []build.Leaf) build.Message {
	plain := l.LSP
	plain.Flags |= flags
	if len(leaves) > 0 && l.is(build.P2MP) {
		plain.Leaves = leaves
	}
	m := build.Report(srpID, plain)
	const afterLSP = 2
	switch {
	case l.routes != nil:
		m.Objects = slices.Replace(m.Objects, afterLSP, afterLSP+1, l.routes...)
	case l.is(build.P2MP) && len(plain.Leaves) == 0:
		m.Objects = slices.Insert(m.Objects, afterLSP, pcep.Object(build.Leaves(pcep.LeafKeep, l.Root)), pcep.Object(&pcep.S2LS{}))
	}
	m.Objects = slices.Insert(m.Objects, afterLSP, l.associations...)
	return m
}

// removal returns the report that an LSP is gone. It answers a deletion if srpID is not zero.
func (l *lsp) removal(srpID uint32) build.Message {
	l.Status = pcep.StatusDown
	for i := range l.Leaves {
		l.Leaves[i].Status, l.Leaves[i].Recorded = pcep.StatusDown, nil
	}
	m := l.report(srpID, build.Remove, nil)
	if srpID != 0 {
		m.Objects[0] = build.RemoveSRP(srpID, l.Setup)
	}
	return m
}

// Sync returns the state sync for a new session (RFC 8231 §5.6, RFC 9050 §5.5.6). It leaves out what the
// Opens did not agree on, and counts that.
func (r *Router) Sync(agreed *state.Agreement) (messages []build.Message, leftOut int) {
	r.usesAFlag = false
	if !agreed.Capabilities.Has(state.CapStateful) {
		return nil, len(r.lsps)
	}
	for _, l := range r.sorted() {
		if !agreed.Capabilities.Has(state.CapUpdate) {
			l.set(build.Delegate, false)
		}
		if l.reportable(agreed) {
			messages = append(messages, l.report(0, build.Sync, nil))
		} else {
			leftOut++
		}
	}
	if agreed.Capabilities.Has(state.CapLabels) {
		messages = append(messages, r.labels.sync()...)
	}
	return append(messages, build.EndOfSync()), leftOut
}

func (l *lsp) reportable(agreed *state.Agreement) bool {
	return agreed.Capabilities.Has(state.CapStateful) && slices.Contains(agreed.SetupTypes, l.Setup) &&
		(!l.is(build.P2MP) || agreed.Capabilities.Has(state.CapP2MPReport))
}
