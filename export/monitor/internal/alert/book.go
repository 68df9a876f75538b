package alert

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// gathering is how long a problem waits for others with its code.
	gathering = 2 * time.Second
	// mostSingle is the most alerts of one code within stormWindow that are told one by one.
	// After that, the problems of each stormWindow share one alert, until a window has none.
	mostSingle  = 5
	stormWindow = time.Minute
	// mostUnsent bounds what is kept for a program that can't keep up.
	mostUnsent = 1000
)

// Options configure a Book.
type Options struct {
	// Path is the journal's file.
	Path string
	// Send means that there is a program, which takes the alerts with Book.NextUnsent.
	Send bool
	// Ignore has the codes that raise no alert.
	Ignore []string
	// Incident returns the folder that will keep the packets of an alert.
	Incident func(id string) string
	// Tell is called for each alert once it is in the journal, with the capture time. It must not call the Book.
	Tell func(a Alert, now time.Time)
	// Failed is called when the journal can't be written. The Book goes on from memory.
	Failed func(error)
}

// A Book knows which alerts have been told. It is safe for concurrent use.
type Book struct {
	opts Options

	mu         sync.Mutex
	journal    journal
	now        time.Time
	recovering bool
	queues     map[string]*queue // by code
	waiting    int               // the problems in them
}

// A queue has the problems of one code that wait to be told.
type queue struct {
	problems []*waiting
	byTopic  map[topic]*waiting // those that last and are not over
	due      time.Time
	arrived  time.Time // the first of them, on the wall clock
	wait     time.Duration

	recent     []time.Time // of the latest alerts that were told one by one
	stormUntil time.Time
}

type waiting struct {
	Problem
	over *ending
}

type ending struct {
	at      time.Time
	message string
}

// Open reads the journal, and also returns the number of its lines that are damaged.
func Open(opts Options) (b *Book, damaged int, err error) {
	b = &Book{opts: opts, journal: journal{path: opts.Path}, queues: map[string]*queue{}}
	damaged, err = b.journal.load()
	if err != nil {
		return nil, 0, err
	}
	if !opts.Send {
		b.journal.unsent = nil
	}
	b.report(b.journal.rewrite(time.Time{}))
	return b, damaged, nil
}

// Close closes the journal.
func (b *Book) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.journal.close()
}

func (b *Book) report(err error) {
	if err != nil {
		b.opts.Failed(err)
	}
}

func (b *Book) commit(e entry) {
	e.Now = cmp.Or(b.now, b.journal.now)
	e.Send = e.Alert != nil && b.opts.Send && len(b.journal.unsent) < mostUnsent
	b.report(b.journal.commit(e))
	if e.Alert != nil {
		b.opts.Tell(*e.Alert, b.now)
	}
}

// LastChange returns the capture time of the journal's last line.
func (b *Book) LastChange() time.Time {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.journal.now
}

// SetRecovering says whether the problems come from packets that an earlier run has read too.
func (b *Book) SetRecovering(recovering bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.recovering = recovering
}

// Raise takes a problem, unless it has been told or its subject already has one with that code.
func (b *Book) Raise(p Problem) {
	b.mu.Lock()
	defer b.mu.Unlock()
	_, told := b.journal.told[p.key()]
	_, active := b.journal.members[p.topic()]
	if told || active || slices.Contains(b.opts.Ignore, p.Code) || b.recovering && b.now.Before(b.journal.horizon) {
		return
	}
	q := b.queues[p.Code]
	if q == nil {
		q = &queue{byTopic: map[topic]*waiting{}}
		b.queues[p.Code] = q
	}
	if q.byTopic[p.topic()] != nil {
		return
	}
	if len(q.problems) == 0 {
		q.wait, q.arrived = gathering, time.Now()
		if b.now.Before(q.stormUntil) {
			q.wait = stormWindow
		}
		q.due = b.now.Add(q.wait)
	}
	w := &waiting{Problem: p}
	q.problems, b.waiting = append(q.problems, w), b.waiting+1
	if p.Lasts {
		q.byTopic[p.topic()] = w
	}
}

// Resolve says that the problem of a code and subject is over, if there is one that began by then.
func (b *Book) Resolve(code, subject string, at time.Time, message string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	t := topic{code, subject}
	if q := b.queues[code]; q != nil && q.byTopic[t] != nil {
		q.byTopic[t].over = &ending{at, message}
		delete(q.byTopic, t)
		return
	}
	m, ok := b.journal.members[t]
	if !ok || b.recovering && m.Since.After(at) {
		return
	}
	e := entry{Resolved: &t}
	if a := b.journal.active[m.Alert]; a != nil && a.members == 1 {
		e.Alert = cleared(a.Alert, ending{at, message})
	}
	b.commit(e)
}

func cleared(a Alert, end ending) *Alert {
	a.Event, a.Time, a.Message = Cleared, end.at.UTC(), end.message
	if a.Count > 1 {
		a.Message = fmt.Sprintf("All %d are over. The last: %s", a.Count, end.message)
	}
	return &a
}

// Lasting returns the problems that are not over, told or not, without their severities and messages.
func (b *Book) Lasting() (problems []Problem) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for t, m := range b.journal.members {
		problems = append(problems, Problem{Code: t.Code, Subject: t.Subject, Since: m.Since, Lasts: true})
	}
	for _, q := range b.queues {
		for _, w := range q.byTopic {
			problems = append(problems, w.Problem)
		}
	}
	slices.SortFunc(problems, func(p, q Problem) int { return cmp.Or(p.Since.Compare(q.Since), cmp.Compare(p.Subject, q.Subject)) })
	return problems
}

// Now returns the capture time.
func (b *Book) Now() time.Time {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.now
}

// Unsent counts the alerts that the program has not had.
func (b *Book) Unsent() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.journal.unsent)
}

// Active counts the alerts that are raised and will be cleared, by code.
func (b *Book) Active() map[string]int {
	b.mu.Lock()
	defer b.mu.Unlock()
	counts := map[string]int{}
	for _, a := range b.journal.active {
		counts[a.Code]++
	}
	return counts
}

// Advance sets the capture time, and tells the problems that have waited long enough.
func (b *Book) Advance(now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.now = now
	b.tellIf(func(q *queue) bool { return !now.Before(q.due) })
}

// Idle tells the problems that have waited long enough on the wall clock. A pipe that waits has no other clock.
func (b *Book) Idle() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tellIf(func(q *queue) bool { return time.Since(q.arrived) >= q.wait })
}

// Flush tells all problems that wait. A snapshot must follow it, since the packets before one are not read again.
func (b *Book) Flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tellIf(func(*queue) bool { return true })
}

// Compact shortens the journal once it is long, or writes it anew after a failure.
// No packet from before horizon will be read again, unless several snapshots are damaged.
func (b *Book) Compact(horizon time.Time) {
	const longJournal = 100
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.journal.changes >= longJournal || b.journal.file == nil {
		b.report(b.journal.rewrite(horizon))
	}
}

// NextUnsent returns the oldest alert that the program has not had, and notes that it has it now.
func (b *Book) NextUnsent() (Alert, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.journal.unsent) == 0 {
		return Alert{}, false
	}
	a := b.journal.unsent[0]
	b.commit(entry{Sent: &Alert{Event: a.Event, ID: a.ID}})
	return a, true
}

func (b *Book) tellIf(due func(*queue) bool) {
	if b.waiting == 0 {
		return
	}
	for _, code := range slices.Sorted(maps.Keys(b.queues)) {
		if q := b.queues[code]; len(q.problems) > 0 && due(q) {
			b.tellQueue(q)
		}
	}
}

func (b *Book) tellQueue(q *queue) {
	problems := q.problems
	q.problems, b.waiting = nil, b.waiting-len(problems)
	clear(q.byTopic)
	q.recent = slices.DeleteFunc(q.recent, func(t time.Time) bool { return b.now.Sub(t) > stormWindow })
	if q.wait == stormWindow || len(q.recent)+len(problems) > mostSingle {
		q.stormUntil = b.now.Add(stormWindow)
		b.tell(problems)
		return
	}
	for i := range problems {
		q.recent = append(q.recent, b.now)
		b.tell(problems[i : i+1])
	}
}

// tell raises one alert for problems, and clears it if they are over already.
func (b *Book) tell(problems []*waiting) {
	first := problems[0]
	a := Alert{Event: Raised, ID: first.id(), Code: first.Code, Severity: first.Severity, Time: first.Since.UTC(), Message: first.Message}
	a.Incident = b.opts.Incident(a.ID)
	if len(problems) > 1 {
		a.Count, a.Message = len(problems), describeGroup(problems)
	}
	e := entry{Alert: &a}
	var last *ending
	for _, p := range problems {
		e.Keys = append(e.Keys, p.key())
		if p.Severity == "error" {
			a.Severity = p.Severity
		}
		switch {
		case p.over == nil && p.Lasts:
			e.Members = append(e.Members, member{p.topic(), p.Since, a.ID})
		case p.over != nil && (last == nil || p.over.at.After(last.at)):
			last = p.over
		}
	}
	b.commit(e)
	if last != nil && len(e.Members) == 0 {
		b.commit(entry{Alert: cleared(a, *last)})
	}
}

func describeGroup(problems []*waiting) string {
	const quoted = 3
	var messages []string
	for _, p := range problems[:min(len(problems), quoted)] {
		messages = append(messages, p.Message)
	}
	text := fmt.Sprintf("%d of this kind. %s", len(problems), strings.Join(messages, " "))
	if len(problems) > quoted {
		text += fmt.Sprintf(" And %d more.", len(problems)-quoted)
	}
	return text
}
