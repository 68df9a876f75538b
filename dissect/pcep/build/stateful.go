package build

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Report returns a PCRpt (RFC 8231 §6.1, RFC 8623 §6.1). An SRP-ID of zero makes it unsolicited.
func Report(srpID uint32, l LSP) Message { return l.report(SRP(srpID, l.Setup)) }

// Deleted returns the PCRpt that answers a deletion: both its SRP and its LSP object have the R flag (RFC 8281 §5.4).
func Deleted(srpID uint32, l LSP) Message {
	l.Flags |= Remove
	return l.report(RemoveSRP(srpID, l.Setup))
}

func (l *LSP) report(srp *pcep.SRP) Message {
	head := []pcep.Object{srp, l.Object()}
	return New(pcep.MessagePCRpt, slices.Concat(head, l.associations(), l.ReportedPaths(), l.attributes())...)
}

// EndOfSync returns the end-of-sync marker (RFC 8231 §5.6), with any further TLVs.
func EndOfSync(tlvs ...pcep.TLV) Message {
	marker := &pcep.LSP{TLVs: append([]pcep.TLV{&pcep.LSPIdentifiers{}}, tlvs...)}
	return New(pcep.MessagePCRpt, marker, &pcep.ERO{})
}

// Update returns a PCUpd (RFC 8231 §6.2, RFC 8623 §6.2). Without the Delegate flag it returns the delegation.
func Update(srpID uint32, l LSP) Message {
	head := []pcep.Object{SRP(srpID, l.Setup), l.Object()}
	return New(pcep.MessagePCUpd, slices.Concat(head, l.associations(), l.askedPaths(pcep.LeafModify), l.attributes())...)
}

// Create returns the PCInitiate that creates an LSP (RFC 8281 §5.3, RFC 8623 §6.5). It ignores the PLSP-ID.
func Create(srpID uint32, l LSP) Message {
	l.PLSPID = 0
	head := []pcep.Object{SRP(srpID, l.Setup), l.Object()}
	if !l.has(P2MP) && l.Root.IsValid() && l.onlyLeaf().Address.IsValid() {
		head = append(head, EndPoints(l.Root, l.onlyLeaf().Address))
	}
	return New(pcep.MessagePCInitiate, slices.Concat(head, l.askedPaths(pcep.LeafAdd), l.associations(), l.attributes())...)
}

// Delete returns the PCInitiate that deletes an LSP (RFC 8281 §5.4).
func Delete(srpID uint32, l LSP) Message {
	return New(pcep.MessagePCInitiate, RemoveSRP(srpID, l.Setup), l.Object())
}

// A Label is a label instruction (RFC 9050 §7.3).
type Label struct {
	CCID, Value       uint32
	Out, PCCAllocated bool
	Hop               pcep.Hop // the next hop of an out-label, or the interface of an in-label; may be zero
}

// Object returns the CCI object.
func (l Label) Object() *pcep.CCI {
	o := &pcep.CCI{CCID: l.CCID, Label: l.Value, Out: l.Out, PCCAllocation: l.PCCAllocated}
	if l.Hop.IDKind == pcep.IDInterface {
		o.TLVs = []pcep.TLV{&pcep.UnnumberedEndpoint{RouterID: l.Hop.Address, InterfaceID: l.Hop.ID}}
	} else if l.Hop.Address.IsValid() {
		o.TLVs = []pcep.TLV{&pcep.AddressTLV{Address: l.Hop.Address}}
	}
	return o
}

// Download returns the PCInitiate that installs labels (RFC 9050 §5.5.3.1). The LSP has the root's PLSP-ID and identifiers.
func Download(srpID uint32, l LSP, labels ...Label) Message {
	return l.withLabels(pcep.MessagePCInitiate, SRP(srpID, pcep.SetupPCECC), labels)
}

// Cleanup returns the PCInitiate that removes labels (RFC 9050 §5.5.3.2).
func Cleanup(srpID uint32, l LSP, labels ...Label) Message {
	return l.withLabels(pcep.MessagePCInitiate, RemoveSRP(srpID, pcep.SetupPCECC), labels)
}

// LabelReport returns the PCRpt that acknowledges a download or, with the Sync flag, reports labels in a sync (RFC 9050 §6.2).
func LabelReport(srpID uint32, l LSP, labels ...Label) Message {
	return l.withLabels(pcep.MessagePCRpt, SRP(srpID, pcep.SetupPCECC), labels)
}

// CleanupReport returns the PCRpt that acknowledges a cleanup.
func CleanupReport(srpID uint32, l LSP, labels ...Label) Message {
	return l.withLabels(pcep.MessagePCRpt, RemoveSRP(srpID, pcep.SetupPCECC), labels)
}

func (l *LSP) withLabels(t pcep.MessageType, srp *pcep.SRP, labels []Label) Message {
	m := New(t, srp, l.Object())
	for _, label := range labels {
		m.Objects = append(m.Objects, label.Object())
	}
	return m
}
