// Package summary says in one line what a message does.
package summary

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// A Summarizer says in one line what a message does. Its zero value is ready for use.
type Summarizer struct {
	Colors term.Colors
	Hosts  *hosts.Table
	// Selection, if set, leaves out the items about other LSPs.
	Selection interface {
		HasLSP(name string, plspID uint32) bool
	}

	phrase
	items    []pcep.Item
	hops     []pcep.Hop
	groups   []leafGroup
	mentions []mention
}

// How much of a list a summary spells out.
const mostItems, mostHops, mostLabels = 4, 6, 6

// Append appends what follows the message's type, escaped for a terminal:
// "srp 12 iptv-news (plsp 7): add 3 leaves". For a Keepalive that is nothing.
func (s *Summarizer) Append(b []byte, m *message.Message) []byte {
	s.phrase = phrase{colors: s.Colors, hosts: s.Hosts, b: b}
	s.items = m.PCEP.Items(s.items[:0])
	if len(s.items) > 0 {
		s.allItems(m)
	} else {
		s.withoutItems(m.PCEP)
	}
	if len(m.PCEP.Errors) > 0 {
		if len(s.b) > len(b) {
			s.word(" ")
		}
		s.paint(term.Bad, "[malformed: "+m.PCEP.Errors[0].Error()+"]")
	}
	return s.b
}

// Selects reports whether the message is about an LSP of the Selection.
func (s *Summarizer) Selects(m *message.Message) bool {
	s.items = m.PCEP.Items(s.items[:0])
	for i := range s.items {
		if s.selects(m, i) {
			return true
		}
	}
	return false
}

func (s *Summarizer) selects(m *message.Message, i int) bool {
	it := &s.items[i]
	return s.Selection == nil || s.Selection.HasLSP(message.LSPName(m.Names, i, it), message.PLSPID(it))
}

func (s *Summarizer) allItems(m *message.Message) {
	n := 0
	for i := range s.items {
		if !s.selects(m, i) {
			continue
		}
		// The last item is always told, since it may be the end of sync.
		n++
		if n >= mostItems && i < len(s.items)-1 {
			continue
		}
		if n > mostItems {
			s.word("; ").count(n-mostItems, "more", "more")
		}
		if n > 1 {
			s.word("; ")
		}
		s.item(m, i)
	}
	if n >= mostItems && !s.selects(m, len(s.items)-1) {
		s.word("; ").count(n-mostItems+1, "more", "more")
	}
}

func (s *Summarizer) item(m *message.Message, i int) {
	it := &s.items[i]
	name, whole := message.LSPName(m.Names, i, it), message.Whole(m, it)
	if whole != nil {
		it = &whole.Item
		if name == "" {
			name = it.Name()
		}
	}
	s.subject(it, name)
	switch it.Type {
	case pcep.MessagePCRpt:
		s.report(it)
	case pcep.MessagePCUpd:
		s.update(it)
	case pcep.MessagePCInitiate:
		s.initiate(it)
	case pcep.MessagePCReq:
		s.request(it)
	case pcep.MessagePCRep:
		s.reply(it)
	default:
		s.notices(it.Objects)
	}
	if it.Fragment() {
		s.word(" ").paint(term.Warning, "[fragment, more follow]")
	} else if whole != nil {
		s.word(" [").count(len(whole.Frames), "fragment", "fragments").word(" joined")
		if whole.Partial {
			s.word(", ").paint(term.Warning, "perhaps not all")
		}
		s.word("]")
	}
}

// subject says which request and which LSP an item is about.
func (s *Summarizer) subject(it *pcep.Item, name string) {
	start, id := len(s.b), message.PLSPID(it)
	for _, o := range it.Objects { // an error can answer several
		if rp, ok := o.(*pcep.RP); ok {
			s.word("request ").number(rp.RequestID).word(" ")
		} else if srp, ok := o.(*pcep.SRP); ok && srp.ID != 0 {
			s.word("srp ").number(srp.ID).word(" ")
		}
	}
	switch {
	case name != "" && id != 0:
		s.paint(term.Strong, name).word(" (plsp ").number(id).word(") ")
	case name != "":
		s.paint(term.Strong, name).word(" ")
	case id != 0:
		s.word("plsp ").number(id).word(" ")
	}
	s.next = ""
	if len(s.b) > start {
		s.b, s.next = s.b[:len(s.b)-1], ": "
	}
}

func (s *Summarizer) report(it *pcep.Item) {
	lsp := it.LSP
	switch {
	case lsp == nil:
		s.clause("no LSP object")
		return
	case lsp.Sync:
		s.clause("sync")
	case lsp.PLSPID == 0 && !it.Has(pcep.ClassCCI):
		s.clause("end of sync")
		return
	}
	switch {
	case it.Has(pcep.ClassCCI) && it.SRP != nil && it.SRP.Remove:
		s.instructions("removed", it)
	case it.Has(pcep.ClassCCI):
		s.instructions("installed", it)
	case lsp.Remove:
		s.clause("")
		if instance(lsp) != 0 {
			s.word("LSP-ID ").number(uint32(instance(lsp))).word(" ")
		}
		s.paint(term.Bad, "removed")
	default:
		s.clause("").status(lsp.Status)
		if lsp.Delegate {
			s.clause("delegated")
		}
		s.routes(it)
	}
	if t := pcep.Find[*pcep.LSPErrorCode](lsp.TLVs); t != nil {
		s.clause("").paint(term.Bad, t.Code.String())
	}
}

// instance returns the LSP-ID, which tells the two sides of a make-before-break apart.
func instance(lsp *pcep.LSP) uint16 {
	if t := pcep.Find[*pcep.LSPIdentifiers](lsp.TLVs); t != nil {
		return t.LSPID
	}
	if t := pcep.Find[*pcep.P2MPLSPIdentifiers](lsp.TLVs); t != nil {
		return t.LSPID
	}
	return 0
}

func (s *Summarizer) update(it *pcep.Item) {
	switch lsp := it.LSP; {
	case lsp == nil:
		s.clause("no LSP object")
	case it.Has(pcep.ClassCCI):
		s.instructions("update", it)
	case it.SRP != nil && it.SRP.ControlRequest:
		s.clause("ask for control")
	case lsp.Sync && lsp.PLSPID == 0:
		s.clause("ask for a state sync")
	case lsp.Sync && !lsp.Delegate:
		s.clause("ask for a report")
	default:
		if !lsp.Delegate {
			s.clause("return delegation")
		}
		s.routes(it)
	}
}

func (s *Summarizer) initiate(it *pcep.Item) {
	switch remove := it.SRP != nil && it.SRP.Remove; {
	case it.Has(pcep.ClassCCI) && remove:
		s.instructions("remove", it)
	case it.Has(pcep.ClassCCI):
		s.instructions("install", it)
	case it.LSP == nil:
		s.clause("no LSP object")
	case remove && it.LSP.PLSPID == 0:
		s.clause("").paint(term.Bad, "delete all LSPs that the PCE created")
	case remove:
		s.clause("").paint(term.Bad, "delete")
	case it.LSP.PLSPID != 0:
		s.clause("adopt")
	default:
		s.clause("").paint(term.Good, "create")
		s.ends(it)
		s.routes(it)
	}
}

func (s *Summarizer) request(it *pcep.Item) {
	if it.RP != nil && it.RP.Reoptimize {
		s.clause("reoptimize")
	} else {
		s.clause("compute")
	}
	s.ends(it)
	s.leafGroups(it)
}

func (s *Summarizer) reply(it *pcep.Item) {
	paths, unreachable, first := 0, 0, netip.Addr{}
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *pcep.ERO, *pcep.SERO:
			paths++
		case *pcep.UnreachDestination:
			unreachable += len(o.Leaves)
			if len(o.Leaves) > 0 {
				first = o.Leaves[0]
			}
		}
	}
	switch noPath := pcep.Find[*pcep.NoPath](it.Objects); {
	case paths > 0 && it.P2MP():
		s.clause("tree of ").count(paths, "path", "paths")
	case paths > 0:
		s.path(it)
		if paths > 1 {
			s.clause("").count(paths-1, "alternative", "alternatives")
		}
	case noPath != nil:
		s.clause("").paint(term.Bad, "no path")
		if why := pcep.Find[*pcep.NoPathVector](noPath.TLVs); why != nil {
			s.setFlags(noPath, why)
		}
	}
	if unreachable > 0 {
		s.clause("").leaves(unreachable, first).word(" ").paint(term.Bad, "unreachable")
	}
}
