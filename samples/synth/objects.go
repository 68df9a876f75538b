package synth

import (
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// Flags are those of an LSP object, with its status: D|A|Up. Without a status it is down.
type Flags uint16

// The flags, by their letters in RFC 8231 §7.3, RFC 8281 §5.3.1 and RFC 8623 §7.1.
const (
	D Flags = 0x001 // delegate
	S Flags = 0x002 // sync
	R Flags = 0x004 // remove
	A Flags = 0x008 // administratively up
	C Flags = 0x080 // created by a PCE
	N Flags = 0x100 // P2MP
	F Flags = 0x200 // more fragments follow
	E Flags = 0x400 // compressed paths

	Down      = Flags(pcep.StatusDown) << 4
	Up        = Flags(pcep.StatusUp) << 4
	Active    = Flags(pcep.StatusActive) << 4
	GoingDown = Flags(pcep.StatusGoingDown) << 4
	GoingUp   = Flags(pcep.StatusGoingUp) << 4
)

func (f Flags) status() pcep.Status { return pcep.Status(f >> 4 & 7) }

// LSP returns an LSP object.
func LSP(plspID uint32, f Flags, tlvs ...pcep.TLV) *pcep.LSP {
	return build.LSP{PLSPID: plspID, Flags: build.Flags(f), Status: f.status(), TLVs: tlvs}.Object()
}

// Name returns a SYMBOLIC-PATH-NAME.
func Name(name string) pcep.TLV { return &pcep.SymbolicPathName{SymbolicName: name} }

// PathID returns the identifiers of a point-to-point LSP.
func PathID(sender, endpoint string, tunnelID, lspID uint16) pcep.TLV {
	return &pcep.LSPIdentifiers{Tunnel: tunnel(sender, tunnelID, lspID), Endpoint: netip.MustParseAddr(endpoint)}
}

// TreeID returns the identifiers of a P2MP LSP, whose P2MP ID is its tunnel ID.
func TreeID(root string, tunnelID, lspID uint16) pcep.TLV {
	return &pcep.P2MPLSPIdentifiers{Tunnel: tunnel(root, tunnelID, lspID), P2MPID: uint32(tunnelID)}
}

func tunnel(sender string, tunnelID, lspID uint16) pcep.Tunnel {
	addr := netip.MustParseAddr(sender)
	return pcep.Tunnel{Sender: addr, LSPID: lspID, TunnelID: tunnelID, ExtendedTunnelID: addr}
}

// SRP returns an SRP object. RSVP-TE, the default, goes without a PATH-SETUP-TYPE.
func SRP(id uint32, setup pcep.SetupType) *pcep.SRP {
	return build.SRP(id, setup)
}

// RemoveSRP returns an SRP object with the R flag: a deletion or a label cleanup.
func RemoveSRP(id uint32, setup pcep.SetupType) *pcep.SRP {
	return build.RemoveSRP(id, setup)
}

// RP returns an RP object. Of the flags it takes N, F and E.
func RP(requestID uint32, f Flags, setup pcep.SetupType) *pcep.RP {
	return build.RP(requestID, build.Flags(f), setup)
}

// EndPoints returns the END-POINTS of a point-to-point path.
func EndPoints(source, destination string) *pcep.EndPoints {
	return build.EndPoints(netip.MustParseAddr(source), netip.MustParseAddr(destination))
}

// Leaves returns P2MP END-POINTS. Each string holds one leaf, or several separated by spaces.
func Leaves(t pcep.LeafType, root string, leaves ...string) *pcep.P2MPEndPoints {
	return build.Leaves(t, netip.MustParseAddr(root), addresses(leaves)...)
}

// S2LS returns the status of the leaves before it.
func S2LS(status Flags) *pcep.S2LS { return &pcep.S2LS{Status: status.status()} }

// Unreachable returns the NO-PATH and UNREACH-DESTINATION of a reply that misses some leaves (RFC 8306 §3.14).
func Unreachable(leaves ...string) []pcep.Object {
	return build.Unreachable(addresses(leaves)...)
}

// In returns the instruction for an in-label.
func In(ccID, label uint32) *pcep.CCI {
	return build.Label{CCID: ccID, Value: label}.Object()
}

// Out returns the instruction for an out-label.
func Out(ccID, label uint32, nextHop string) *pcep.CCI {
	return build.Label{CCID: ccID, Value: label, Out: true, Hop: pcep.Hop{Address: netip.MustParseAddr(nextHop)}}.Object()
}

// Error returns a PCEP-ERROR object.
func Error(errorType, value uint8) *pcep.PCEPError {
	return &pcep.PCEPError{Code: pcep.ErrorCode{Type: errorType, Value: value}}
}

func addresses(lists []string) []netip.Addr {
	addrs := make([]netip.Addr, 0, len(lists))
	for _, list := range lists {
		for text := range strings.FieldsSeq(list) {
			addrs = append(addrs, netip.MustParseAddr(text))
		}
	}
	return addrs
}
