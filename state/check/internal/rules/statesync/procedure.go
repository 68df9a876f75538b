package statesync

import (
	"cmp"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var procedure = &engine.Analyzer{
	Rules: []*engine.Rule{syncSkipped, syncFlagWrong, syncUnfinished, syncUntriggered, triggerNotAgreed, requestBeforeSync},
	State: []engine.Store{progresses},
	On: []engine.Handler{
		engine.Items(checkReport, engine.Reports...),
		engine.Items(checkNotEarly, engine.Commands...),
		engine.Items(checkTrigger, state.ActionResync),
		engine.Record(noteTrigger, state.ActionResync),
		engine.Changes(awaitSync, state.EventSessionUp),
		syncTimer.Calls(checkStalled).Needs(engine.Watched),
	},
}

var (
	syncSkipped = &engine.Rule{
		Code: "sync-skipped", Severity: engine.Error, Reference: "RFC 8232 §3.2", Errors: engine.PCErrs(20, 2),
		Summary:     "A PCC skips the state sync although the database versions don't match",
		Explanation: "Its first report lacks the S flag. The PCE's view would stay wrong, so it must close the session.",
	}
	syncFlagWrong = &engine.Rule{
		Code: "sync-flag-wrong", Severity: engine.Warning, Reference: "RFC 8231 §7.3",
		Summary: "A report lacks the S flag during the state sync, or has it afterward",
		Explanation: "A PCE may hold such a report back until an end-of-sync marker that has passed, or purge its LSP when one comes. " +
			"Reported once for a session.",
	}
	syncUnfinished = &engine.Rule{
		Code: "sync-unfinished", Severity: engine.Warning, Reference: "RFC 8231 §5.6",
		Summary: "No end-of-sync marker came within 60 s of the last sync report",
		Explanation: "A PCE waits for the marker before it sends anything, so the session is up and useless. " +
			"Even a PCC without LSPs must send it.",
	}
	syncUntriggered = &engine.Rule{
		Code: "sync-untriggered", Severity: engine.Error, Reference: "RFC 8232 §5.2", Errors: engine.PCErrs(20, 3),
		Summary:     "A PCC begins its state sync before the PCE has asked for it",
		Explanation: "Both Opens have the F flag, so the PCC must wait for a PCUpd with the S flag. Reported once for a session.",
	}
	triggerNotAgreed = &engine.Rule{
		Code: "sync-trigger-not-agreed", Severity: engine.Error, Reference: "RFC 8232 §6.2", Errors: engine.PCErrs(20, 4),
		Summary:     "A PCE asks for a state sync although an Open lacks the flag for that",
		Explanation: "A PCUpd with the S flag needs F from both peers for the first sync, and T for a later one.",
	}
	requestBeforeSync = &engine.Rule{
		Code: "request-before-sync", Severity: engine.Warning, Reference: "RFC 8231 §5.6",
		Summary: "A PCE sends an update or initiation before the state sync has ended",
		Explanation: "It acts on part of the picture, and some PCCs, FRR among them, drop such requests without a word. " +
			"Reported once for a session.",
	}
)

// progress is how far the sync of a session has come.
type progress struct {
	Triggered bool         `json:"triggered,omitzero"` // the PCE has asked for a sync of all LSPs, which has not ended yet
	Reported  bool         `json:"reported,omitzero"`  // the PCC has sent a report
	Skipped   bool         `json:"skipped,omitzero"`   // it has been reported to skip the sync
	Last      state.Moment `json:"last,omitzero"`      // its latest report with the S flag
}

var progresses = engine.NewPerSession[progress]("sync")

const syncTimer engine.SessionTimer[engine.None] = "await-sync"

// syncDue reports whether the capture proves that the session's first sync has yet to end.
func syncDue(s *engine.Session) bool {
	if s.Sync.Done() || s.Over() {
		return false
	}
	kind := s.Sync.Kind
	if kind == state.SyncUnknown && s.Agreed != nil && s.PCC().Offer.DBVersion.Set && s.PCC().Offer.DBVersion == s.PCE().Offer.DBVersion {
		return false // it may be skipped (RFC 8232 §3.2)
	}
	if kind == state.SyncUnknown && !progresses.Of(s).Reported && s.Agrees(state.CapStateful) && !s.Agrees(state.CapDBVersion) {
		kind = state.SyncFull // the tracker decides at the first report
	}
	pcc := s.PCC()
	return (kind == state.SyncFull || kind == state.SyncIncremental) && pcc.Complete() && !s.Sides[s.SideOf(pcc)].Unreadable && s.Offer(pcc) != nil
}

func checkReport(c *engine.Context, it *engine.Item) {
	s, p := it.Session, progresses.Of(it.Session)
	due, marker := syncDue(s), it.Action == state.ActionSyncEnd
	switch {
	case due && s.Agrees(state.CapTriggeredInitialSync) && !p.Triggered && s.PCE().Complete():
		c.Flag(it, syncUntriggered).Once().Reportf("%v came before %v triggered the state sync.", it, it.Receiver())
	case marker, it.AboutLabels(), len(it.Answers) > 0, p.Skipped:
	case due && !it.LSP.Sync && !p.Reported && s.Agrees(state.CapDBVersion):
		p.Skipped = true
		c.Flag(it, syncSkipped).Relate(s.PCC().Offer.Frame, s.PCE().Offer.Frame).Reportf(
			"%v skips the state sync, although the Opens have no database version in common.", it.Sender())
	case due && !it.LSP.Sync && it.Known == nil:
		c.Flag(it, syncFlagWrong).Once().Reportf("%v lacks the S flag, and the state sync has not ended.", it)
	case it.LSP.Sync && s.Sync.Done() && !p.Triggered && p.Reported && s.PCE().Complete():
		c.Flag(it, syncFlagWrong).Relate(s.Sync.End.Frame).Once().Reportf("%v has the S flag, and the state sync has ended.", it)
	}
	p.Reported, p.Triggered = true, p.Triggered && !marker
	if it.LSP.Sync {
		p.Last = it.Moment
	}
}

func checkNotEarly(c *engine.Context, it *engine.Item) {
	if s := it.Session; syncDue(s) && it.Action != state.ActionResync && s.Sync.Kind != state.SyncTriggered && !it.Pathless() {
		c.Flag(it, requestBeforeSync).Once().Reportf("%v came before %v had ended its state sync.", it, it.Receiver())
	}
}

func noteTrigger(_ *engine.Context, it *engine.Item) {
	if it.LSP.PLSPID == 0 {
		progresses.Of(it.Session).Triggered = true
	}
}

func awaitSync(c *engine.Context, s *engine.Session, _ *state.Event) {
	syncTimer.Start(c, s, engine.AnswerTime, engine.None{})
}

func checkStalled(c *engine.Context, s *engine.Session, _ engine.None) {
	p := progresses.Of(s)
	switch last := cmp.Or(p.Last, s.Up); {
	case !syncDue(s), !s.Agrees(state.CapStateful), s.Agrees(state.CapTriggeredInitialSync) && !p.Triggered:
	case c.Since(last.Time) < engine.AnswerTime:
		awaitSync(c, s, nil)
	default:
		c.FlagAt(s, s.SideOf(s.PCC()), last, syncUnfinished).Reportf(
			"%v has not ended its state sync, %v after its last step.", s.PCC(), c.Since(last.Time))
	}
}

// checkTrigger applies the rules for a PCUpd with the S flag.
func checkTrigger(c *engine.Context, it *engine.Item) {
	s := it.Session
	initial, again := s.Lacking(state.CapTriggeredInitialSync, it.From), s.Lacking(state.CapTriggeredResync, it.From)
	switch {
	case again == nil:
	case s.Sync.Done() && s.Sync.Kind != state.SyncSkipped, it.LSP.PLSPID != 0:
		c.Flag(it, triggerNotAgreed).Relate(again.Offer.Frame).Reportf("%v is not allowed: the Open of %v lacks the T flag.", it, again)
	case initial != nil:
		c.Flag(it, triggerNotAgreed).Cite("RFC 8232 §5.2").Relate(initial.Offer.Frame).Reportf(
			"%v is not allowed: the Open of %v lacks the F flag.", it, initial)
	}
}
