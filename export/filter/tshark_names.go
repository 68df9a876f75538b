package filter

import (
	"maps"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A tsharkField is one of the places that a name of tshark's stands for.
type tsharkField struct {
	space   pcep.Space
	element string // its registered name; "" for every element of the space
	field   string // "" for the element itself
	typ     uint16 // if not zero, only elements of this type

	bit, width int                     // instead of a field: raw bits, counted from the element's first byte
	where      func(pcep.Element) bool // if not nil, only the elements that it admits
}

// tsharkNames maps tshark's pcep.* names to our fields. A test holds each to what tshark makes of the same bytes.
var tsharkNames = func() map[string]places {
	names := map[string]places{"pcep.obj.unknown": inObjects.where(isUnknown)}
	for short, name := range tsharkObjects {
		names["pcep.obj."+short] = inObjects.named(name)
		names["pcep.obj."+short+".type"] = inObjects.named(name).field("type")
	}
	maps.Copy(names, tsharkObjectFields)
	maps.Copy(names, tsharkSubobjectFields)
	return names
}()

// tsharkObjects has, for pcep.obj.NAME and pcep.obj.NAME.type, the object's registered name.
var tsharkObjects = map[string]string{
	"open": "OPEN", "rp": "RP", "nopath": "NO-PATH", "endpoint": "END-POINTS", "metric": "METRIC",
	"ero": "ERO", "rro": "RRO", "lspa": "LSPA", "iro": "IRO", "svec": "SVEC", "notification": "NOTIFICATION",
	"error": "PCEP-ERROR", "loadbalancing": "LOAD-BALANCING", "close": "CLOSE", "path_key": "PATH-KEY", "xro": "XRO",
	"monitoring": "MONITORING", "pccidreq": "PCC-ID-REQ", "of": "OF", "pceid": "PCE-ID", "proctime": "PROC-TIME",
	"overload": "OVERLOAD", "unreach-destination": "UNREACH-DESTINATION", "sero": "SERO", "srro": "SRRO",
	"branch-node-capability": "BNC", "lsp": "LSP", "srp": "SRP", "vendor-information": "VENDOR-INFORMATION", "bu": "BU",
	"association": "ASSOCIATION",
}

// places is the vocabulary of the tables: each method narrows every place.
type places []tsharkField

var (
	inObjects    = places{{space: pcep.SpaceObject}}
	inTLVs       = places{{space: pcep.SpaceTLV}}
	inSetupTypes = places{{space: pcep.SpaceSetupTypeTLV}}
	inERO        = places{{space: pcep.SpaceERO}}
	inRRO        = places{{space: pcep.SpaceRRO}}
	inXRO        = places{{space: pcep.SpaceXRO}}
	inRoutes     = slices.Concat(inERO, inRRO)
	inEROOrXRO   = slices.Concat(inERO, inXRO)
	inAnyRoute   = slices.Concat(inERO, inRRO, inXRO)
	segments     = slices.Concat(inRoutes.named("SR"), inRoutes.named("EARLY-SR"))
)

func (p places) each(change func(*tsharkField)) places {
	p = slices.Clone(p)
	for i := range p {
		change(&p[i])
	}
	return p
}

func (p places) named(element string) places {
	return p.each(func(f *tsharkField) { f.element = element })
}

func (p places) field(key string) places { return p.each(func(f *tsharkField) { f.field = key }) }

func (p places) bits(first, width int) places {
	return p.each(func(f *tsharkField) { f.bit, f.width = first, width })
}

func (p places) where(admit func(pcep.Element) bool) places {
	return p.each(func(f *tsharkField) { f.where = admit })
}

func (p places) ofType(types ...uint16) (all places) {
	for _, typ := range types {
		all = append(all, p.each(func(f *tsharkField) { f.typ = typ })...)
	}
	return all
}

func isUnknown(e pcep.Element) bool { return e.OnWire().Name() == "unknown" }

func hasSID(e pcep.Element) bool {
	sr, ok := e.(*pcep.SR)
	return ok && !sr.NoSID
}

func naiType(types ...pcep.NAIType) func(pcep.Element) bool {
	return func(e pcep.Element) bool {
		sr, ok := e.(*pcep.SR)
		return ok && slices.Contains(types, sr.NAIType)
	}
}

func ofLength(n int) func(pcep.Element) bool {
	return func(e pcep.Element) bool { return e.OnWire().Length == n }
}

// tsharkMessageTypes has tshark's names for the values of pcep.msg, where they are not ours.
var tsharkMessageTypes = map[string]pcep.MessageType{
	"Path Computation Request (PCReq)":               pcep.MessagePCReq,
	"Path Computation Reply (PCRep)":                 pcep.MessagePCRep,
	"Notification (PCNtf)":                           pcep.MessagePCNtf,
	"Error (PCErr)":                                  pcep.MessagePCErr,
	"Path Computation Monitoring Request (PCMonReq)": pcep.MessagePCMonReq,
	"Path Computation Monitoring Reply (PCMonRep)":   pcep.MessagePCMonRep,
	"Path Computation LSP State Report (PCRpt)":      pcep.MessagePCRpt,
	"Path Computation LSP Update Request (PCUpd)":    pcep.MessagePCUpd,
	"Path Computation LSP Initiate (PCInitiate)":     pcep.MessagePCInitiate,
}
