package pcep

import "net/netip"

// Identifiers are what any of the four LSP-IDENTIFIERS TLVs says (RFC 8231 §7.3.1, RFC 8623 §7.1.1).
type Identifiers struct {
	Tunnel
	Endpoint netip.Addr // of a point-to-point LSP
	P2MPID   uint32     // of a tree
}

// Identifiers returns what the first such TLV says, or the zero value if there is none.
func (o *LSP) Identifiers() Identifiers {
	for _, tlv := range o.TLVs {
		switch t := tlv.(type) {
		case *LSPIdentifiers:
			return Identifiers{Tunnel: t.Tunnel, Endpoint: t.Endpoint}
		case *P2MPLSPIdentifiers:
			return Identifiers{Tunnel: t.Tunnel, P2MPID: t.P2MPID}
		}
	}
	return Identifiers{}
}

// IsZero reports whether the identifiers are absent or all zero, which stands for every instance of an LSP.
func (ids Identifiers) IsZero() bool {
	none := func(a netip.Addr) bool { return !a.IsValid() || a.IsUnspecified() }
	return ids.LSPID == 0 && ids.TunnelID == 0 && ids.P2MPID == 0 && none(ids.Sender) && none(ids.Endpoint)
}
