package record

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/picture"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// TracePicture draws the way that a packet takes.
func TracePicture(d words.Describer, t *state.Tracker, trace *state.Trace) picture.Picture {
	p, results := lspPicture(d, trace.LSP), map[netip.Addr]term.Cell{}
	inDoubt := map[*state.Step]bool{}
	for _, delivery := range trace.Deliveries {
		if delivery.Result == state.ResultUnknown {
			inDoubt[delivery.At] = true
		}
		cell := resultCell(delivery.Result)
		if delivery.Because != 0 && delivery.Result != state.ResultUnknown {
			cell = term.Toned(term.Warning, cell.Text+", uncertain")
		}
		results[delivery.Leaf.Address] = cell
	}
	var draw func(step *state.Step) *picture.Node
	draw = func(step *state.Step) *picture.Node {
		n := &picture.Node{Name: cmp.Or(d.Addr(step.Router), "?"), Note: d.FaultNote(t, step), Broken: step.Parent != nil && step.Via == nil}
		if n.Note.Tone == term.Bad && inDoubt[step] && len(step.CutsOff) == 0 {
			n.Note = term.Toned(term.Warning, "? "+d.Fault(t, step))
		}
		if step.Via != nil {
			n.Link = words.LabelValue(step.Via)
			if step.Found != state.FoundNone && d.Addr(step.Via.Hop.Address) != n.Name {
				n.Name += " via " + d.NextHop(step.Via)
			}
		}
		if step.Delivers.IsValid() {
			n.Leaf, n.Total, n.Up = results[step.Delivers], 1, 1
			n.Troubled = n.Leaf.Tone != term.Good
		}
		n.Total, n.Down = n.Total+len(step.CutsOff), len(step.CutsOff)
		for _, next := range step.Next {
			n.Add(draw(next))
		}
		return n
	}
	if trace.Root != nil {
		p.Root = draw(trace.Root)
	}
	return p
}

func resultCell(r state.Result) term.Cell {
	switch r {
	case state.ResultDelivered:
		return term.Toned(term.Good, r.String())
	case state.ResultLost, state.ResultDuplicated:
		return term.Toned(term.Bad, r.String())
	default:
		return term.Toned(term.Warning, r.String())
	}
}

// PrintVerdict says in text which leaves a trace reaches.
func PrintVerdict(out table.Output, trace *state.Trace) {
	if trace.Root == nil {
		out.Line("The capture has no label instruction for this LSP, so there is nothing to follow; `trees` draws its paths.")
		return
	}
	var byResult [state.ResultDown + 1][]netip.Addr
	for _, d := range trace.Deliveries {
		byResult[d.Result] = append(byResult[d.Result], d.Leaf.Address)
	}
	out.Line(fmt.Sprintf("%d of %s reached.", len(byResult[state.ResultDelivered])+len(byResult[state.ResultDuplicated]), words.Count(len(trace.Deliveries), "leaf", "leaves")))
	if trace.LSP.Partial {
		out.Line(out.Paint(term.Warning, "The tree may have more leaves than the capture shows."))
	}
	for _, kind := range []struct {
		result state.Result
		text   string
	}{
		{state.ResultLost, "No traffic: "}, {state.ResultDuplicated, "More than one copy: "},
		{state.ResultUnknown, "Uncertain: "}, {state.ResultDown, "Not reported up: "},
	} {
		if leaves := byResult[kind.result]; len(leaves) > 0 {
			out.Line(out.Paint(resultCell(kind.result).Tone, kind.text+out.Words.Some(leaves)))
		}
	}
	if because := trace.Because(); because != 0 {
		out.Line(out.Paint(term.Warning, "The trace is uncertain because "+because.String()+"."))
	}
}
