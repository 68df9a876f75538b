package pcep

import "net/netip"

var rfc8231 = []*Definition{
	object[LSP](ClassLSP, 1, "LSP", "RFC 8231 §7.3"),
	object[SRP](ClassSRP, 1, "SRP", "RFC 8231 §7.2"),
	tlv[StatefulCapability](16, "STATEFUL-PCE-CAPABILITY", "RFC 8231 §7.1.1").in(ClassOpen),
	tlv[SymbolicPathName](17, "SYMBOLIC-PATH-NAME", "RFC 8231 §7.3.2"),
	tlv[LSPIdentifiers](18, "IPV4-LSP-IDENTIFIERS", "RFC 8231 §7.3.1").in(ClassLSP),
	tlv[LSPIdentifiers](19, "IPV6-LSP-IDENTIFIERS", "RFC 8231 §7.3.1").in(ClassLSP),
	tlv[LSPErrorCode](20, "LSP-ERROR-CODE", "RFC 8231 §7.3.3").in(ClassLSP),
	tlv[RSVPErrorSpec](21, "RSVP-ERROR-SPEC", "RFC 8231 §7.3.4").in(ClassLSP),
}

// LSP identifies an LSP and gives its state (RFC 8231 §7.3, RFC 8281 §5.3.1, RFC 8623 §7.1).
type LSP struct {
	ObjectHeader
	PLSPID         uint32
	PCEAllocation  bool // P, RFC 9604
	Compressed     bool // E
	Fragment       bool // F
	P2MP           bool // N
	Create         bool // C
	Status         Status
	Administrative bool // A
	Remove         bool // R
	Sync           bool // S
	Delegate       bool // D
	TLVs           []TLV
}

func (o *LSP) layout(c *codec) {
	number(c, "plsp_id", 20, &o.PLSPID)
	c.flag("pce_allocation", &o.PCEAllocation)
	c.flag("compressed", &o.Compressed)
	c.flag("fragment", &o.Fragment)
	c.flag("p2mp", &o.P2MP)
	c.flag("create", &o.Create)
	word(c, "status", 3, &o.Status)
	c.flag("administrative", &o.Administrative)
	c.flag("remove", &o.Remove)
	c.flag("sync", &o.Sync)
	c.flag("delegate", &o.Delegate)
	c.tlvs(&o.TLVs)
}

func (o *LSP) apply(a *Attributes) {
	if a.EarlyBinding { // the early forms withdraw a label by leaving it out
		a.BindingLabel, a.EarlyBinding = Optional[uint32]{}, false
	}
	for _, t := range o.TLVs {
		switch t := t.(type) {
		case *SymbolicPathName, *LSPIdentifiers, *P2MPLSPIdentifiers: // these are ruled out faster than by their methods
		case attribute:
			t.apply(a)
		}
	}
	if first := Find[*Color](o.TLVs); first != nil { // the others don't count (RFC 9863 §2)
		first.apply(a)
	}
}

// Status is the operational status of an LSP or of some of its leaves: the O field.
type Status uint8

// The statuses.
const (
	StatusDown Status = iota
	StatusUp
	StatusActive
	StatusGoingDown
	StatusGoingUp
)

var statusNames = [...]string{"down", "up", "active", "going-down", "going-up", "reserved-5", "reserved-6", "reserved-7"}

func (s Status) String() string {
	if int(s) >= len(statusNames) {
		return "unknown"
	}
	return statusNames[s]
}

// IsUp reports whether the status is up or active.
func (s Status) IsUp() bool { return s == StatusUp || s == StatusActive }

// SRP ties a PCE's request to its answers (RFC 8231 §7.2).
type SRP struct {
	ObjectHeader
	UnknownBits    Bits
	ControlRequest bool // C, RFC 8741
	Remove         bool // R, RFC 8281
	ID             uint32
	TLVs           []TLV
}

func (o *SRP) layout(c *codec) {
	c.unassigned(30, &o.UnknownBits)
	c.flag("control_request", &o.ControlRequest)
	c.flag("remove", &o.Remove)
	number(c, "srp_id", 32, &o.ID)
	c.tlvs(&o.TLVs)
}

// StatefulCapability offers the stateful extensions (RFC 8231 §7.1.1, RFC 8232 §7, RFC 8623 §5.2).
type StatefulCapability struct {
	TLVHeader
	UnknownBits          Bits
	Relax                bool
	StrictPath           bool
	PathModification     bool
	Color                bool
	PeriodicScheduling   bool // PD
	Scheduling           bool // B
	P2MPInstantiation    bool // P
	P2MPUpdate           bool // M
	P2MP                 bool // N
	TriggeredInitialSync bool // F
	DeltaSync            bool // D
	TriggeredResync      bool // T
	Instantiation        bool // I
	IncludeDBVersion     bool // S
	Update               bool // U
}

func (t *StatefulCapability) layout(c *codec) {
	c.unassigned(17, &t.UnknownBits)
	c.flag("relax", &t.Relax)
	c.flag("strict_path", &t.StrictPath)
	c.flag("path_modification", &t.PathModification)
	c.flag("color", &t.Color)
	c.flag("periodic_scheduling", &t.PeriodicScheduling)
	c.flag("scheduling", &t.Scheduling)
	c.flag("p2mp_instantiation", &t.P2MPInstantiation)
	c.flag("p2mp_update", &t.P2MPUpdate)
	c.flag("p2mp", &t.P2MP)
	c.flag("triggered_initial_sync", &t.TriggeredInitialSync)
	c.flag("delta_sync", &t.DeltaSync)
	c.flag("triggered_resync", &t.TriggeredResync)
	c.flag("instantiation", &t.Instantiation)
	c.flag("include_db_version", &t.IncludeDBVersion)
	c.flag("update", &t.Update)
}

// SymbolicPathName is an LSP's name (RFC 8231 §7.3.2). It may hold any bytes.
type SymbolicPathName struct {
	TLVHeader
	SymbolicName string
}

func (t *SymbolicPathName) layout(c *codec) { c.text("symbolic_name", toEnd, &t.SymbolicName) }

// Tunnel is the fields that the identifiers of point-to-point and P2MP LSPs share.
type Tunnel struct {
	Sender           netip.Addr
	LSPID            uint16
	TunnelID         uint16
	ExtendedTunnelID netip.Addr
}

func (t *Tunnel) fields(c *codec, v6 bool) {
	c.address("sender", v6, &t.Sender)
	number(c, "lsp_id", 16, &t.LSPID)
	number(c, "tunnel_id", 16, &t.TunnelID)
	c.address("extended_tunnel_id", v6, &t.ExtendedTunnelID)
}

// LSPIdentifiers identifies one instance of a point-to-point LSP (RFC 8231 §7.3.1).
type LSPIdentifiers struct {
	TLVHeader
	Tunnel
	Endpoint netip.Addr
}

func (t *LSPIdentifiers) wireType() uint16 { return family(t.Sender, 18, 19) }

func (t *LSPIdentifiers) layout(c *codec) {
	t.fields(c, c.typ() == 19)
	c.address("endpoint", c.typ() == 19, &t.Endpoint)
}

// LSPErrorCode says why an LSP is down or an update failed (RFC 8231 §7.3.3).
type LSPErrorCode struct {
	TLVHeader
	Code LSPError
}

func (t *LSPErrorCode) layout(c *codec) { enum(c, "lsp_error", 32, &t.Code) }
