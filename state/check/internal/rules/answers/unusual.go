package answers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// This file finds what is unusual in a request, for the PCErr that refuses it.

// unusualRequests has the words for each waiting request that holds something unusual.
var unusualRequests = engine.NewPerSession[engine.Map[engine.RequestID, string]]("unusual-requests")

var unusualItems = &engine.Screen[pcep.Item]{Passes: func(it *pcep.Item) bool { return it.Type != pcep.MessagePCRpt && len(unusualOf(it)) > 0 }}

func unusualOf(it *pcep.Item) (found unusual) {
	for _, o := range it.Objects {
		found.addObject(o)
	}
	return found
}

func noteUnusual(_ *engine.Context, it *engine.Item) {
	found := unusualOf(&it.Item.Item.Item)
	if len(found) == 0 {
		return
	}
	if noted := unusualRequests.Of(it.Session); len(*noted) < engine.MaxWaiting {
		noted.Put(it.RequestID(), engine.List(found))
	}
}

func forgetUnusual(_ *engine.Context, s *engine.Session, e *state.Event) {
	if noted := unusualRequests.Peek(s); noted != nil {
		delete(*noted, engine.IDOf(e.Request))
	}
}

// unusualIn returns a sentence on what is unusual in the request or Open that a PCErr refuses, or "".
func unusualIn(it *engine.Item) string {
	if noted := unusualRequests.Peek(it.Session); noted != nil && len(it.Answers) == 1 {
		if what := (*noted)[engine.IDOf(it.Answers[0])]; what != "" {
			return " That request is unusual in that it has " + what + "."
		}
	}
	var found unusual
	if offer := it.Receiver().Offer; offer != nil && it.Refusal.Codes[0].Type == errorOpening {
		addElements(&found, offer.Open.TLVs, "TLV")
	}
	if len(found) == 0 {
		return ""
	}
	return " The refused Open is unusual in that it has " + engine.List(found) + "."
}

// unusual lists forms that no RFC defines.
type unusual []string

func (u *unusual) add(what string) {
	const most = 6
	if len(*u) < most && !slices.Contains(*u, what) {
		*u = append(*u, what)
	}
}

func (u *unusual) addObject(o pcep.Object) {
	if h := o.Header(); !isStandard(h.Definition()) {
		u.add(describeForm(h.Definition(), fmt.Sprintf("an object of class %d, type %d", h.Class, h.Type)))
	}
	switch o := o.(type) {
	case *pcep.SRP:
		addElements(u, o.TLVs, "TLV")
	case *pcep.RP:
		addElements(u, o.TLVs, "TLV")
	case *pcep.LSP:
		addElements(u, o.TLVs, "TLV")
	case *pcep.ERO:
		addElements(u, o.Subobjects, "hop")
	case *pcep.SERO:
		addElements(u, o.Subobjects, "hop")
	case *pcep.Association:
		if t := o.AssociationType; t.IsSRPolicy() && t != pcep.AssociationSRPolicy {
			u.add(fmt.Sprintf("the pre-standard association type %d, %v", uint16(t), t))
		}
		addElements(u, o.TLVs, "TLV")
	}
}

func addElements[E pcep.Element](u *unusual, elements []E, noun string) {
	for _, e := range elements {
		def := e.OnWire().Definition()
		if isStandard(def) {
			continue
		}
		var number uint16
		switch e := any(e).(type) {
		case pcep.TLV:
			number = e.Header().Type
		case pcep.Subobject:
			number = uint16(e.Header().Type)
		}
		u.add(describeForm(def, fmt.Sprintf("a %s of type %d", noun, number)))
	}
}

func isStandard(def *pcep.Definition) bool { return def != nil && !def.Nonstandard }

func describeForm(def *pcep.Definition, what string) string {
	switch {
	case def == nil:
		return what + " (not registered)"
	case strings.HasPrefix(def.Reference, "drafts"):
		return fmt.Sprintf("%s (%s, a code point from early %s)", what, def.Name, def.Reference)
	default:
		return fmt.Sprintf("%s (%s, a pre-standard form of %s)", what, def.Name, def.Reference)
	}
}
