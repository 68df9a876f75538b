package replaylog

import (
	"errors"
	"strings"
	"time"

	"github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/replay"
)

// A replayRecord is an entry of the log.
type replayRecord struct {
	Event   string `json:"event"`
	Time    string `json:"time,omitempty"`
	Session int    `json:"session,omitempty"`
	Frame   int    `json:"frame,omitempty"`
	Type    string `json:"type,omitempty"`
	Length  int    `json:"length,omitempty"`
	Address string `json:"address,omitempty"`
	PCE     string `json:"pce,omitempty"`
	Text    string `json:"text,omitempty"`
}

// A stepRecord is a step of --dry-run.
type stepRecord struct {
	replayRecord
	Action  string   `json:"action"`
	Offset  float64  `json:"offset"`
	PCC     string   `json:"pcc,omitempty"`
	After   []string `json:"after"`
	MadeUp  bool     `json:"made_up"`
	Silence float64  `json:"silence,omitempty"`
}

// A verdictRecord ends the log. Durations are in seconds.
type verdictRecord struct {
	Event       string             `json:"event"`
	Verdict     string             `json:"verdict"`
	Error       string             `json:"error,omitempty"`
	Frame       int                `json:"frame,omitempty"`
	Diverged    int                `json:"divergence_count"`
	Divergences []divergenceRecord `json:"divergences"`
	Notes       []string           `json:"notes"`
	Sessions    int                `json:"sessions"`
	Sent        int                `json:"sent"`
	Received    int                `json:"received"`
	Confirmed   int                `json:"confirmed"`
	Elapsed     float64            `json:"elapsed"`
	Rate        float64            `json:"rate"`
	Setup       latencyRecord      `json:"setup_latency"`
	Answers     latencyRecord      `json:"answer_latency"`
}

type divergenceRecord struct {
	Session int         `json:"session"`
	Clone   int         `json:"clone,omitempty"`
	Frame   int         `json:"frame"`
	Reached int         `json:"reached"`
	Cause   string      `json:"cause"`
	Rows    []rowRecord `json:"rows"`
}

type rowRecord struct {
	Field    string `json:"field"`
	Captured string `json:"captured"`
	Live     string `json:"live"`
	Differs  bool   `json:"differs"`
}

type latencyRecord struct {
	Count  int     `json:"count"`
	Median float64 `json:"median"`
	P99    float64 `json:"p99"`
	Max    float64 `json:"max"`
}

func jsonLine(record any) string {
	var b strings.Builder
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	_ = e.Encode(record) // the records hold nothing that JSON can't
	return b.String()
}

func newReplayRecord(e replay.Event, typeName, text string) replayRecord {
	r := replayRecord{Event: string(e.Kind), Time: e.Time.UTC().Format(time.RFC3339Nano), Session: e.Session, Frame: e.Frame, Type: typeName, Text: text}
	if e.Message != nil {
		r.Length = len(e.Message.Raw)
	}
	if e.Kind == replay.EventListening {
		r.Address, r.Text = text, ""
	}
	if e.PCE.IsValid() {
		r.PCE = e.PCE.String()
	}
	return r
}

func newStepRecord(s replay.Step, as dissect.Role) stepRecord {
	r := stepRecord{
		replayRecord: replayRecord{Event: "step", Session: s.Session, Frame: s.Frame},
		Action:       string(s.Action), Offset: s.Offset.Seconds(), After: append([]string{}, s.After...), MadeUp: s.MadeUp,
		Silence: s.Silence.Seconds(),
	}
	if s.PCC.IsValid() {
		r.PCC = s.PCC.String()
	}
	if s.Message != nil {
		r.Length = len(s.Message.Raw)
		r.Type, r.Text = messageSummary(export.Style{}, s.Message, as)
	}
	return r
}

func newVerdictRecord(v *replay.Verdict, failure error) verdictRecord {
	latency := func(l replay.Latency) latencyRecord {
		return latencyRecord{l.Count, l.Median.Seconds(), l.P99.Seconds(), l.Max.Seconds()}
	}
	r := verdictRecord{
		Event: "verdict", Verdict: "alike", Diverged: v.Diverged, Divergences: []divergenceRecord{}, Notes: append([]string{}, v.Notes...),
		Sessions: v.Sessions, Sent: v.Sent, Received: v.Received, Elapsed: v.Elapsed.Round(time.Microsecond).Seconds(),
		Confirmed: v.Confirmed, Rate: rateOf(v), Setup: latency(v.Setup), Answers: latency(v.Answers),
	}
	if v.Unconfirmed {
		r.Verdict = "unconfirmed"
	}
	for _, d := range v.Divergences {
		rows := []rowRecord{}
		for _, row := range d.Rows {
			rows = append(rows, rowRecord(row))
		}
		r.Verdict, r.Divergences = "diverged", append(r.Divergences, divergenceRecord{d.Session, d.Clone, d.Frame, d.Reached, d.Cause, rows})
	}
	if failure != nil {
		r.Verdict, r.Error = "failed", failure.Error()
	}
	if f, ok := errors.AsType[*replay.Failure](failure); ok {
		r.Frame = f.Frame
	}
	return r
}
