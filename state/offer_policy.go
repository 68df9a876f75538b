package state

import "github.com/pcepscope/pcepscope/dissect/pcep"

// AssociationTypes returns the types of association that the Open lists. It reports false
// if the Open has no list, which says nothing about what the peer supports (RFC 8697 §4.1).
func (o *Offer) AssociationTypes() (types []pcep.AssociationType, listed bool) {
	if t := pcep.Find[*pcep.AssociationTypeList](o.Open.TLVs); t != nil {
		return t.Types, true
	}
	return nil, false
}

// SRPolicy reports whether the Open has SRPOLICY-CAPABILITY (RFC 9862 §5.1).
func (o *Offer) SRPolicy() bool { return pcep.Find[*pcep.SRPolicyCapability](o.Open.TLVs) != nil }

// SRv6Depth returns how many SRv6 SIDs a PCC can push, its Maximum H.Encaps (RFC 9603 §4.1.1), or 0 if it gives none.
func (o *Offer) SRv6Depth() int {
	const maximumHEncaps = 44
	setups := pcep.Find[*pcep.PathSetupTypeCapability](o.Open.TLVs)
	if setups == nil {
		return 0
	}
	if srv6 := pcep.Find[*pcep.SRv6Capability](setups.TLVs); srv6 != nil {
		for _, msd := range srv6.MSDs {
			if msd.Type == maximumHEncaps {
				return int(msd.Value)
			}
		}
	}
	return 0
}
