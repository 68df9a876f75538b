package replay

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// An association identifies a group of LSPs (RFC 8697 §6.1).
type association struct {
	typ    pcep.AssociationType
	id     uint16
	source netip.Addr
}

func associationOf(o *pcep.Association) association {
	return association{o.AssociationType, o.ID, o.Source}
}

// A bindingSID is a label or an SRv6 SID that steers traffic into an LSP (RFC 9604). The zero value is none.
type bindingSID struct {
	label uint32
	sid   netip.Addr
}

// A routerSID is a binding SID on the PCC that has it.
type routerSID struct {
	pcc netip.Addr
	bindingSID
}

// aliases pair the captured peer's association IDs and binding SIDs with those that the live peer chose.
type aliases struct {
	associations map[association]association
	sids         map[routerSID]bindingSID
	// segments has the same without the router, for paths that lead through another LSP. A value
	// that has become different ones on different routers maps to itself.
	segments map[bindingSID]bindingSID
}

// addChoices gives d the associations and binding SIDs of an item.
func (d *digest) addChoices(item *pcep.Item) {
	for _, o := range all[*pcep.Association](item.Objects) {
		d.associations = append(d.associations, associationOf(o))
	}
	eachBindingSID(item, func(sid bindingSID) bindingSID {
		d.bindingSIDs = append(d.bindingSIDs, sid)
		return sid
	})
}

// eachBindingSID replaces each binding SID of an item, in whatever form it has.
func eachBindingSID(item *pcep.Item, replace func(bindingSID) bindingSID) {
	if item.LSP == nil {
		return
	}
	for _, tlv := range item.LSP.TLVs {
		switch t := tlv.(type) {
		case *pcep.PathBinding:
			if sid := (bindingSID{t.Label, t.SID}); sid != (bindingSID{}) {
				sid = replace(sid)
				t.Label, t.SID = sid.label, sid.sid
			}
		case *pcep.EarlyBinding:
			if t.Label != 0 {
				t.Label = replace(bindingSID{label: t.Label}).label
			}
		}
	}
}

// learn pairs the choices in a captured item with those of the same kind in the live one, in their order.
func (a *aliases) learn(pcc netip.Addr, captured, live *digest) {
	if a.sids == nil && len(captured.associations)+len(captured.bindingSIDs) > 0 {
		a.associations, a.sids, a.segments = map[association]association{}, map[routerSID]bindingSID{}, map[bindingSID]bindingSID{}
	}
	pairUp(captured.associations, live.associations, func(x, y association) bool { return x.typ == y.typ && x.source.Is4() == y.source.Is4() },
		func(from, to association) { setAlias(a.associations, from, from, to) })
	pairUp(captured.bindingSIDs, live.bindingSIDs, func(x, y bindingSID) bool { return x.sid.IsValid() == y.sid.IsValid() },
		func(from, to bindingSID) {
			own := routerSID{pcc, from}
			if other, known := a.segments[from]; known && other != to && other != a.sids[own] {
				a.segments[from] = from
			} else {
				a.segments[from] = to
			}
			setAlias(a.sids, own, from, to)
		})
}

// setAlias keeps only the values that differ, so that a peer which chooses alike costs nothing.
func setAlias[K, V comparable](m map[K]V, key K, from, to V) {
	if from == to {
		delete(m, key)
	} else {
		m[key] = to
	}
}

// pairUp calls pair for each captured value with the same live value, or else with the next one that is alike.
func pairUp[T comparable](captured, live []T, alike func(x, y T) bool, pair func(from, to T)) {
	others := slices.DeleteFunc(slices.Clone(live), func(v T) bool { return slices.Contains(captured, v) })
	for _, v := range captured {
		if slices.Contains(live, v) {
			pair(v, v)
		} else if i := slices.IndexFunc(others, func(other T) bool { return alike(v, other) }); i >= 0 {
			pair(v, others[i])
			others = slices.Delete(others, i, i+1)
		}
	}
}

func (a *aliases) any() bool { return len(a.associations)+len(a.sids) > 0 }

// apply writes the live peer's choices into an item of ours.
func (a *aliases) apply(pcc netip.Addr, item *pcep.Item) {
	eachBindingSID(item, func(sid bindingSID) bindingSID { return cmp.Or(a.sids[routerSID{pcc, sid}], sid) })
	for _, o := range item.Objects {
		if o, ok := o.(*pcep.Association); ok {
			live := cmp.Or(a.associations[associationOf(o)], associationOf(o))
			o.ID, o.Source = live.id, live.source
		}
		route, _ := pcep.RouteOf(o)
		for _, sub := range route.Subobjects {
			switch s := sub.(type) {
			case *pcep.SR:
				if s.MPLS && s.NoNAI {
					s.Label = a.segment(pcep.Hop{Label: s.Label, HasLabel: true}).Label
				}
			case *pcep.SRv6:
				if s.NoNAI {
					s.SID = a.segment(pcep.Hop{SID: s.SID}).SID
				}
			}
		}
	}
}

// segment returns a captured hop as it is in the lab. Only a segment that names no node can be a binding SID.
func (a *aliases) segment(h pcep.Hop) pcep.Hop {
	if live, ok := a.segments[bindingSID{h.Label, h.SID}]; ok && !h.Address.IsValid() {
		h.Label, h.SID = live.label, live.sid
	}
	return h
}
