package export

import (
	"net/netip"
	"slices"
	"strconv"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export/internal/record"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// A Selection narrows what is shown, and never what is tracked. An empty list admits everything.
type Selection struct {
	Sessions []int
	PCCs     []netip.Addr
	LSPs     []string // each a symbolic name or a PLSP-ID
}

// HasSession reports whether the session of that number is selected.
func (s *Selection) HasSession(n int) bool {
	return len(s.Sessions) == 0 || slices.Contains(s.Sessions, n)
}

// HasPCC reports whether the router is selected.
func (s *Selection) HasPCC(a netip.Addr) bool { return len(s.PCCs) == 0 || slices.Contains(s.PCCs, a) }

// HasLSP reports whether an LSP is selected. Its name may be unknown, or end in a NUL that people do not type.
func (s *Selection) HasLSP(name string, plspID uint32) bool {
	var digits [10]byte
	id := strconv.AppendUint(digits[:0], uint64(plspID), 10)
	for _, want := range s.LSPs {
		if want == string(id) || want != "" && (want == name || want == state.PlainName(name)) {
			return true
		}
	}
	return len(s.LSPs) == 0
}

// HasConn reports whether a connection is selected by its session and its PCC.
// Until the roles are known, either end may be the PCC.
func (s *Selection) HasConn(c *dissect.Conn) bool {
	for side, a := range c.Addr {
		if c.Roles[side] != dissect.RolePCE && s.HasPCC(a.Addr()) {
			return s.HasSession(c.Session)
		}
	}
	return false
}

// has reports whether something is selected that belongs to a session, a PCC and an LSP.
func (s *Selection) has(session int, pcc netip.Addr, name string, plspID uint32) bool {
	return s.HasSession(session) && s.HasPCC(pcc) && s.HasLSP(name, plspID)
}

// hasFinding reports whether a finding is selected. One about the input as a whole always is.
func (s *Selection) hasFinding(f *check.Finding) bool {
	return f.Session == 0 || s.has(f.Session, f.PCC, f.LSPName, f.LSP.PLSPID)
}

// hasSession is [Selection.HasConn] for a session.
func (s *Selection) hasSession(session *state.Session) bool {
	either := !session.RolesKnown() && s.HasPCC(session.PCE().Addr.Addr())
	return s.HasSession(session.ID) && (either || s.HasPCC(session.PCC().Addr.Addr()))
}

// SelectSessions returns the sessions that the selection admits. An LSP selects those that hold it or its labels.
func (r *Report) SelectSessions(t *state.Tracker) []*state.Session {
	holds := map[int]bool{}
	if len(r.Selection.LSPs) > 0 {
		for _, l := range r.SelectLSPs(t) {
			holds[l.Session] = true
		}
		for _, l := range r.selectLabels(t) {
			holds[l.Session] = true
		}
	}
	return slices.DeleteFunc(t.Sessions(), func(s *state.Session) bool {
		return !r.Selection.hasSession(s) || len(r.Selection.LSPs) > 0 && !holds[s.ID]
	})
}

// SelectLSPs returns the LSPs that the selection admits.
func (r *Report) SelectLSPs(t *state.Tracker) (lsps []*state.LSP) {
	for _, l := range t.LSPs() {
		if r.Selection.has(l.Session, l.PCC, l.Name, l.PLSPID) {
			lsps = append(lsps, l)
		}
	}
	return lsps
}

func (r *Report) selectLabels(t *state.Tracker) (labels []record.Label) {
	for _, l := range t.Labels() {
		if name := t.NameOf(l); r.Selection.has(l.Session, l.Node, name, l.Key.PLSPID) {
			labels = append(labels, record.Label{Label: l, LSPName: name})
		}
	}
	return labels
}

func (r *Report) selectLabelOnlyLSPs(t *state.Tracker) []state.LabelOnlyLSP {
	return slices.DeleteFunc(t.LabelOnlyLSPs(), func(l state.LabelOnlyLSP) bool {
		onRouter := r.Selection.HasPCC(l.Key.Root) || slices.ContainsFunc(l.Routers, r.Selection.HasPCC)
		return !onRouter || !r.Selection.HasLSP(l.Name, l.Key.PLSPID)
	})
}

// selectAttempts leaves all out if sessions or LSPs are selected, since an attempt has neither.
func (r *Report) selectAttempts(t *state.Tracker) []*state.Attempt {
	s := &r.Selection
	return slices.DeleteFunc(t.Attempts(), func(a *state.Attempt) bool {
		return len(s.Sessions)+len(s.LSPs) > 0 || !s.HasPCC(a.Client) && !s.HasPCC(a.Server.Addr())
	})
}
