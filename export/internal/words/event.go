package words

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/state"
)

// Event says what happened, with the tone that suits it.
func (d Describer) Event(e *state.Event) (c term.Cell) {
	switch name, key := Subject(e); {
	case e.Kind == state.EventAttempt:
		c = term.Toned(term.Bad, d.Attempt(e.Attempt))
	case e.Kind.AboutSession() || e.Kind.AboutRequest():
		c = d.sessionEvent(e)
	case e.Label != nil:
		c = d.labelEvent(e)
		c.Text = LSPName(name, key.PLSPID) + ": " + c.Text
	default:
		c = d.lspEvent(e)
		c.Text = LSPName(name, key.PLSPID) + ": " + c.Text
	}
	if e.Detail != "" {
		c.Text += ": " + e.Detail
	}
	return c
}

// Subject returns the LSP that an event is about, if any.
func Subject(e *state.Event) (name string, key state.LSPKey) {
	switch {
	case e.LSP != nil:
		return e.LSP.Name, e.LSP.Key()
	case e.Label != nil:
		return e.Label.Name, e.Label.Key
	case e.Request != nil:
		return e.Request.Name, e.Request.Key
	default:
		return "", state.LSPKey{}
	}
}

// LeafOf returns the leaf that an event is about, if any.
func LeafOf(e *state.Event) netip.Addr { return cmp.Or(e.Leaf.Address, e.OldLeaf.Address) }

func (d Describer) sessionEvent(e *state.Event) term.Cell {
	session := fmt.Sprint("session ", e.Session.ID)
	switch e.Kind {
	case state.EventSessionUp:
		return term.Toned(term.Good, session+" with "+d.Addr(e.Session.PCE().Addr.Addr())+" is up")
	case state.EventSessionEnd:
		return term.Toned(term.Warning, session+" ended: "+d.End(e.Session))
	case state.EventSyncStart:
		return term.Toned(term.Plain, session+" begins its sync")
	case state.EventSyncDone:
		return term.Toned(term.Good, session+" is in sync: "+Sync(e.Session.Sync))
	case state.EventGap:
		return term.Toned(term.Warning, "the capture lacks some of what "+d.roleOf(e.Session, e.From)+" sent")
	case state.EventPeerError:
		text := d.roleOf(e.Session, e.From) + " sent PCErr " + Errors(e.Errors)
		if e.Request != nil {
			text += fmt.Sprint(", for ", RequestID(e.Request), " of ", Frame(e.Request.Moment))
		}
		return term.Toned(term.Bad, text)
	case state.EventRequest:
		return term.Toned(term.Second, RequestID(e.Request)+": "+d.Ask(e.Request))
	case state.EventAnswer:
		c := Outcome(e.Request)
		c.Text = RequestID(e.Request) + ": " + c.Text + strings.TrimPrefix(d.Answer(e.Request), Frame(e.Moment))
		return c
	default:
		return term.Toned(term.Faint, session+": "+e.Kind.String())
	}
}

func (d Describer) lspEvent(e *state.Event) term.Cell {
	l, leaf := e.LSP, "leaf "+cmp.Or(d.Addr(LeafOf(e)), "?")
	switch e.Kind {
	case state.EventLSPAdded:
		return d.newLSP(l)
	case state.EventLSPRemoved:
		return term.Toned(term.Bad, "removed")
	case state.EventLSPStatus:
		return term.Toned(StatusTone(l.Status), fmt.Sprint(l.Status, ", was ", e.OldStatus))
	case state.EventLSPSwitched:
		return term.Toned(term.Plain, fmt.Sprint("now LSP-ID ", l.Tunnel.LSPID, ", was ", e.OldLSPID))
	case state.EventDelegated:
		return term.Toned(term.Plain, "delegated to "+d.Addr(l.PCE))
	case state.EventDelegationRevoked:
		return term.Toned(term.Warning, "no longer delegated to "+d.Addr(l.PCE))
	case state.EventLeafAdded:
		return term.Toned(term.Good, leaf+" "+d.NewLeaf(&e.Leaf, l))
	case state.EventLeafRemoved:
		return term.Toned(term.Warning, leaf+" removed")
	case state.EventLeafStatus:
		return term.Toned(StatusTone(e.Leaf.Status), fmt.Sprint(leaf, " ", e.Leaf.Status, ", was ", e.OldLeaf.Status))
	case state.EventPathMoved:
		return term.Toned(term.Accent, leaf+" "+d.Move(&e.OldLeaf, &e.Leaf, l))
	default:
		return term.Toned(term.Faint, e.Kind.String())
	}
}

// newLSP names the leaves that are down, which get no events of their own.
func (d Describer) newLSP(l *state.LSP) term.Cell {
	c := term.Toned(term.Good, fmt.Sprint(LSPType(l), ", ", l.Status, ", to ", d.Destination(l).Text))
	if !l.P2MP || l.LeavesUp() == l.LeafCount() {
		return c
	}
	var down []netip.Addr
	for _, leaf := range l.Leaves() {
		if leaf.Status == pcep.StatusDown {
			down = append(down, leaf.Address)
		}
	}
	if len(down) > 0 {
		c = term.Toned(term.Warning, c.Text+"; down: "+d.Some(down))
	}
	return c
}

func (d Describer) labelEvent(e *state.Event) term.Cell {
	text := fmt.Sprint(d.Label(e.Label), " (cc-id ", e.Label.CCID, ")")
	switch e.Kind {
	case state.EventLabelInstalled:
		return term.Toned(term.Good, text+" installed")
	case state.EventLabelFailed:
		return term.Toned(term.Bad, text+" refused with "+Errors(e.Errors))
	case state.EventLabelRemoved:
		return term.Toned(term.Warning, text+" removed")
	default:
		return term.Toned(term.Plain, text+" "+e.Label.State.String())
	}
}
