package export

import (
	"time"

	"github.com/pcepscope/pcepscope/export/internal/record"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// An Overview is what [Report.Overview] needs beyond the state.
type Overview struct {
	Input string    // how a command line names the capture
	Start time.Time // of the first packet

	findings record.FindingTally
	outages  record.OutageTally
}

// AddFinding counts a finding, if s selects it.
func (o *Overview) AddFinding(f *check.Finding, s *Selection) {
	if s.hasFinding(f) {
		o.findings.Add(f)
	}
}

// Overview sums a capture up on one screen, or in one record.
func (r *Report) Overview(t *state.Tracker, o *Overview) error {
	out, selected := r.output(), &record.Overview{
		Input: o.Input, Start: o.Start, Tracker: t, Findings: &o.findings,
		Sessions: r.SelectSessions(t), LSPs: r.SelectLSPs(t), Labels: r.selectLabels(t),
		LabelOnly: r.selectLabelOnlyLSPs(t), Attempts: r.selectAttempts(t),
	}
	selected.Outages = &o.outages
	if r.Format == FormatJSON {
		return record.Overviews.Print(out, []*record.Overview{selected})
	}
	if len(t.Sessions())+len(t.Attempts()) > 0 {
		record.PrintOverview(out, selected)
	}
	return out.Err()
}
