package replay

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A digest is what a peer did, as far as it is compared or followed: an item, a message without items,
// or the end of the connection. It shares no memory with a message.
type digest struct {
	typ  pcep.MessageType // zero for the end of the connection, and for bytes that are no message
	text string           // what those two were
	ids  []requestID
	// answers are the requests that it answers, and supersedes those that it acknowledges beside them.
	answers, supersedes []requestID

	hasLSP       bool
	plspID       uint32
	name         string // without a closing NUL
	tunnel       pcep.Identifiers
	status       pcep.Status
	sync         bool
	delegated    bool
	removed      bool // the LSP object's R
	cleanup      bool // the SRP's R
	lspError     pcep.LSPError
	associations []association
	bindingSIDs  []bindingSID
	result       *lspState // of the LSP after a report

	source       netip.Addr
	destinations []netip.Addr      // sorted, from END-POINTS
	constraints  uint32            // a checksum of the other objects of a PCReq
	leaves       []state.NamedLeaf // sorted; that of a point-to-point path has no address
	labels       []cci
	acknowledges bool // it is a report of labels, be it without CCI objects

	noPath      bool
	unreachable []netip.Addr
	errors      []pcep.ErrorCode
	reason      pcep.CloseReason
	offers      []string // the capabilities of an Open
	stateful    bool     // it is an Open with STATEFUL-PCE-CAPABILITY
}

// A cci is a label instruction.
type cci struct {
	id, label      uint32
	out, allocated bool
	hop            pcep.Hop
}

// digestMessage digests a message without its items.
func digestMessage(m *pcep.Message) *digest {
	if m.Unframed {
		return &digest{text: textUnframed}
	}
	d := &digest{typ: m.Type}
	if c := pcep.Find[*pcep.Close](m.Objects); c != nil {
		d.reason = c.Reason
	}
	if m.Type == pcep.MessageOpen {
		d.offers, d.stateful = offersOf(m), statefulOffer(m) != nil
	}
	return d
}

// digestHead digests what every fragment of an item says: all but its paths.
func digestHead(item *pcep.Item) *digest {
	d := &digest{typ: item.Type, name: state.PlainName(item.Name()), cleanup: item.SRP != nil && item.SRP.Remove}
	_, d.ids = idFields(item.Objects)
	if o := item.LSP; o != nil {
		d.hasLSP, d.plspID, d.tunnel, d.status = true, o.PLSPID, o.Identifiers(), o.Status
		d.sync, d.delegated, d.removed = o.Sync, o.Delegate, o.Remove
		if t := pcep.Find[*pcep.LSPErrorCode](o.TLVs); t != nil {
			d.lspError = t.Code
		}
	}
	for _, o := range all[*pcep.CCI](item.Objects) {
		d.labels = append(d.labels, cci{o.CCID, o.Label, o.Out, o.PCCAllocation, o.Hop()})
	}
	return d
}

func digestItem(item *pcep.Item, leaves []state.NamedLeaf) *digest {
	d := digestHead(item)
	d.addChoices(item)
	for _, o := range item.Objects {
		switch o := o.(type) {
		case *pcep.EndPoints:
			d.source, d.destinations = o.Source, append(d.destinations, o.Destination)
		case *pcep.P2MPEndPoints:
			d.source, d.destinations = o.Source, append(d.destinations, o.Leaves...)
		case *pcep.NoPath:
			d.noPath = true
		case *pcep.UnreachDestination:
			d.unreachable = append(d.unreachable, o.Leaves...)
		case *pcep.PCEPError:
			d.errors = append(d.errors, o.Code)
		case *pcep.RP, *pcep.LSP:
		default:
			if item.Type == pcep.MessagePCReq {
				data, _ := pcep.AppendObject(nil, o)
				d.constraints += crc32.ChecksumIEEE(data)
			}
		}
	}
	slices.SortFunc(d.destinations, netip.Addr.Compare)
	slices.SortFunc(d.unreachable, netip.Addr.Compare)
	slices.SortFunc(d.errors, func(a, b pcep.ErrorCode) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.Value, b.Value))
	})
	d.destinations, d.errors = slices.Compact(d.destinations), slices.Compact(d.errors)
	if item.Type != pcep.MessagePCReq && len(d.labels) == 0 {
		d.leaves = slices.Clone(leaves)
		slices.SortFunc(d.leaves, func(a, b state.NamedLeaf) int { return a.Address.Compare(b.Address) })
	}
	if len(d.leaves) == 1 && d.leaves[0].Type == 0 {
		d.leaves[0].Address = netip.Addr{}
	}
	return d
}

// endsSync reports whether d is the end-of-sync marker (RFC 8231 §5.6).
func (d *digest) endsSync() bool {
	return d.typ == pcep.MessagePCRpt && d.hasLSP && d.plspID == 0 && !d.sync && len(d.labels) == 0
}

// reportsLSP reports whether d gives the state of an LSP. A report of labels never does.
func (d *digest) reportsLSP() bool {
	return d.typ == pcep.MessagePCRpt && d.plspID != 0 && len(d.labels) == 0 && !d.acknowledges
}

func (d *digest) createsLSP() bool {
	return d.typ == pcep.MessagePCInitiate && d.plspID == 0 && !d.cleanup && len(d.labels) == 0
}

// A topic is a kind of thing that a peer does.
type topic uint8

const (
	topicOpen     topic = iota + 1
	topicAccept         // the Keepalive that accepts our Open
	topicSync           // the end-of-sync marker
	topicRequest        // a PCReq, PCUpd or PCInitiate
	topicFragment       // the start of an item that never ends
	topicAnswer         // to a request of ours
	topicReport         // that answers nothing
	topicError          // that answers nothing
	topicEnd            // Close, FIN or RST
	topicOther
	topicCount
)

// A key finds, for something that the live peer did, the things in the capture that it may be.
// It holds nothing that the peer is free to choose.
type key struct {
	topic   topic
	typ     pcep.MessageType
	cleanup bool
	labels  bool
	root    netip.Addr
	plspID  uint32
	text    string
}

func (d *digest) key(t topic) key {
	k := key{topic: t}
	switch t {
	case topicRequest:
		k.typ, k.cleanup, k.labels = d.typ, d.cleanup, len(d.labels) > 0
		switch {
		case d.typ == pcep.MessagePCReq:
			k.text = fmt.Sprint(d.destinations)
		case d.createsLSP():
			k.text = d.name
		case k.labels:
			k.root, k.plspID = d.tunnel.Sender, d.plspID
		default:
			k.plspID = d.plspID
		}
	case topicReport:
		k.labels = len(d.labels) > 0
		if !k.labels {
			k.text = d.name
		}
	case topicError:
		k.text = fmt.Sprint(d.errors)
	case topicFragment, topicOther:
		k.typ = d.typ
	default:
	}
	return k
}

// anyLSP returns the key of a label instruction whose root is not played, and so has an unknown PLSP-ID.
func (k key) anyLSP() key {
	k.root, k.plspID = netip.Addr{}, 0
	return k
}

// offersOf names the TLVs of an Open and the flags that they set.
func offersOf(m *pcep.Message) []string {
	var v offerVisitor
	m.Walk(&v)
	return v.offers
}

type offerVisitor struct {
	tlv    string
	offers []string
}

func (v *offerVisitor) Leave(pcep.Kind) {}

func (v *offerVisitor) Enter(f *pcep.Field) {
	if _, ok := f.Element.(pcep.TLV); ok && f.Kind == pcep.KindElement {
		v.tlv, v.offers = f.Name, append(v.offers, f.Name)
	}
}

func (v *offerVisitor) Field(f *pcep.Field) {
	if f.Kind == pcep.KindFlag && f.Number != 0 && f.Width > 0 && v.tlv != "" {
		v.offers = append(v.offers, v.tlv+" "+f.Name)
	}
}
