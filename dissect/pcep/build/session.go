package build

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Capabilities is what an Open offers.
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

	Stateful     = CanReport | CanUpdate | CanInitiate
	StatefulP2MP = CanP2MPReport | CanP2MPUpdate | CanP2MPInitiate
)

// The timers that RFC 5440 §7.3 recommends, in seconds.
const (
	DefaultKeepalive = 30
	DefaultDeadTimer = 120
)

// An Offer is the content of an Open.
type Offer struct {
	Keepalive, DeadTimer uint8 // seconds; zero turns the timer off
	SID                  uint8
	Can                  Capabilities
	// SetupTypes are listed with the capability that each needs. That of SR has no limit on
	// the SID depth, which is the one form that suits PCC and PCE alike.
	SetupTypes []pcep.SetupType
	TLVs       []pcep.TLV // any more
}

// Object returns the OPEN object.
func (o Offer) Object() *pcep.Open {
	open := &pcep.Open{Version: pcep.Version, Keepalive: o.Keepalive, DeadTimer: o.DeadTimer, SID: o.SID}
	has := func(c Capabilities) bool { return o.Can&c != 0 }
	if has(Stateful | StatefulP2MP | CanDBVersion) {
		open.TLVs = append(open.TLVs, &pcep.StatefulCapability{
			Update: has(CanUpdate), Instantiation: has(CanInitiate), IncludeDBVersion: has(CanDBVersion),
			P2MP: has(CanP2MPReport), P2MPUpdate: has(CanP2MPUpdate), P2MPInstantiation: has(CanP2MPInitiate),
		})
	}
	if has(CanP2MPCompute) {
		open.TLVs = append(open.TLVs, &pcep.P2MPCapable{})
	}
	if len(o.SetupTypes) > 0 {
		open.TLVs = append(open.TLVs, setupTypeCapability(o.SetupTypes))
	}
	open.TLVs = append(open.TLVs, o.TLVs...)
	return open
}

func setupTypeCapability(types []pcep.SetupType) *pcep.PathSetupTypeCapability {
	tlv := &pcep.PathSetupTypeCapability{SetupTypes: slices.Clone(types)}
	for _, t := range types {
		switch t {
		case pcep.SetupSR:
			tlv.TLVs = append(tlv.TLVs, &pcep.SRCapability{UnlimitedMSD: true})
		case pcep.SetupPCECC:
			tlv.TLVs = append(tlv.TLVs, &pcep.PCECCCapability{Labels: true})
		case pcep.SetupSRv6:
			tlv.TLVs = append(tlv.TLVs, &pcep.SRv6Capability{})
		default:
		}
	}
	return tlv
}

// Open returns an Open (RFC 5440 §6.2).
func Open(o Offer) Message { return New(pcep.MessageOpen, o.Object()) }

// Keepalive returns a Keepalive (RFC 5440 §6.3).
func Keepalive() Message { return New(pcep.MessageKeepalive) }

// Close returns a Close (RFC 5440 §6.8).
func Close(reason pcep.CloseReason) Message {
	return New(pcep.MessageClose, &pcep.Close{Reason: reason})
}

// Error returns a PCErr: the RP or SRP objects that it is about, and then the error (RFC 8231 §6.3).
func Error(code pcep.ErrorCode, about ...pcep.Object) Message {
	return New(pcep.MessagePCErr, append(slices.Clone(about), &pcep.PCEPError{Code: code})...)
}

// Refuse returns the PCErr that turns down an item. It shares the item's RP or SRP object.
func Refuse(item *pcep.Item, code pcep.ErrorCode) Message {
	m := Error(code)
	switch {
	case item.RP != nil:
		m = Error(code, item.RP)
	case item.SRP != nil:
		m = Error(code, item.SRP)
	}
	notDelegated, cannotProcess := pcep.ErrorCode{Type: 19, Value: 1}, pcep.ErrorCode{Type: 20, Value: 1}
	if item.LSP != nil && (code == notDelegated || code == cannotProcess) { // the LSP must follow (RFC 8231 §8.5)
		m.Objects = append(m.Objects, &pcep.LSP{PLSPID: item.LSP.PLSPID})
	}
	return m
}
