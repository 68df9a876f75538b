package viewer

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
)

// An excerpt is the part of a recording that is saved.
type excerpt struct {
	contents
	rows     []int
	sessions map[int]bool
	labels   []*labelEntry
}

// An excerptRecord tells the page that it does not have the whole capture.
type excerptRecord struct {
	Text   string `json:"text"`
	Rows   int    `json:"rows"`
	Frames []int  `json:"frames"` // of its rows
}

// describe returns nil if the excerpt is the whole capture.
func (x *excerpt) describe(r *Recording, selection *export.Selection) *excerptRecord {
	var limits []string
	add := func(applies bool, words ...any) {
		if applies {
			limits = append(limits, export.Escape(fmt.Sprint(words...)))
		}
	}
	add(len(selection.LSPs) > 0, "LSP ", join(selection.LSPs))
	add(len(selection.PCCs) > 0, "PCC ", join(selection.PCCs))
	add(len(selection.Sessions) > 0, "session ", join(selection.Sessions))
	add(x.From > 0, "from frame ", r.row(x.rows[0]).frame, " on")
	add(r.stopped, "up to frame ", r.row(r.end()-1).frame)
	if len(x.rows) == r.end() && !r.stopped {
		return nil
	}
	text := fmt.Sprintf("%s (%d of the %s that were read)", strings.Join(limits, ", "), len(x.rows), export.Count(r.end(), "row", "rows"))
	return &excerptRecord{text, len(x.rows), slices.Compact(convert(x.rows, func(at int) int { return r.row(at).frame }))}
}

// excerpt picks the selected LSPs and the rows of the selected sessions that are about them.
// To those it adds whatever else changed these LSPs, and how the sessions began and ended.
func (r *Recording) excerpt(selection *export.Selection, fromFrame int) *excerpt {
	x := &excerpt{sessions: map[int]bool{}}
	x.span = span{r.firstRow(func(w *row) bool { return w.reached.frame >= fromFrame }), r.end()}
	chosen, peers := map[int]bool{}, map[[2]netip.Addr]bool{}
	for _, s := range r.sessions {
		if selection.HasSession(s.Session) && selection.HasPCC(s.PCC) {
			chosen[s.Session], peers[[2]netip.Addr{s.PCC, s.PCE}] = true, true
		}
	}
	wanted, lsps := map[int]bool{}, map[*lspHistory]bool{}
	reader := r.newReader()
	reader.summarizer.Selection = selection
	for at := x.From; at < x.To; at++ {
		w := r.row(at)
		if w.session != 0 && !chosen[w.session] {
			continue
		}
		wanted[at] = len(selection.LSPs) == 0 || w.kind == dissect.KindMessage && reader.summarizer.Selects(reader.read(w))
		for _, s := range w.lsps {
			lsps[s] = true
		}
	}
	for _, s := range r.history.lsps {
		last := s.latest()
		if (lsps[s] || peers[[2]netip.Addr{s.pcc, s.pce}]) && selection.HasLSP(s.name, last.plspID) && (last.exists || last.at >= x.From) {
			x.lsps = append(x.lsps, s)
			for _, c := range s.changes {
				wanted[c.at] = true
			}
		}
	}
	x.addTrouble(r, wanted, selection)
	x.addLabels(r, selection)
	return x
}

// addTrouble keeps the findings and outages of the excerpt's LSPs and rows, and then the rows.
func (x *excerpt) addTrouble(r *Recording, wanted map[int]bool, selection *export.Selection) {
	has := map[*lspHistory]bool{}
	for _, s := range x.lsps {
		has[s] = true
	}
	concerns := func(s span, lsps []*lspHistory) bool {
		return s.To > x.From && slices.ContainsFunc(lsps, func(s *lspHistory) bool { return has[s] })
	}
	for _, f := range r.findings.list {
		if concerns(f.span, f.lsps) {
			wanted[f.From] = true
		}
	}
	x.addRows(r, wanted)
	for _, f := range r.findings.list {
		if x.has(f.From) || concerns(f.span, f.lsps) {
			kept := *f
			kept.lsps = slices.DeleteFunc(slices.Clone(f.lsps), func(s *lspHistory) bool { return !has[s] })
			x.findings = append(x.findings, &kept)
		}
	}
	for _, o := range r.outages {
		if concerns(o.span, o.lsps) {
			kept := *o
			kept.lsps = slices.Clone(o.lsps)
			for i, s := range kept.lsps {
				if !has[s] {
					kept.lsps[i] = nil
				}
			}
			x.outages = append(x.outages, &kept)
		}
	}
	if len(selection.LSPs)+len(selection.Sessions) == 0 {
		x.attempts = slices.DeleteFunc(slices.Clone(r.attempts), func(a attempt) bool { return !selection.HasPCC(a.Client) })
	}
}

func (x *excerpt) addRows(r *Recording, wanted map[int]bool) {
	for at := x.From; at < x.To; at++ {
		if wanted[at] {
			x.sessions[r.row(at).session] = true
		}
	}
	for at := x.From; at < x.To; at++ {
		if w := r.row(at); wanted[at] || x.sessions[w.session] && w.framesSession() {
			x.rows = append(x.rows, at)
		}
	}
	x.breaks = slices.DeleteFunc(slices.Clone(r.breaks), func(at int) bool { return !x.has(at) })
}

func (x *excerpt) has(at int) bool {
	_, ok := slices.BinarySearch(x.rows, at)
	return ok
}

func (x *excerpt) hasLSP(id int) bool {
	_, ok := slices.BinarySearchFunc(x.lsps, id, func(s *lspHistory, id int) int { return s.id - id })
	return ok
}

// framesSession reports whether a row opens or ends its session, or is a flaw in its capture.
func (w *row) framesSession() bool {
	if len(w.raw) < pcep.HeaderLength {
		return true
	}
	kind := pcep.MessageType(w.raw[1])
	return kind == pcep.MessageOpen || kind == pcep.MessageClose
}

func (x *excerpt) addLabels(r *Recording, selection *export.Selection) {
	routers := map[netip.Addr]bool{}
	for _, s := range r.sessions {
		routers[s.PCC] = routers[s.PCC] || x.sessions[s.Session] || len(selection.Sessions) == 0 && selection.HasPCC(s.PCC)
	}
	x.labels = slices.DeleteFunc(labelsDuring(&r.history.labels, x.From-1, x.To), func(e *labelEntry) bool {
		return !routers[e.value.node] || !selection.HasLSP(e.value.name, e.value.key.PLSPID)
	})
}
