package export

import (
	"github.com/pcepscope/pcepscope/export/internal/format/dot"
	"github.com/pcepscope/pcepscope/export/internal/format/svg"
	"github.com/pcepscope/pcepscope/export/internal/format/texttree"
	"github.com/pcepscope/pcepscope/export/internal/picture"
	"github.com/pcepscope/pcepscope/export/internal/record"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/state"
)

// Trees draws LSPs as their root reported them, with the labels that t knows.
// In JSON they are the records of [Report.LSPs], and in CSV a row for each leaf.
func (r *Report) Trees(t *state.Tracker, lsps []*state.LSP) error {
	pictureOf := func(l *state.LSP) picture.Picture { return record.TreePicture(r.Style.words(), t, l) }
	switch r.Format {
	case FormatJSON:
		return r.LSPs(lsps)
	case FormatCSV:
		return r.leaves(lsps)
	case FormatDOT, FormatSVG:
		return r.image(lsps, pictureOf)
	default:
		return paragraphs(r.output(), lsps, func(out table.Output, l *state.LSP) { texttree.Draw(out.Printer, pictureOf(l), r.Whole) })
	}
}

// Traces follows the labels of LSPs. Text, DOT and SVG draw the way that a packet takes;
// JSON has a record for each LSP, and CSV a row for each leaf.
func (r *Report) Traces(t *state.Tracker, lsps []*state.LSP) error {
	switch r.Format {
	case FormatJSON:
		w := record.Traces.NewWriter(r.output())
		for _, l := range lsps {
			w.Write(record.NewTrace(t, l))
		}
		return w.Flush()
	case FormatCSV:
		w := record.Deliveries.NewWriter(r.output())
		for _, l := range lsps {
			for _, d := range t.Trace(l).Deliveries {
				w.Write(record.Delivery{LSP: l, Delivery: d})
			}
		}
		return w.Flush()
	case FormatDOT, FormatSVG:
		return r.image(lsps, func(l *state.LSP) picture.Picture { return record.TracePicture(r.Style.words(), t, t.Trace(l)) })
	default:
		return paragraphs(r.output(), lsps, func(out table.Output, l *state.LSP) {
			trace := t.Trace(l)
			texttree.Draw(out.Printer, record.TracePicture(out.Words, t, trace), r.Whole)
			record.PrintVerdict(out, trace)
		})
	}
}

// image draws the pictures of all LSPs as one DOT graph or SVG image.
func (r *Report) image(lsps []*state.LSP, pictureOf func(*state.LSP) picture.Picture) error {
	out, pictures := r.output(), make([]picture.Picture, len(lsps))
	for i, l := range lsps {
		pictures[i] = pictureOf(l)
	}
	if r.Format == FormatDOT {
		dot.Draw(out.Printer, pictures)
	} else {
		svg.Draw(out.Printer, pictures)
	}
	return out.Err()
}
