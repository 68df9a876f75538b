package build

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Flags are those of an LSP object, with their values on the wire (RFC 8231 §7.3, RFC 8281 §5.3.1, RFC 8623 §7.1).
type Flags uint16

// The flags.
const (
	Delegate       Flags = 0x001 // D
	Sync           Flags = 0x002 // S
	Remove         Flags = 0x004 // R
	Administrative Flags = 0x008 // A
	Created        Flags = 0x080 // C: a PCE created it
	P2MP           Flags = 0x100 // N
	Fragment       Flags = 0x200 // F: splitting a message sets it
	Compressed     Flags = 0x400 // E: the paths of a tree go as one ERO or RRO, and then SEROs or SRROs
)

// An LSP is what a message says about an LSP. Each message takes the fields that it has a place for.
type LSP struct {
	PLSPID uint32
	Name   string // left out if empty
	Flags  Flags
	Status pcep.Status
	IDs    pcep.Identifiers // left out if it is the zero value
	Setup  pcep.SetupType
	Error  pcep.LSPError // left out if zero

	Root netip.Addr // the source of END-POINTS
	// Leaves are the ones that the message names. A point-to-point LSP, which lacks the P2MP flag, has one or none.
	Leaves     []Leaf
	Attributes pcep.Attributes

	TLVs    []pcep.TLV    // more for the LSP object
	Objects []pcep.Object // more attributes, such as metrics
}

// A Leaf is one destination of an LSP, with its paths from the first hop after the root.
type Leaf struct {
	Address netip.Addr
	// Type may be zero. In a report it is then "modify" if the tree is delegated and else "keep"
	// (RFC 8623 §6.1), in an update it is "modify", and elsewhere "add".
	Type               pcep.LeafType
	Status             pcep.Status
	Intended, Recorded []pcep.Hop
}

func (l *LSP) has(f Flags) bool { return l.Flags&f != 0 }

// Object returns the LSP object, with its identifiers, name, error, binding and color.
func (l LSP) Object() *pcep.LSP {
	o := &pcep.LSP{
		PLSPID: l.PLSPID, Status: l.Status,
		Delegate: l.has(Delegate), Sync: l.has(Sync), Remove: l.has(Remove), Administrative: l.has(Administrative),
		Create: l.has(Created), P2MP: l.has(P2MP), Fragment: l.has(Fragment), Compressed: l.has(Compressed),
	}
	switch {
	case l.IDs == pcep.Identifiers{}:
	case l.has(P2MP):
		o.TLVs = append(o.TLVs, &pcep.P2MPLSPIdentifiers{Tunnel: l.IDs.Tunnel, P2MPID: l.IDs.P2MPID})
	default:
		o.TLVs = append(o.TLVs, &pcep.LSPIdentifiers{Tunnel: l.IDs.Tunnel, Endpoint: l.IDs.Endpoint})
	}
	if l.Name != "" {
		o.TLVs = append(o.TLVs, &pcep.SymbolicPathName{SymbolicName: l.Name})
	}
	if l.Error != 0 {
		o.TLVs = append(o.TLVs, &pcep.LSPErrorCode{Code: l.Error})
	}
	o.TLVs = slices.Concat(o.TLVs, l.attributeTLVs(), l.TLVs)
	return o
}

func (l *LSP) attributeTLVs() (tlvs []pcep.TLV) {
	a := &l.Attributes
	if a.BindingLabel.Set {
		tlvs = append(tlvs, &pcep.PathBinding{BindingType: pcep.BindingLabel, Label: a.BindingLabel.Value})
	}
	if a.BindingSID.IsValid() {
		tlvs = append(tlvs, &pcep.PathBinding{BindingType: pcep.BindingSRv6, SID: a.BindingSID})
	}
	inPolicy := slices.ContainsFunc(a.Associations, func(id pcep.AssociationID) bool { return id.Type == pcep.AssociationSRPolicy })
	if a.Color.Set && !inPolicy { // a policy's association has the color (RFC 9863 §2)
		tlvs = append(tlvs, &pcep.Color{Color: a.Color.Value})
	}
	return tlvs
}

// associations returns an ASSOCIATION object for each group that the LSP is in (RFC 8697 §6.1).
func (l *LSP) associations() (objects []pcep.Object) {
	for _, id := range l.Attributes.Associations {
		o := &pcep.Association{AssociationType: id.Type, ID: id.ID, Source: id.Source}
		if id.GlobalSource.Set {
			o.TLVs = append(o.TLVs, &pcep.GlobalAssociationSource{Source: id.GlobalSource.Value})
		}
		if id.ExtendedID != "" {
			o.TLVs = append(o.TLVs, &pcep.ExtendedAssociationID{ID: []byte(id.ExtendedID)})
		} else if id.Type == pcep.AssociationSRPolicy {
			o.TLVs = append(o.TLVs, l.policyTLVs(id.Source)...)
		}
		if preference := l.Attributes.Preference; preference.Set && id.Type.IsSRPolicy() {
			o.TLVs = append(o.TLVs, &pcep.Preference{Preference: preference.Value})
		}
		objects = append(objects, o)
	}
	return objects
}

// policyTLVs identify an SR policy and its candidate path (RFC 9862 §4.4, §4.5.2). The PLSP-ID tells the paths apart.
func (l *LSP) policyTLVs(headend netip.Addr) []pcep.TLV {
	const byPCEP, byConfiguration = 10, 30
	path := &pcep.CandidatePathID{ProtocolOrigin: byConfiguration, Originator: headend, Discriminator: l.PLSPID}
	if l.has(Created) || l.PLSPID == 0 {
		path.ProtocolOrigin = byPCEP
	}
	endpoint := l.onlyLeaf().Address
	if !endpoint.IsValid() {
		endpoint = netip.IPv4Unspecified()
	}
	policy := pcep.SRPolicyID{Color: l.Attributes.Color.Value, Endpoint: endpoint}
	return []pcep.TLV{&pcep.ExtendedAssociationID{SRPolicyID: policy}, path}
}

// attributes returns the objects that follow the paths.
func (l *LSP) attributes() []pcep.Object {
	if bandwidth := l.Attributes.Bandwidth; bandwidth.Set {
		return append([]pcep.Object{&pcep.Bandwidth{Bandwidth: bandwidth.Value}}, l.Objects...)
	}
	return l.Objects
}

// onlyLeaf returns the leaf of a point-to-point LSP.
func (l *LSP) onlyLeaf() Leaf {
	if len(l.Leaves) == 0 {
		return Leaf{Address: l.IDs.Endpoint}
	}
	return l.Leaves[0]
}

// SRP returns an SRP object. RSVP-TE, the default, goes without a PATH-SETUP-TYPE (RFC 8408 §4).
func SRP(id uint32, setup pcep.SetupType) *pcep.SRP {
	return &pcep.SRP{ID: id, TLVs: setupType(setup)}
}

// RemoveSRP returns an SRP object with the R flag: a deletion or a label cleanup.
func RemoveSRP(id uint32, setup pcep.SetupType) *pcep.SRP {
	return &pcep.SRP{ID: id, Remove: true, TLVs: setupType(setup)}
}

// RP returns an RP object. Of the flags it takes P2MP, Fragment and Compressed.
func RP(requestID uint32, f Flags, setup pcep.SetupType) *pcep.RP {
	return &pcep.RP{
		ObjectHeader: mandatory, RequestID: requestID, TLVs: setupType(setup),
		P2MP: f&P2MP != 0, Fragment: f&Fragment != 0, Compressed: f&Compressed != 0,
	}
}

// mandatory is the header of an object whose P flag is set, as the RFCs ask of those that a request turns on.
var mandatory = pcep.ObjectHeader{ProcessingRule: true}

func setupType(setup pcep.SetupType) []pcep.TLV {
	if setup == pcep.SetupRSVPTE {
		return nil
	}
	return []pcep.TLV{&pcep.PathSetupType{SetupType: setup}}
}
