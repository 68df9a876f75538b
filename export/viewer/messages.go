package viewer

import (
	"net/netip"
	"slices"
)

type rowRecord struct {
	At       int             `json:"at"`
	Frame    int             `json:"frame"`
	Nth      int32           `json:"nth,omitempty"`
	Offset   float64         `json:"offset"`
	Session  int             `json:"session"`
	Src      netip.Addr      `json:"src"`
	Dst      netip.Addr      `json:"dst"`
	From     string          `json:"from"`
	Type     string          `json:"type"`
	Length   int             `json:"length"` // zero for what is no message
	Summary  string          `json:"summary"`
	Severity string          `json:"severity,omitempty"` // of its worst finding
	LSPs     []int           `json:"lsps,omitempty"`
	Fragment *fragmentRecord `json:"fragment,omitempty"`
}

type fragmentRecord struct {
	Number int `json:"number"`
	Of     int `json:"of"`              // so far
	Whole  int `json:"whole,omitempty"` // the frame that completed the item
}

func (r *Recording) rowRecord(d *reader, at int) rowRecord {
	w := r.row(at)
	record := rowRecord{
		At: at, Frame: w.frame, Nth: w.nth, Offset: w.elapsed.Seconds(), Session: w.session, From: w.role.String(), Length: len(w.raw),
	}
	if w.ends != nil {
		record.Src, record.Dst = w.ends.addr[w.side].Addr(), w.ends.addr[w.side.Other()].Addr()
	}
	if w.rare != nil {
		record.Type, record.Summary = w.rare.label, w.rare.summary
		if f := w.rare.fragment; f.number > 0 {
			record.Fragment = &fragmentRecord{f.number, f.count, f.whole}
		}
		if len(w.rare.findings) > 0 {
			worst := slices.MaxFunc(w.rare.findings, func(a, b *finding) int { return int(a.Severity) - int(b.Severity) })
			record.Severity = worst.Severity.String()
		}
	}
	if m := d.read(w); m != nil {
		record.Type = m.PCEP.TypeName()
		if record.Summary == "" {
			record.Summary = string(d.summarizer.Append(nil, m))
		}
	}
	for _, s := range w.lsps {
		record.LSPs = append(record.LSPs, s.id)
	}
	return record
}
