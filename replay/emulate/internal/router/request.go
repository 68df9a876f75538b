package router

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/state"
)

// A Request is one item of a PCUpd or PCInitiate, in a form that can wait.
type Request struct {
	Action state.Action
	// Item lacks the leaves and paths of a tree.
	pcep.Item
	// Size is roughly the memory that it takes, in bytes.
	Size int

	root   netip.Addr
	leaves []build.Leaf
	setup  pcep.SetupType
	agreed *state.Agreement
	// flaw is the PCErr that it earns whatever the router holds.
	flaw refusal
}

// A refusal is a PCErr, and whether the session must end after it. The zero value is none.
type refusal struct {
	code   pcep.ErrorCode
	closes bool
}

func pcerr(errorType, value uint8) refusal {
	return refusal{code: pcep.ErrorCode{Type: errorType, Value: value}}
}

// The refusals: RFC 5440 §7.15, RFC 8231 §8.5, RFC 8281 §8.4, RFC 8408 §5, RFC 8623 §9, RFC 8664 §8.7, RFC 9050 §10.6.
var (
	notSupported       = pcerr(2, 0)
	unknownClass       = pcerr(3, 1)
	naiUnsupported     = pcerr(4, 4)
	endPointsMissing   = pcerr(6, 3)
	lspMissing         = pcerr(6, 8)
	eroMissing         = pcerr(6, 9)
	srpMissing         = pcerr(6, 10)
	cciMissing         = pcerr(6, 17)
	badLabel           = pcerr(10, 2)
	tooManySegments    = pcerr(10, 3)
	segmentsMixed      = pcerr(10, 5)
	emptySegment       = pcerr(10, 6)
	nameMissing        = pcerr(10, 8)
	malformed          = pcerr(10, 11)
	sidsInconsistent   = pcerr(10, 20)
	leavesInconsistent = pcerr(17, 4)
	notDelegated       = pcerr(19, 1)
	notStateful        = refusal{pcep.ErrorCode{Type: 19, Value: 2}, true}
	lspUnknown         = pcerr(19, 3)
	limitReached       = pcerr(19, 6)
	plspIDNonzero      = pcerr(19, 8)
	notInitiated       = pcerr(19, 9)
	noP2MPUpdate       = refusal{pcep.ErrorCode{Type: 19, Value: 12}, true}
	noP2MPInitiate     = refusal{pcep.ErrorCode{Type: 19, Value: 13}, true}
	noPCECC            = refusal{pcep.ErrorCode{Type: 19, Value: 16}, true}
	labelUnknown       = pcerr(19, 18)
	noTriggeredSync    = pcerr(20, 4)
	setupUnsupported   = refusal{pcep.ErrorCode{Type: 21, Value: 1}, true}
	nameInUse          = pcerr(23, 1)
	unacceptable       = pcerr(24, 1)
	labelOutOfRange    = pcerr(31, 1)
	installFailed      = pcerr(31, 2)
	cciInvalid         = pcerr(31, 3)
	cannotAllocate     = pcerr(31, 4)
	nextHopInvalid     = pcerr(31, 5)
)

// ReadRequest copies an item that a PCE has sent in a session that is up. It returns nil if that asks nothing of a PCC.
func ReadRequest(it *state.Item) *Request {
	if it.Type != pcep.MessagePCUpd && it.Type != pcep.MessagePCInitiate || it.Session.Agreed == nil {
		return nil
	}
	q := &Request{Action: it.Action, root: it.Key.Root, agreed: it.Session.Agreed, flaw: flawOf(it)}
	q.setup, _ = it.SetupType()
	objects := it.Objects
	if it.P2MP() {
		objects = slices.DeleteFunc(slices.Clone(objects), func(o pcep.Object) bool {
			_, isRoute := pcep.RouteOf(o)
			return isRoute || o.Header().Class == pcep.ClassEndPoints
		})
	}
	data, err := build.New(it.Type, objects...).Bytes()
	if err != nil && it.SRP != nil { // its fragments had more attributes than one message holds
		q.flaw = unacceptable
		data, _ = build.New(it.Type, build.SRP(it.SRP.ID, q.setup)).Bytes()
	}
	const perByte, perHop, perLeaf = 16, 64, 128
	q.Item, q.Size = pcep.NewItem(it.Type, pcep.Decode(data).Objects), perByte*len(data)
	for i := range it.Leaves {
		leaf := &it.Leaves[i]
		q.leaves = append(q.leaves, build.Leaf{Address: leaf.Address, Type: leaf.Type, Intended: leaf.Intended.AppendHops(nil)})
		q.Size += perLeaf + perHop*leaf.Intended.Len()
	}
	if ends := pcep.Find[*pcep.EndPoints](q.Objects); ends != nil && len(q.leaves) == 1 && !ends.Destination.IsUnspecified() {
		q.leaves[0].Address = ends.Destination
	}
	return q
}

// flawOf returns the first thing that is wrong with a request in itself, or against the Opens.
func flawOf(it *state.Item) refusal {
	for _, check := range [...]func(*state.Item) refusal{checkObjects, checkAgreement, checkPaths, checkSegments} {
		if flaw := check(it); flaw != (refusal{}) {
			return flaw
		}
	}
	return refusal{}
}

func checkObjects(it *state.Item) refusal {
	switch {
	case it.Malformed:
		return malformed
	case it.SRP == nil:
		return srpMissing
	case it.LSP == nil:
		return lspMissing
	case slices.ContainsFunc(it.Objects, func(o pcep.Object) bool { return o.Header().ProcessingRule && o.OnWire().Definition() == nil }):
		return unknownClass
	default:
		return refusal{}
	}
}

func checkAgreement(it *state.Item) refusal {
	agreed, update := it.Session.Agreed, it.Type == pcep.MessagePCUpd
	setup, _ := it.SetupType()
	lacks := func(c state.Capabilities) bool { return !agreed.Capabilities.Has(c) }
	labels := it.Action == state.ActionDownload || it.Action == state.ActionCleanup
	switch {
	case (labels || setup == pcep.SetupPCECC) && lacks(state.CapLabels):
		return noPCECC
	case update && lacks(state.CapStateful):
		return notStateful
	case update && it.Action != state.ActionResync && lacks(state.CapUpdate):
		return notDelegated
	case !update && lacks(state.CapInstantiation):
		return notSupported
	case labels:
		return refusal{}
	case it.P2MP() && update && lacks(state.CapP2MPUpdate):
		return noP2MPUpdate
	case it.P2MP() && !update && lacks(state.CapP2MPInstantiation):
		return noP2MPInitiate
	case (it.Action == state.ActionCreate || setup != pcep.SetupRSVPTE) && !slices.Contains(it.Session.PCC().Offer.SetupTypes, setup):
		return setupUnsupported
	default:
		return refusal{}
	}
}

func checkPaths(it *state.Item) refusal {
	creates := it.Action == state.ActionCreate
	if !creates && (it.Action != state.ActionUpdate || !it.LSP.Delegate) {
		if it.Action == state.ActionAdopt && it.Has(pcep.ClassEndPoints) {
			return plspIDNonzero
		}
		return refusal{}
	}
	switch {
	case creates && it.LSP.PLSPID != 0:
		return plspIDNonzero
	case creates && it.Name() == "":
		return nameMissing
	case !it.Has(pcep.ClassERO):
		return eroMissing
	case it.TooLong, len(it.Dangling) > 0:
		return unacceptable
	case it.P2MP() && len(it.Leaves) == 0 && (creates || slices.ContainsFunc(it.Objects, hasHops)):
		return endPointsMissing
	default:
		return checkEndPoints(it)
	}
}

func hasHops(o pcep.Object) bool {
	route, ok := pcep.RouteOf(o)
	return ok && route.MaxHops() > 0
}

// checkEndPoints looks for a second source, an undefined leaf type, and a leaf under two types (RFC 8306 §3.10).
func checkEndPoints(it *state.Item) refusal {
	var source netip.Addr
	types := map[netip.Addr]pcep.LeafType{}
	for _, o := range it.Objects {
		ends, ok := o.(*pcep.P2MPEndPoints)
		if !ok {
			continue
		}
		if source.IsValid() && ends.Source != source || ends.LeafType < pcep.LeafAdd || ends.LeafType > pcep.LeafKeep {
			return leavesInconsistent
		}
		source = ends.Source
		for _, leaf := range ends.Leaves {
			if known, named := types[leaf]; named && known != ends.LeafType {
				return leavesInconsistent
			}
			types[leaf] = ends.LeafType
		}
	}
	return refusal{}
}

// checkSegments applies RFC 8664 §5.2.1 to each SR path.
func checkSegments(it *state.Item) refusal {
	for _, o := range it.Objects {
		if ero, ok := o.(*pcep.ERO); ok && pcep.Find[*pcep.SR](ero.Subobjects) != nil {
			if flaw := checkSegmentList(ero.Subobjects, it.Session.PCC().Offer.SR); flaw != (refusal{}) {
				return flaw
			}
		}
	}
	return refusal{}
}

func checkSegmentList(route []pcep.Subobject, offered *pcep.SRCapability) refusal {
	const implicitNull = 3
	first := pcep.Find[*pcep.SR](route)
	for _, sub := range route {
		switch s, ok := sub.(*pcep.SR); {
		case !ok:
			return segmentsMixed
		case s.NoSID && s.NoNAI:
			return emptySegment
		case s.NoSID && (offered == nil || !offered.ResolvesNAI):
			return naiUnsupported
		case s.MPLS && s.Label == implicitNull:
			return badLabel
		case s.NoSID != first.NoSID || s.MPLS != first.MPLS:
			return sidsInconsistent
		}
	}
	if offered != nil && !offered.UnlimitedMSD && len(route) > int(offered.MSD) {
		return tooManySegments
	}
	return refusal{}
}
