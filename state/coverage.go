package state

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// A LabelOnlyLSP is an LSP that label instructions show to exist, and of which no report was captured.
type LabelOnlyLSP struct {
	Key         LSPKey       // its Root is zero if no instruction had identifiers
	Name        string       // mostly unknown
	Routers     []netip.Addr // that hold its labels, or were seen to remove some
	Labels      int          // that are held now
	First, Last Moment
}

// LabelOnlyLSPs returns the LSPs that are known from labels only, by root and PLSP-ID.
// It leaves out those that their root is known not to have.
func (t *Tracker) LabelOnlyLSPs() []LabelOnlyLSP {
	found := map[LSPKey]*LabelOnlyLSP{}
	note := func(key LSPKey, l *Label, held int) {
		lsp := found[key]
		if lsp == nil {
			lsp = &LabelOnlyLSP{Key: l.Key, First: l.Asked, Last: l.Last}
			found[key] = lsp
		}
		lsp.Name, lsp.Routers, lsp.Labels = cmp.Or(lsp.Name, l.Name), append(lsp.Routers, l.Node), lsp.Labels+held
		if l.Asked.Frame < lsp.First.Frame {
			lsp.First = l.Asked
		}
		if l.Last.Frame > lsp.Last.Frame {
			lsp.Last = l.Last
		}
	}
	for key := range t.labels.byLSP {
		if t.mayExistUnreported(key) {
			for _, l := range t.LabelsOf(key) {
				note(key, l, 1)
			}
		}
	}
	for key, removed := range t.labels.removed.byLSP {
		if t.mayExistUnreported(key) {
			for _, l := range removed {
				note(key, l, 0)
			}
		}
	}
	all := make([]LabelOnlyLSP, 0, len(found))
	for _, lsp := range found {
		slices.SortFunc(lsp.Routers, netip.Addr.Compare)
		lsp.Routers = slices.Compact(lsp.Routers)
		all = append(all, *lsp)
	}
	slices.SortFunc(all, func(a, b LabelOnlyLSP) int { return compareKeys(a.Key, b.Key) })
	return all
}

func compareKeys(a, b LSPKey) int {
	return cmp.Or(a.Root.Compare(b.Root), cmp.Compare(a.PLSPID, b.PLSPID))
}

func (t *Tracker) mayExistUnreported(key LSPKey) bool {
	if len(t.lsps.byKey[key]) > 0 {
		return false
	}
	for s := range t.sessions.of(key.Root) {
		if s.KnowsAllLSPs() {
			return false
		}
		if s.db != nil && s.db.removed[key.PLSPID].at.Frame != 0 {
			return false
		}
	}
	return true
}

// Coverage sums up what the capture does not show, so that silence is not taken for health.
type Coverage struct {
	Sessions int
	// Of those sessions, each counts under every heading that fits.
	Late, Gapped, OneDirection, Unreadable, Unwatched, FromBaseline, OutOfOrder int

	UncertainLSPs int // those of PartialTrees aside
	PartialTrees  int
	UntracedTrees int // LSPs with central labels that could not be traced to every leaf
	LabelOnlyLSPs int

	Because Reasons // all that apply
}

// Coverage returns what could not be judged in the state as it stands. It traces every LSP with central labels.
func (t *Tracker) Coverage() Coverage {
	c := Coverage{Sessions: t.sessions.byID.Len(), LabelOnlyLSPs: len(t.LabelOnlyLSPs())}
	for s := range t.sessions.byID.Values() {
		why := s.Because()
		if why.Has(ReasonBaseline) {
			why &^= ReasonSilent | ReasonGap
		}
		c.Because |= why
		for _, h := range c.headings() {
			if why.Has(h.reasons) {
				*h.count++
			}
		}
	}
	for l := range t.AllLSPs() {
		if l.Stale && !l.Uncertain || t.LSP(l.Key()) != l {
			continue
		}
		if l.Partial {
			c.PartialTrees++
		} else if l.Uncertain {
			c.UncertainLSPs++
		}
		if why := t.untraced(l); why != 0 {
			c.UntracedTrees++
			c.Because |= why & (ReasonRouterNotCaptured | ReasonNextHopGuessed)
		}
	}
	return c
}

// untraced tells why the capture does not show whether each leaf of an LSP with central labels gets its traffic.
func (t *Tracker) untraced(l *LSP) (why Reasons) {
	if l.SetupType != pcep.SetupPCECC && len(t.labels.byLSP[t.canonical(l.Key())]) == 0 {
		return 0
	}
	for _, d := range t.Trace(l).Deliveries {
		why |= evidence.If(d.Leaf.Status.IsUp(), d.Because)
	}
	return why &^ (ReasonNotAcknowledged | ReasonNoLabels)
}

// A heading is one way in which sessions lack evidence.
type heading struct {
	count     *int
	reasons   Reasons
	one, many string
}

func (c *Coverage) headings() [7]heading {
	return [...]heading{
		{&c.Late, ReasonLateStart | ReasonEarlierSession, "began before the capture", "began before the capture"},
		{&c.Gapped, ReasonGap | ReasonFragment | ReasonLimit, "has gaps", "have gaps"},
		{&c.OneDirection, ReasonOneDirection, "was captured in one direction", "were captured in one direction"},
		{&c.Unreadable, ReasonUnreadable, "could not be read whole", "could not be read whole"},
		{&c.Unwatched, ReasonFileEnded | ReasonSilent | ReasonPaused, "was not watched all the time", "were not watched all the time"},
		{&c.FromBaseline, ReasonBaseline, "does not go on where the baseline ends", "do not go on where the baseline ends"},
		{&c.OutOfOrder, ReasonTimeBackward, "was read while time ran backward", "were read while time ran backward"},
	}
}

// remedies say what would help, the most telling first.
var remedies = []struct {
	reasons Reasons
	text    string
}{
	{ReasonTimeBackward, "give the files one by one instead of joined"},
	{ReasonBaseline, "use a snapshot that ends where this capture begins"},
	{ReasonLateStart | ReasonEarlierSession, "capture a state sync or give an earlier snapshot with --baseline"},
	{ReasonFileEnded | ReasonSilent | ReasonPaused, "capture every session over the same time"},
	{ReasonGap, "capture without loss or a short snap length"},
	{ReasonOneDirection, "capture both directions"},
	{ReasonRouterNotCaptured, "capture the sessions of all routers"},
	{ReasonNextHopGuessed, "name each router's link addresses with --hosts"},
}

// Lines says in one line what could not be judged, and in another what would help. It returns nil if nothing is lacking.
func (c Coverage) Lines() []string {
	var causes, effects, help []string
	for _, h := range c.headings() {
		switch n := *h.count; {
		case n == 0:
		case len(causes) > 0:
			causes = append(causes, counted(n, h.one, h.many))
		case c.Sessions == 1:
			causes = append(causes, "the session "+h.one)
		default:
			of := fmt.Sprintf("of %d sessions ", c.Sessions)
			causes = append(causes, counted(n, of+h.one, of+h.many))
		}
	}
	for _, e := range []struct {
		n         int
		one, many string
	}{
		{c.UntracedTrees, "tree could not be traced to every leaf", "trees could not be traced to every leaf"},
		{c.PartialTrees, "tree may have more leaves", "trees may have more leaves"},
		{c.UncertainLSPs, "LSP is uncertain", "LSPs are uncertain"},
		{c.LabelOnlyLSPs, "LSP is known from its labels only", "LSPs are known from their labels only"},
	} {
		if e.n > 0 {
			effects = append(effects, counted(e.n, e.one, e.many))
		}
	}
	if len(causes) == 0 && c.UntracedTrees+c.LabelOnlyLSPs == 0 {
		return nil
	}
	if len(effects) == 0 {
		effects = []string{"what the capture does not show could not be judged"}
	}
	lines := []string{strings.TrimPrefix(strings.Join(causes, ", ")+": "+strings.Join(effects, ", "), ": ")}
	for _, r := range remedies {
		if c.Because.Has(r.reasons) && len(help) < 2 {
			help = append(help, r.text)
		}
	}
	if len(help) > 0 {
		lines = append(lines, "to see more, "+strings.Join(help, ", and "))
	}
	return lines
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
