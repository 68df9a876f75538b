package replay

import (
	"fmt"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// maxUnsent bounds the replies that are kept in case their requests come later.
const maxUnsent = 4096

// translate writes the live peer's identifiers into an item, and reports whether it can be sent.
func (p *player) translate(l *link, s *step, item *pcep.Item, out *outItem) bool {
	if p.options.Verbatim {
		return true
	}
	fields, _ := idFields(item.Objects)
	for i, e := range out.cites {
		switch {
		case e == nil:
		case e != unseen && e.arrivals[p.clone].outcome == met:
			*fields[i] = e.arrivals[p.clone].live.id
		case item.Type == pcep.MessagePCRpt:
			*fields[i] = 0 // unsolicited
		default:
			if e != unseen && len(p.unsent) < maxUnsent {
				p.unsent[e] = append(p.unsent[e], s)
			}
			p.note(l, "frame %d: a %v is not sent, since the request that it answers has not come", s.frame, item.Type)
			return false
		}
	}
	if e := out.echoes; e != nil && e.arrivals[p.clone].outcome == met {
		live := e.arrivals[p.clone].live
		item.LSP.PLSPID = live.plspID
		followTunnel(item.LSP, e.tunnel, live.tunnel, map[uint16]uint16{})
	}
	if use := out.use; use != nil {
		live := p.liveLSP(use)
		if live == nil {
			p.lacks(l, s, item, use)
			return false
		}
		t := &use.lsp.twin
		if t.lspIDs == nil {
			t.lspIDs = map[uint16]uint16{}
		}
		item.LSP.PLSPID, live.paired, t.last = live.record.PLSPID, true, live
		followTunnel(item.LSP, use.tunnel, stateOf(live.record).tunnel, t.lspIDs)
	}
	p.bindings.apply(l.pcc, item)
	for i, c := range all[*pcep.CCI](item.Objects) {
		if i < len(out.instructions) { // a made-up sync has none
			c.CCID, c.Label = p.bindings.id(out.instructions[i], c.CCID), p.bindings.label(out.instructions[i], c.Label)
		}
	}
	return true
}

// lacks reports an item that is not sent, since it would hit another LSP or none.
func (p *player) lacks(l *link, s *step, item *pcep.Item, use *lspUse) {
	d := Divergence{Session: l.number, Frame: s.frame}
	row := Row{fieldLSP, fmt.Sprintf("%s PLSP-ID %d", use.lsp.displayName(), use.lsp.plspID), "none of that name", true}
	switch live := p.linkOf(use.lsp.session).find(use.lsp); {
	case use.lsp.unknown:
		d.Cause = fmt.Sprintf("the %v is not sent: it is for %s; only --verbatim sends it", item.Type, use.lsp.cause())
		row.Captured, row.Live = fmt.Sprintf("PLSP-ID %d", use.lsp.plspID), "none"
	case live != nil:
		d.Cause = fmt.Sprintf("the %v is not sent: the live PCC has removed %q", item.Type, use.lsp.displayName())
		row.Live = "removed"
	default:
		d.Cause = fmt.Sprintf("the %v is not sent: the live PCC has no LSP named %q", item.Type, use.lsp.displayName())
	}
	d.Rows = []Row{row}
	if !item.Fragment() || !p.config.KeepGoing {
		p.report(l, d)
	}
}

// followTunnel replaces the identifiers that the capture's PCC chose by those of the live one.
func followTunnel(o *pcep.LSP, captured, live pcep.Identifiers, lspIDs map[uint16]uint16) {
	if captured.IsZero() || live.IsZero() || o.Identifiers().IsZero() || captured.Sender.Is4() != live.Sender.Is4() {
		return
	}
	var t *pcep.Tunnel
	if tree := pcep.Find[*pcep.P2MPLSPIdentifiers](o.TLVs); tree != nil {
		t = &tree.Tunnel
		follow(&tree.P2MPID, captured.P2MPID, live.P2MPID)
	} else {
		path := pcep.Find[*pcep.LSPIdentifiers](o.TLVs)
		t = &path.Tunnel
		follow(&path.Endpoint, captured.Endpoint, live.Endpoint)
	}
	follow(&t.Sender, captured.Sender, live.Sender)
	follow(&t.TunnelID, captured.TunnelID, live.TunnelID)
	follow(&t.ExtendedTunnelID, captured.ExtendedTunnelID, live.ExtendedTunnelID)

	// Another instance than the current one keeps what it was given, or else its distance from the current.
	lspIDs[captured.LSPID] = live.LSPID
	if _, known := lspIDs[t.LSPID]; !known && t.LSPID != 0 {
		lspIDs[t.LSPID] = live.LSPID + t.LSPID - captured.LSPID
	}
	t.LSPID = lspIDs[t.LSPID]
}

func follow[T comparable](field *T, captured, live T) {
	if *field == captured {
		*field = live
	}
}
