package export

import (
	"io"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/record"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// A Report prints the state of a capture: its sessions, LSPs, trees, labels, requests and events.
// The first failure to write sticks, and every method returns it.
type Report struct {
	Out       io.Writer
	Format    Format
	Style     Style
	Selection Selection
	// Verbose adds the leaves of each LSP, and the tree of each reply, to text.
	Verbose bool
	// Whole draws a tree in text however large it is.
	Whole bool

	printer term.Printer
	events  *table.Writer[*state.Event]
}

// Format is a form of output. One that a result does not have gives text.
type Format uint8

// The formats.
const (
	FormatText = Format(table.FormatText)
	FormatJSON = Format(table.FormatJSON) // JSON Lines
	FormatCSV  = Format(table.FormatCSV)
	FormatDOT  = Format(table.FormatDOT) // trees and traces
	FormatSVG  = Format(table.FormatSVG) // trees and traces
)

// output passes the settings on, which may have changed since the last call.
func (r *Report) output() table.Output {
	r.printer.Out, r.printer.Colors = r.Out, r.Style.colors()
	return table.Output{Printer: &r.printer, Format: table.Format(r.Format), Words: r.Style.words()}
}

// isForPrograms reports whether the format is JSON or CSV, which print records where text has paragraphs.
func (r *Report) isForPrograms() bool { return r.Format == FormatJSON || r.Format == FormatCSV }

// paragraphs prints each entry of a list, with an empty line between them.
func paragraphs[T any](out table.Output, list []T, printOne func(table.Output, T)) error {
	for i, v := range list {
		if i > 0 {
			out.Line()
		}
		printOne(out, v)
	}
	return out.Err()
}

// Sessions prints who talked, what each offered, what they agreed on and how it ended.
func (r *Report) Sessions(t *state.Tracker) error {
	if r.isForPrograms() {
		return record.Sessions.Print(r.output(), r.SelectSessions(t))
	}
	return paragraphs(r.output(), r.SelectSessions(t), record.PrintSession)
}

// LSPs prints a row or a record for each LSP. Verbose tables have a row for each leaf.
func (r *Report) LSPs(lsps []*state.LSP) error {
	if r.Verbose && r.Format != FormatJSON {
		return r.leaves(lsps)
	}
	return record.LSPs.PrintInParallel(r.output(), lsps, (*state.LSP).LeafCount)
}

func (r *Report) leaves(lsps []*state.LSP) error {
	w := record.Leaves.NewWriter(r.output())
	for _, l := range lsps {
		for _, row := range record.LeavesOf(l) {
			w.Write(row)
		}
	}
	return w.Flush()
}

// Labels prints the label tables: in text as a router does, else an instruction at a time. It returns their number.
func (r *Report) Labels(t *state.Tracker) (int, error) {
	labels := r.selectLabels(t)
	if r.isForPrograms() {
		return len(labels), record.Labels.Print(r.output(), labels)
	}
	return len(labels), record.Forwardings.Print(r.output(), record.ForwardingsOf(t, labels))
}

// Requests prints each selected request with what became of it. Text ends with the latencies
// of each message type. It returns their number.
func (r *Report) Requests(requests []*state.Request) (int, error) {
	requests = slices.DeleteFunc(slices.Clone(requests), func(q *state.Request) bool {
		return !r.Selection.has(q.Session, q.PCC, q.Name, q.Key.PLSPID)
	})
	out := r.output()
	if err := record.Requests.Print(out, requests); err != nil || r.isForPrograms() || len(requests) == 0 {
		return len(requests), err
	}
	if r.Verbose {
		record.PrintReplies(out, requests, r.Whole)
	}
	out.Line()
	return len(requests), record.RequestTallies.Print(out, record.TallyRequests(requests))
}

// Differences prints the selected differences, and returns their number.
func (r *Report) Differences(diffs []state.Difference) (int, error) {
	var selected []*record.Difference
	for _, diff := range diffs {
		if d := record.NewDifference(diff); r.Selection.has(d.Session, d.PCC, d.Name, d.Key.PLSPID) {
			selected = append(selected, d)
		}
	}
	return len(selected), record.Differences.Print(r.output(), selected)
}

// Event prints one event of the story, if it is selected. It leaves out those that only repeat another:
// a request stands for the labels that it makes pending, and a report for the answer that it is.
func (r *Report) Event(e *state.Event) error {
	name, key := words.Subject(e)
	switch {
	case e.Kind.Bookkeeping() || repeatsAnother(e) || !r.Selection.hasSession(e.Session) || !r.Selection.HasLSP(name, key.PLSPID):
	case r.isForPrograms():
		r.eventWriter().Write(e)
	default:
		record.PrintEvent(r.output(), e)
	}
	return r.printer.Err()
}

func repeatsAnother(e *state.Event) bool {
	if e.Kind == state.EventAnswer {
		return e.Request.Outcome == state.OutcomeAnswered && e.Request.Action != state.ActionCompute
	}
	return e.Kind == state.EventLabelPending || e.Kind == state.EventLabelRemoving
}

func (r *Report) eventWriter() *table.Writer[*state.Event] {
	if out := r.output(); r.events == nil {
		r.events = record.Events.NewWriter(out)
	}
	return r.events
}

// FlushEvents writes the events that CSV has held back. More may follow.
func (r *Report) FlushEvents() error { return r.eventWriter().Flush() }

// A Discovery collects advertisements. The zero value is empty.
type Discovery struct{ collected record.Discovery }

// Add takes an event of [dissect.KindDiscovery], and ignores any other.
func (d *Discovery) Add(ev *dissect.Event) { d.collected.Add(ev) }

// Discovery prints the PCEs that d has collected, and returns how many they are.
func (r *Report) Discovery(d *Discovery) (int, error) {
	pces := d.collected.Current()
	if r.isForPrograms() {
		return len(pces), record.PCEs.Print(r.output(), pces)
	}
	return len(pces), paragraphs(r.output(), pces, record.PrintPCE)
}
