package synth

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// Capabilities is what an Open offers. Leave one out with All &^ CanP2MPUpdate.
type Capabilities uint

// The capabilities. Any of the first seven brings the STATEFUL-PCE-CAPABILITY TLV.
const (
	CanReport       Capabilities = 1 << iota // the TLV without flags
	CanUpdate                                // U
	CanInitiate                              // I
	CanP2MPReport                            // N
	CanP2MPUpdate                            // M
	CanP2MPInitiate                          // P
	CanDBVersion                             // S
	CanP2MPCompute                           // the P2MP-capable TLV of RFC 8306
	CanSR                                    // setup type 1 beside RSVP-TE
	CanPCECC                                 // setup type 2 beside RSVP-TE, with the L flag

	Stateful = CanReport | CanUpdate | CanInitiate
	P2MP     = CanP2MPReport | CanP2MPUpdate | CanP2MPInitiate | CanP2MPCompute
	// All leaves out CanDBVersion, which would oblige every report to carry a version.
	All = Stateful | P2MP | CanSR | CanPCECC
)

// Open returns an OPEN with timers of 30 and 120 seconds, the TLVs of the capabilities, and any more.
// Its SR capability has no limit on the SID depth, which is the one form that suits PCC and PCE alike.
func Open(can Capabilities, more ...pcep.TLV) *pcep.Open {
	offer := build.Offer{Keepalive: build.DefaultKeepalive, DeadTimer: build.DefaultDeadTimer, SID: 1, TLVs: more}
	offer.Can = build.Capabilities(can &^ (CanSR | CanPCECC)) // the others have the same values
	if can&(CanSR|CanPCECC) != 0 {
		offer.SetupTypes = append(offer.SetupTypes, pcep.SetupRSVPTE)
	}
	if can&CanSR != 0 {
		offer.SetupTypes = append(offer.SetupTypes, pcep.SetupSR)
	}
	if can&CanPCECC != 0 {
		offer.SetupTypes = append(offer.SetupTypes, pcep.SetupPCECC)
	}
	return offer.Object()
}
