package lsps

import (
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var names = &engine.Analyzer{
	Rules: []*engine.Rule{nameMissing, nameChanged, nameDuplicate},
	On: []engine.Handler{
		engine.Items(checkReportedName, state.ActionReport),
		engine.Items(checkCreationNamed, state.ActionCreate).Needs(engine.AllFragments),
	},
}

var (
	nameMissing = &engine.Rule{
		Code: "name-missing", Severity: engine.Error, Reference: "RFC 8281 §5.3", Errors: engine.PCErrs(10, 8),
		Summary: "The creation of an LSP, or its first report, has no symbolic name",
		Explanation: "The name ties an LSP to its PLSP-ID, and is all that lasts across sessions. A PCC must refuse such a creation. " +
			"For a report no PCErr is prescribed, so that is only a warning.",
	}
	nameChanged = &engine.Rule{
		Code: "name-changed", Severity: engine.Warning, Reference: "RFC 8231 §7.3.2",
		Summary:     "A PLSP-ID is reported under another name",
		Explanation: "A name must last as long as its LSP. The PCC may have given the PLSP-ID to a new LSP without reporting the old one gone.",
	}
	nameDuplicate = &engine.Rule{
		Code: "name-duplicate", Severity: engine.Warning, Reference: "RFC 8231 §7.3.2",
		Summary:     "A PCC reports two LSPs under one name",
		Explanation: "Names must be unique on a PCC. A PCE that keys its database by name will take one LSP for the other.",
	}
)

func checkReportedName(c *engine.Context, it *engine.Item) {
	s, name := it.Session, it.GivenName
	if name == "" {
		if it.Known == nil && !it.Partial && !s.Uncertain() && !it.Notes.BadReport && it.Notes.Removed.Frame == 0 {
			c.Flag(it, nameMissing).Expect(0, 0).Cite("RFC 8231 §7.3.2").WarnIf(true).Reportf("%v is the first, and has no SYMBOLIC-PATH-NAME.", it)
		}
		return
	}
	l := it.Current()
	if l != nil && l.Name == name {
		return
	}
	if l != nil && l.Name != "" {
		c.Flag(it, nameChanged).Relate(l.Last.Frame).Reportf("%v reports PLSP-ID %d as %s, and it was %v.", it.Sender(), l.PLSPID, engine.LSPTitle(name, 0), l)
	}
	if other := s.LSPNamed(name); other != nil && other != it.Known && s.ShowsLatest(other) {
		c.Flag(it, nameDuplicate).Relate(other.Last.Frame).Reportf(
			"%v reports PLSP-ID %d as %v, which is the name of PLSP-ID %d.", it.Sender(), it.LSP.PLSPID, other, other.PLSPID)
	}
}

func checkCreationNamed(c *engine.Context, it *engine.Item) {
	if it.LSP.PLSPID == 0 && it.Name() == "" {
		c.Flag(it, nameMissing).Reportf("%v has no SYMBOLIC-PATH-NAME.", it)
	}
}
