package monitor

import (
	"fmt"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/monitor/internal/alert"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/outage"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

const (
	codeOutage    = "outage"
	codeBlackHole = "label-black-hole"

	severityError, severityWarning = "error", "warning"

	// reviewEvery is how often the problems that end by the passing of time are looked at.
	reviewEvery = 30 * time.Second
	// settling is how long after its start a pipeline has found again all that was wrong before.
	settling = 3 * time.Minute
)

// Codes returns those of the alerts that are no findings of the check command, and those that take a finding's place.
func Codes() []string {
	return []string{codeOutage, codeSessionLost, codeSessionFlapping, codeConnectionFailed, codeLinkSilent, codePacketsDropped, codeSavingFailed}
}

// A problemFinder tells the book what one pipeline finds.
type problemFinder struct {
	book     *alert.Book
	least    check.Severity
	style    export.Style
	pipeline *pipeline.Pipeline
	sessions *sessionWatcher

	// blackHoles has the LSPs of recent findings, whose outages get no alert of their own.
	blackHoles map[state.LSPKey]time.Time
	// The outages wait for the end of the event, since the finding of a black hole may come after its outage.
	started, ended []*outage.Outage

	now, began, reviewed time.Time
	reviewDue            bool
}

func newProblemFinder(m *Monitor, style export.Style) *problemFinder {
	return &problemFinder{book: m.book, least: m.opts.Severity, style: style, blackHoles: map[state.LSPKey]time.Time{}}
}

func (f *problemFinder) subscriber() pipeline.Subscriber {
	return pipeline.Subscriber{
		Start: func(p *pipeline.Pipeline) {
			f.pipeline, f.sessions = p, newSessionWatcher(f.book, f.style, p.Tracker())
		},
		Before:      f.before,
		Kinds:       sessionChanges,
		Change:      func(e *state.Event) { f.sessions.change(e) },
		Found:       f.found,
		Recovery:    f.recovery,
		OutageStart: func(o *outage.Outage) { f.started = append(f.started, o) },
		OutageEnd:   func(o *outage.Outage) { f.ended = append(f.ended, o) },
		Event:       f.after,
		Finish:      f.tellOutages,
	}
}

func (f *problemFinder) before(e *dissect.Event) {
	switch e.Kind {
	case dissect.KindMessage:
		f.sessions.lastMessage = e.Time
		f.advance(e.Time)
	case dissect.KindTick:
		f.advance(e.Time)
	case dissect.KindAttempt:
		f.sessions.attemptFailed(e)
	default:
	}
}

func (f *problemFinder) after(e *dissect.Event) error {
	if e.Kind == dissect.KindConnect {
		f.sessions.connected(e)
	}
	f.tellOutages()
	if f.reviewDue {
		f.reviewed, f.reviewDue = f.now, false
		f.review()
	}
	return nil
}

func (f *problemFinder) advance(now time.Time) {
	if now.Unix() == f.now.Unix() {
		return
	}
	f.now = now
	f.book.Advance(now)
	if f.began.IsZero() {
		f.began = now
	}
	f.reviewDue = now.Sub(f.reviewed).Abs() >= reviewEvery
}

func (f *problemFinder) review() {
	lasting := f.book.Lasting()
	f.sessions.review(f.now, lasting)
	for key, at := range f.blackHoles {
		if f.now.Sub(at).Abs() > settling {
			delete(f.blackHoles, key)
		}
	}
	if len(lasting) > 0 && f.now.Sub(f.began) > settling {
		f.clearForgotten(lasting)
	}
}

// clearForgotten ends the alerts of findings and outages that the pipeline does not know, as after the loss of all snapshots.
func (f *problemFinder) clearForgotten(lasting []alert.Problem) {
	known := map[string]bool{}
	for _, finding := range f.pipeline.Checker().Lasting() {
		known[findingSubject(finding)] = true
	}
	for _, o := range f.pipeline.Outages().Current() {
		known[outageSubject(o)] = true
	}
	for _, p := range lasting {
		if !known[p.Subject] && (p.Code == codeOutage || strings.HasPrefix(p.Subject, findingPrefix)) {
			f.book.Resolve(p.Code, p.Subject, f.now, "The monitor no longer sees this, and did not see it end.")
		}
	}
}

const findingPrefix = "finding "

func findingSubject(f *check.Finding) string {
	return fmt.Sprint(findingPrefix, f.Time.UnixNano(), f.PCC, f.LSP, f.Routers)
}

func (f *problemFinder) found(finding *check.Finding) {
	if finding.Code == codeBlackHole {
		f.blackHoles[finding.LSP] = f.now
	}
	// The session watcher knows sooner when these begin, and also when they end.
	if finding.Severity < f.least || finding.Code == codeSessionFlapping || finding.Code == codeConnectionFailed {
		return
	}
	since := finding.Time
	if !finding.Since.Time.IsZero() {
		since = finding.Since.Time
	}
	f.book.Raise(alert.Problem{
		Code: finding.Code, Subject: findingSubject(finding), Since: since,
		Severity: finding.Severity.String(), Message: finding.Message, Lasts: finding.Lasts,
	})
}

func (f *problemFinder) recovery(r *check.Recovery) {
	if !r.Final {
		return
	}
	how := "Mended"
	if r.How == check.RecoveryGone {
		how = "Gone with its leaves, its LSP or its session"
	}
	f.book.Resolve(r.Finding.Code, findingSubject(r.Finding), r.Time, fmt.Sprintf("%s. It was: %s", how, r.Finding.Message))
}

func outageSubject(o *outage.Outage) string { return fmt.Sprint(o.ID, " ", o.Start.Time.UnixNano()) }

func (f *problemFinder) tellOutages() {
	for _, o := range f.started {
		if o.Cause != outage.CauseBlackHole || !f.hasBlackHoleFinding(o) {
			f.book.Raise(alert.Problem{
				Code: codeOutage, Subject: outageSubject(o), Since: o.Start.Time, Severity: severityError, Lasts: true,
				Message: fmt.Sprintf("%s (%s). %s", export.OutageHeadline(o), lspNames(o), f.style.OutageSuspects(o)),
			})
		}
	}
	for _, o := range f.ended {
		f.book.Resolve(codeOutage, outageSubject(o), o.Until.Time, fmt.Sprintf("%s after %s: %s (%s).",
			outageEndings[o.Ending], roundedSpan(o.Duration()), export.OutageHeadline(o), lspNames(o)))
	}
	f.started, f.ended = nil, nil
}

var outageEndings = map[outage.Ending]string{
	outage.EndingRestored: "Restored", outage.EndingRemoved: "Ended by the removal of its leaves", outage.EndingUnknown: "No longer watched",
}

func (f *problemFinder) hasBlackHoleFinding(o *outage.Outage) bool {
	for _, l := range o.LSPs {
		if _, ok := f.blackHoles[l.Key]; ok {
			return true
		}
	}
	return false
}

func lspNames(o *outage.Outage) string {
	const most = 5
	var names []string
	for _, l := range o.LSPs[:min(len(o.LSPs), most)] {
		names = append(names, lspName(l.Name, l.Key.PLSPID))
	}
	if len(o.LSPs) > most {
		names = append(names, fmt.Sprintf("%d more", len(o.LSPs)-most))
	}
	return strings.Join(names, ", ")
}

func lspName(name string, plspID uint32) string {
	name = state.PlainName(name)
	if name != "" {
		return name
	}
	return fmt.Sprint("plsp ", plspID)
}

func roundedSpan(d time.Duration) time.Duration { return max(d, 0).Round(100 * time.Millisecond) }
