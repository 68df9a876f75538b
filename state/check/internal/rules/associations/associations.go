// Package associations has the rule on association groups that the peers have not agreed on.
package associations

import (
	"fmt"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Associations", Analyzers: []*engine.Analyzer{offered}}

var offered = &engine.Analyzer{
	Rules: []*engine.Rule{notOffered},
	State: []engine.Store{firstUses},
	On: []engine.Handler{
		engine.Items(checkAssociations, engine.AboutLSPs...),
		engine.Items(takeRefusal, state.ActionError),
		refusalTimer.Calls(reportTolerated),
	},
}

var notOffered = &engine.Rule{
	Code: "association-not-offered", Severity: engine.Error, Reference: "RFC 8697 §4.1", Errors: engine.PCErrs(26, 1, 10, 44),
	Summary: "A peer uses a type of association that the Opens do not offer",
	Explanation: "The receiver's Open lists other types (26/1), or an SR Policy Association is used although an Open lacks its type " +
		"or SRPOLICY-CAPABILITY (10/44). Many peers are older than these rules, so if the receiver lets it pass this is " +
		"only a warning, told once for a peer.",
}

// An offence is the use of an association type that was not offered.
type offence struct {
	Text      engine.Text    `json:"text"`
	Expected  pcep.ErrorCode `json:"expected"`
	Reference string         `json:"reference"`
	Open      state.Moment   `json:"open"` // the one that lacks it
	// Forbidden is false if the Opens only fail to tell whether the receiver supports the type.
	Forbidden bool `json:"forbidden,omitzero"`

	excluded bool // the receiver lists its types, and this is not among them
}

// A firstUse is a peer's first offence, which waits for a PCErr. The engine can't hold it back, since it may name no request.
type firstUse struct {
	offence
	At    state.Moment `json:"at"`
	LSP   state.LSPKey `json:"lsp"`
	Name  string       `json:"name,omitzero"`
	Waits bool         `json:"waits,omitzero"`
}

// firstUses are by the side of the sender.
var firstUses = engine.NewPerSession[[2]firstUse]("first-associations")

const refusalTimer engine.SessionTimer[bool] = "await-association-refusal" // true for side 1

func checkAssociations(c *engine.Context, it *engine.Item) {
	if !it.Has(pcep.ClassAssociation) || it.Request() != nil { // an answer only repeats what it was asked
		return
	}
	for _, o := range it.Objects {
		if a, ok := o.(*pcep.Association); ok {
			if found, bad := offenceOf(c, it, a.AssociationType); bad {
				flag(c, it, found)
				return
			}
		}
	}
}

func offenceOf(c *engine.Context, it *engine.Item, t pcep.AssociationType) (offence, bool) {
	s, receiver := it.Session, it.Receiver()
	lacks := func(p *state.Peer, what string) offence {
		return offence{
			Text:     engine.Text(c.Sprintf("%v has an association of type %d (%v), and the Open of %v %s.", it, uint16(t), t, p, what)),
			Expected: pcep.ErrorCode{Type: 26, Value: 1}, Reference: notOffered.Reference, Open: s.OpenedAt(s.SideOf(p)),
			Forbidden: t == pcep.AssociationSRPolicy,
		}
	}
	if offer := s.Offer(receiver); offer != nil {
		switch types, listed := offer.AssociationTypes(); {
		case !listed:
			found := lacks(receiver, "lists no association types")
			found.Forbidden = false
			return found, true
		case !slices.Contains(types, t):
			found := lacks(receiver, "lists "+listedTypes(types))
			found.Forbidden, found.excluded = true, true
			return found, true
		}
	}
	if t != pcep.AssociationSRPolicy {
		return offence{}, false
	}
	for _, p := range [...]*state.Peer{it.Sender(), receiver} {
		offer := s.Offer(p)
		if offer == nil {
			continue
		}
		if !offer.SRPolicy() {
			found := lacks(p, "lacks SRPOLICY-CAPABILITY")
			found.Expected, found.Reference = pcep.ErrorCode{Type: 10, Value: 44}, "RFC 9862 §5.1"
			return found, true
		}
		if types, _ := offer.AssociationTypes(); !slices.Contains(types, t) {
			found := lacks(p, "does not list that type")
			found.Reference = "RFC 9862 §4"
			return found, true
		}
	}
	return offence{}, false
}

func listedTypes(types []pcep.AssociationType) string {
	if len(types) == 0 {
		return "none"
	}
	return "only " + engine.ListOf(types, func(t pcep.AssociationType) string { return fmt.Sprintf("%d (%v)", uint16(t), t) })
}

func (o offence) fill(d *engine.Draft) *engine.Draft {
	return d.Expect(o.Expected.Type, o.Expected.Value).Cite(o.Reference).Relate(o.Open.Frame)
}

// flag tells a peer's first offence in any case, and later ones if they are refused.
func flag(c *engine.Context, it *engine.Item, o offence) {
	first, isRequest := &firstUses.Of(it.Session)[it.From], it.IsCommand() || it.Type == pcep.MessagePCReq
	switch {
	case isRequest && (first.At.Frame != 0 || !o.Forbidden):
		o.fill(c.Flag(it, notOffered)).OnlyIfRefused().Reportf("%v", o.Text)
	case isRequest && o.excluded:
		first.At = it.Moment
		o.fill(c.Flag(it, notOffered)).UnlessAccepted(engine.Warning).Reportf("%v", o.Text)
	case first.At.Frame == 0:
		*first = firstUse{offence: o, At: it.Moment, LSP: it.Key, Name: it.LSPName, Waits: true}
		refusalTimer.StartOrAtEnd(c, it.Session, engine.SettleTime, it.From == 1)
	}
}

func takeRefusal(c *engine.Context, it *engine.Item) {
	uses := firstUses.Peek(it.Session)
	if uses == nil || it.Refusal == nil {
		return
	}
	use := &uses[it.From.Other()]
	i := slices.IndexFunc(it.Refusal.Codes, func(code pcep.ErrorCode) bool { return slices.Contains(notOffered.Errors, code) })
	if !use.Waits || i < 0 {
		return
	}
	use.Waits, use.Expected = false, it.Refusal.Codes[i]
	it.Refusal.DrawnBy = append(it.Refusal.DrawnBy, use.At)
	d := use.draft(c, it.Session, it.From.Other())
	d.Answer, d.Answered = engine.AnswerSent, it.Moment
	d.Reportf("%v", use.Text)
}

func reportTolerated(c *engine.Context, s *engine.Session, second bool) {
	side := dissect.Side(wire.Bit(second))
	use := &firstUses.Of(s)[side]
	if use.Waits && use.Forbidden {
		use.draft(c, s, side).WarnIf(true).Reportf("%v", use.Text)
	}
	use.Waits = false
}

func (u *firstUse) draft(c *engine.Context, s *engine.Session, by dissect.Side) *engine.Draft {
	return u.fill(c.FlagAt(s, by, u.At, notOffered)).About(u.LSP, u.Name)
}
