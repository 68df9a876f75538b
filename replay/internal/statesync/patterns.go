package statesync

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/state"
)

// Patterns keeps the latest captured report of each LSP and label. The tracker holds only what it understands,
// and with these a made-up report also has the metrics and vendors' TLVs. The zero value is empty.
type Patterns struct {
	instances map[lspKey][]instancePattern // oldest first
	labels    map[labelKey]Pattern
}

type lspKey struct {
	pcc, pce netip.Addr
	plspID   uint32
}

type labelKey struct {
	pcc  netip.Addr
	lsp  state.LSPKey
	ccID uint32
}

type instancePattern struct {
	lspID   uint16
	pattern Pattern
}

// maxInstances bounds the patterns of an LSP whose PCC never removes its old instances.
const maxInstances = 8

// Add takes each item, as [state.Options.OnItem] gets it. It forgets the patterns of what is removed.
func (p *Patterns) Add(item *state.Item) {
	if p.instances == nil {
		p.instances, p.labels = map[lspKey][]instancePattern{}, map[labelKey]Pattern{}
	}
	switch item.Action {
	case state.ActionReport, state.ActionRemoval:
		p.addReport(item)
	case state.ActionLabelReport:
		p.addLabels(item)
	default:
	}
}

func (p *Patterns) addReport(item *state.Item) {
	key, ids := lspKey{item.Session.PCC().Addr.Addr(), item.Session.PCE().Addr.Addr(), item.LSP.PLSPID}, item.LSP.Identifiers()
	list := slices.DeleteFunc(p.instances[key], func(in instancePattern) bool { return in.lspID == ids.LSPID || ids.IsZero() })
	if item.Action == state.ActionReport {
		if pattern := NewPattern(item); pattern != nil {
			list = append(list, instancePattern{ids.LSPID, pattern})
		}
	}
	switch {
	case len(list) == 0:
		delete(p.instances, key)
	case len(list) > maxInstances:
		p.instances[key] = slices.Delete(list, 0, 1)
	default:
		p.instances[key] = list
	}
}

func (p *Patterns) addLabels(item *state.Item) {
	var pattern Pattern
	if item.SRP == nil || !item.SRP.Remove {
		pattern = NewPattern(item)
	}
	for _, o := range item.Objects {
		cci, ok := o.(*pcep.CCI)
		if !ok {
			continue
		}
		if key := (labelKey{item.Session.PCC().Addr.Addr(), item.Key, cci.CCID}); pattern == nil {
			delete(p.labels, key)
		} else {
			p.labels[key] = pattern
		}
	}
}

func (p *Patterns) ofInstance(l *state.LSP, in *state.Instance) Pattern {
	if p == nil {
		return nil
	}
	for _, candidate := range p.instances[lspKey{l.PCC, l.PCE, l.PLSPID}] {
		if candidate.lspID == in.Tunnel.LSPID {
			return candidate.pattern
		}
	}
	return nil
}

func (p *Patterns) ofLabel(l *state.Label) Pattern {
	if p == nil {
		return nil
	}
	return p.labels[labelKey{l.Node, l.Key, l.CCID}]
}

// A Pattern is a captured report, encoded as a message of its own. That of a tree lacks the leaves and paths.
type Pattern []byte

// NewPattern returns the pattern of a report, or nil if the report is malformed or too long.
func NewPattern(item *state.Item) Pattern {
	if item.Malformed || item.LSP == nil {
		return nil
	}
	return WithoutLeaves(item)
}

// WithoutLeaves encodes an item as a message of its own, without the leaves and paths if it is about a tree.
// It returns nil if that is too long.
func WithoutLeaves(item *state.Item) []byte {
	objects := item.Objects
	if item.P2MP() {
		objects = slices.DeleteFunc(slices.Clone(objects), describesLeaves)
	}
	data, _ := build.New(item.Type, objects...).Bytes()
	return slices.Clip(data)
}

func describesLeaves(o pcep.Object) bool {
	switch o.Header().Class {
	case pcep.ClassEndPoints, pcep.ClassS2LS, pcep.ClassERO, pcep.ClassSERO, pcep.ClassRRO, pcep.ClassSRRO:
		return true
	default:
		return false
	}
}

// inSync returns the report as an unsolicited one with the S flag.
func (p Pattern) inSync() pcep.Item {
	item := pcep.NewItem(pcep.MessagePCRpt, pcep.Decode(p).Objects)
	if item.SRP != nil {
		item.SRP.ID, item.SRP.Remove = 0, false
	}
	item.LSP.Sync, item.LSP.Remove, item.LSP.Fragment = true, false, false
	return item
}

// Report returns the pattern as a report of a sync. From l it takes a name that the pattern lacks,
// and the root and leaves of a tree. The path of a point-to-point LSP stays as it was captured.
func (p Pattern) Report(l build.LSP) build.Message {
	item := p.inSync()
	o := item.LSP
	if item.Name() == "" && l.Name != "" {
		o.TLVs = append(slices.Clone(o.TLVs), &pcep.SymbolicPathName{SymbolicName: l.Name})
	}
	if !o.P2MP && l.Flags&build.P2MP == 0 {
		return build.New(pcep.MessagePCRpt, item.Objects...)
	}
	o.P2MP, o.Compressed, l.Flags = true, false, build.P2MP
	if o.Delegate {
		l.Flags |= build.Delegate
	}
	var head, attributes []pcep.Object
	for _, object := range item.Objects {
		switch class := object.Header().Class; {
		case class == pcep.ClassSRP, class == pcep.ClassLSP, class == pcep.ClassAssociation:
			head = append(head, object)
		case !describesLeaves(object):
			attributes = append(attributes, object)
		}
	}
	return build.New(pcep.MessagePCRpt, slices.Concat(head, l.ReportedPaths(), attributes)...)
}

// labelReport returns the pattern as a report of exactly these labels.
func (p Pattern) labelReport(labels []build.Label) build.Message {
	missing := slices.Clone(labels)
	objects := slices.DeleteFunc(p.inSync().Objects, func(o pcep.Object) bool {
		cci, ok := o.(*pcep.CCI)
		if !ok {
			return false
		}
		i := slices.IndexFunc(missing, func(l build.Label) bool { return l.CCID == cci.CCID && l.Value == cci.Label })
		if i >= 0 {
			missing = slices.Delete(missing, i, i+1)
		}
		return i < 0
	})
	for _, l := range missing {
		objects = append(objects, l.Object())
	}
	return build.New(pcep.MessagePCRpt, objects...)
}
