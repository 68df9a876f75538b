package record

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// An overview lists this many entries below a heading, so that it fits on a screen.
const overviewRows, overviewWidth, overviewIndent = 4, 100, "          "

type overviewPrinter struct {
	*Overview
	out table.Output
}

// PrintOverview prints an overview as text.
func PrintOverview(out table.Output, o *Overview) {
	p := overviewPrinter{o, out}
	p.printCapture()
	if len(o.Tracker.Sessions()) > 0 {
		p.heading("Messages", o.messages().String())
		p.heading("Sessions", o.sessions().String()+"; "+p.peers("PCC", (*state.Session).PCC)+" and "+p.peers("PCE", (*state.Session).PCE)+
			also(len(those(o.Sessions, (*state.Session).Uncertain)), "not captured whole"))
	} else {
		p.heading("Sessions", "none")
	}
	p.printAttempts()
	p.printLSPs()
	p.printTrees()
	if len(o.Labels) > 0 {
		routers := countBy(o.Labels, func(l Label) string { return l.Node.String() })
		p.heading("Labels", o.labels().String()+"; on "+words.Count(len(routers), "router", "routers"))
	}
	if len(o.LSPs) > 0 || o.Outages.count > 0 {
		p.heading("Outages", o.Outages.summary(out.Words))
	}
	p.printFindings()
	p.printUnjudged()
	out.Line()
	p.printNext()
}

func (p overviewPrinter) heading(name, s string) {
	p.out.Line(p.out.Paint(term.Strong, fmt.Sprintf("%-*s", len(overviewIndent), name)), text.Escape(s))
}

// printSome prints a line for each of the first entries of a list, and counts the rest.
func printSome[T any](out table.Output, list []T, line func(T) string) {
	for _, v := range list[:min(len(list), overviewRows)] {
		out.Line(overviewIndent, line(v))
	}
	if rest := len(list) - overviewRows; rest > 0 {
		out.Line(overviewIndent, out.Paint(term.Faint, fmt.Sprint("and ", rest, " more")))
	}
}

func also(n int, what string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprint("; ", n, " ", what)
}

// peers names the only router that has a role, or counts them.
func (p overviewPrinter) peers(role string, of func(*state.Session) *state.Peer) string {
	routers := countBy(p.Sessions, func(s *state.Session) string { return p.Tracker.Routers().Of(of(s).Addr.Addr()).String() })
	if len(routers) != 1 {
		return words.Count(len(routers), role, role+"s")
	}
	return role + " " + p.out.Words.Addr(of(p.Sessions[0]).Addr.Addr())
}

func (p overviewPrinter) printCapture() {
	now := p.Tracker.Now()
	switch packets, lasted := words.Count(max(now.Frame, 0), "packet", "packets"), now.Time.Sub(p.Start); {
	case now.Frame <= 0:
		p.heading("Capture", "no packets; the baseline is of "+words.Date(now.Time)+" UTC")
	case lasted < 0:
		p.heading("Capture", fmt.Sprintf("%s out of order, the first of %s and the last of %s UTC", packets, words.Date(p.Start), words.Date(now.Time)))
	default:
		p.heading("Capture", fmt.Sprintf("%s in %s, from %s UTC", packets, words.Duration(lasted), words.Date(p.Start)))
	}
}

// printAttempts lists first those that no session followed, and of them those that tried most often.
func (p overviewPrinter) printAttempts() {
	if len(p.Attempts) == 0 {
		return
	}
	weight := func(a *state.Attempt) int {
		if a.Connected.Frame != 0 {
			return 0
		}
		return a.Refused + a.Unanswered
	}
	attempts := slices.Clone(p.Attempts)
	slices.SortStableFunc(attempts, func(a, b *state.Attempt) int { return weight(b) - weight(a) })
	hosts := countBy(attempts, func(a *state.Attempt) string { return a.Client.String() })
	p.heading("Attempts", words.Count(len(hosts), "host", "hosts")+" failed to connect"+also(p.Tracker.AttemptsDropped(), "more attempts were not kept"))
	printSome(p.out, attempts, func(a *state.Attempt) string {
		if a.Connected.Frame != 0 {
			return p.out.Paint(term.Warning, p.out.Words.Attempt(a))
		}
		return p.out.Paint(term.Bad, p.out.Words.Attempt(a))
	})
}

func (p overviewPrinter) printLSPs() {
	if len(p.Tracker.Sessions()) == 0 {
		return
	}
	reported := p.lsps().String() + also(len(those(p.LSPs, func(l *state.LSP) bool { return l.Stale })), "stale") +
		also(len(those(p.LSPs, func(l *state.LSP) bool { return l.Uncertain })), "uncertain")
	if len(p.LSPs) == 0 && slices.ContainsFunc(p.Sessions, (*state.Session).Uncertain) {
		reported = "none reported in the capture"
	}
	p.heading("LSPs", reported+also(len(p.LabelOnly), "known from labels only"))
	printSome(p.out, p.LabelOnly, func(l state.LabelOnlyLSP) string {
		return text.Escape(term.Shorten(words.LSPName(l.Name, l.Key.PLSPID), overviewWidth/2)) + " from " +
			cmp.Or(p.out.Words.Addr(l.Key.Root), "an unknown root") + ": label instructions on " + p.out.Words.Some(l.Routers)
	})
}

// printUnjudged keeps the lack of findings from passing for health.
func (p overviewPrinter) printUnjudged() {
	heading := "Unknown"
	for _, line := range p.Tracker.Coverage().Lines() {
		for _, part := range term.Wrap(strings.ToUpper(line[:1])+line[1:]+".", overviewWidth) {
			p.heading(heading, part)
			heading = ""
		}
	}
}

// printTrees lists those with the most leaves that are not up, and then the largest.
func (p overviewPrinter) printTrees() {
	trees, notUp := p.trees(), map[*state.LSP]int{}
	if len(trees) == 0 {
		return
	}
	for _, l := range trees {
		notUp[l] = l.LeafCount() - l.LeavesUp()
	}
	slices.SortStableFunc(trees, func(a, b *state.LSP) int { return cmp.Or(notUp[b]-notUp[a], b.LeafCount()-a.LeafCount()) })
	p.heading("Trees", fmt.Sprint(len(trees)))
	printSome(p.out, trees, func(l *state.LSP) string {
		leaves := p.out.Words.Destination(l)
		return text.Escape(term.Shorten(words.LSPName(l.Name, l.PLSPID), overviewWidth/2)) + " from " + p.out.Words.Addr(l.Root) + ": " +
			p.out.Paint(words.StatusTone(l.Status), l.Status.String()) + ", " + p.out.Paint(leaves.Tone, leaves.Text)
	})
}

func (p overviewPrinter) printFindings() {
	kinds := slices.Clone(p.Findings.kinds)
	if len(kinds) == 0 {
		p.heading("Findings", "none")
		return
	}
	p.heading("Findings", words.FindingTotals(p.Findings.count))
	slices.SortStableFunc(kinds, func(a, b findingKind) int {
		return cmp.Or(cmp.Compare(b.first.Severity, a.first.Severity), a.first.Frame-b.first.Frame)
	})
	printSome(p.out, kinds, func(k findingKind) string {
		f, lead := k.first, k.first.Code
		if k.n > 1 {
			lead += fmt.Sprint(" ×", k.n)
		}
		lead += ", " + words.Frame(state.Moment{Frame: f.Frame, Time: f.Time}) + ": "
		tone := [...]term.Tone{check.Note: term.Faint, check.Warning: term.Warning, check.Error: term.Bad}[f.Severity]
		return p.out.Paint(tone, lead) + term.Shorten(text.Escape(f.Message), overviewWidth-len(lead))
	})
}

// printNext suggests the commands that have something to show, the most useful first.
func (p overviewPrinter) printNext() {
	var commands []string
	suggest := func(command string, useful bool) {
		if useful {
			commands = append(commands, command)
		}
	}
	hasTrees := len(p.trees()) > 0
	suggest("check", len(p.Findings.kinds) > 0)
	suggest("outages", p.Outages.count > 0)
	suggest("trees", hasTrees)
	suggest("lsps", !hasTrees && len(p.LSPs) > 0)
	suggest("requests", len(p.LSPs) == 0 && p.messages()["PCReq"] > 0)
	suggest("labels", len(p.LabelOnly) > 0)
	commands = append(commands, "decode", "view")
	p.heading("Next", "pcepscope "+commands[0]+" "+p.Input+"   (or "+strings.Join(commands[1:], ", ")+"; --help lists all)")
}
