// Package monitor watches a source of packets for months. It keeps packets and snapshots in a folder, goes on from
// them after a restart, raises and clears alerts, and offers Prometheus metrics. docs/monitor.md is its manual.
//
// Goroutines share the work, so that neither a slow disk nor a slow reader of alerts holds up the next:
// the recorder saves packets, the pipeline finds problems, the archiver writes snapshots and incidents,
// and the senders print alerts and run the user's program.
package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/monitor/internal/alert"
	"github.com/pcepscope/pcepscope/export/monitor/internal/folder"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// Options configure a Monitor. Dir, the limits, Out, Log and Setup must be set.
type Options struct {
	Dir string
	// KeepSize and KeepFor bound the folder: in bytes, and in capture time.
	KeepSize int64
	KeepFor  time.Duration
	// Baseline, if set, is the state to begin with in a folder that has none.
	Baseline *pipeline.Snapshot

	// Setup returns the options of a pipeline, the style of text, and any further subscribers.
	// It is called at the start, and again after each Reload. Live is false while saved packets are read again.
	Setup func(live bool) (pipeline.Options, export.Style, []pipeline.Subscriber)

	// Severity is the least that a finding must have to raise an alert. Ignore has codes that raise none.
	Severity check.Severity
	Ignore   []string
	// Silence is how long no PCEP message may come, on the wall clock, before that raises an alert. Zero means any time.
	Silence time.Duration

	// Out takes the alerts, as text or as JSON Lines. Log takes the warnings. A write to either may block for good.
	Out, Log io.Writer
	JSON     bool
	// Program, if set, is run for each alert, and killed after ProgramTimeout.
	Program        string
	ProgramTimeout time.Duration

	// LSPs names those that get metrics of their own.
	LSPs []string
}

// A Monitor has a folder to itself.
type Monitor struct {
	opts   Options
	folder *folder.Folder
	book   *alert.Book

	out, log *printer
	program  *programRunner
	archive  chan func() // the archiver's jobs
	archived chan struct{}
	// cutting is held from the cut of a segment until its snapshot is written and the folder is pruned.
	cutting chan struct{}
	saving  savingStatus
	link    linkStatus
	metrics *metrics

	mu       sync.Mutex         // the pipeline's lock
	pipeline *pipeline.Pipeline // nil until the folder's snapshot is loaded

	style               atomic.Pointer[export.Style]
	reloading, stopping atomic.Bool
	waiting             atomic.Bool // the pipeline waits for packets
}

// Open makes or takes over a folder. It fails if another monitor has it.
func Open(opts Options) (*Monitor, error) {
	dir, err := filepath.Abs(opts.Dir) // the program and people use the paths of incidents from elsewhere
	if err != nil {
		return nil, err
	}
	m := &Monitor{opts: opts, archive: make(chan func(), 1000), archived: make(chan struct{}), cutting: make(chan struct{}, 1)}
	m.folder, err = folder.Open(dir, folder.Limits{Size: opts.KeepSize, Age: opts.KeepFor})
	if err != nil {
		return nil, err
	}
	m.log = newPrinter(opts.Log, func(error) {})
	m.out = newPrinter(opts.Out, func(err error) { m.Logf("alerts are not printed: %v", err) })
	var damaged int
	m.book, damaged, err = alert.Open(alert.Options{
		Path: filepath.Join(dir, "alerts.jsonl"), Send: opts.Program != "", Ignore: opts.Ignore,
		Incident: m.folder.IncidentPath, Tell: m.tell, Failed: m.savingFailed,
	})
	if err != nil {
		m.out.close()
		m.log.close()
		return nil, cmp.Or(err, m.folder.Close())
	}
	if damaged > 0 {
		m.Logf("alerts.jsonl has %s, so an alert may be repeated or never cleared", export.Count(damaged, "damaged line", "damaged lines"))
	}
	m.style.Store(new(export.Style))
	m.metrics, m.program = newMetrics(m), startProgramRunner(m)
	go m.runArchiver()
	return m, nil
}

// Logf writes a warning. It never waits.
func (m *Monitor) Logf(format string, args ...any) {
	m.log.print("pcepscope: " + export.Escape(fmt.Sprintf(format, args...)) + "\n")
}

// Reload makes the monitor call Options.Setup again before the next packet, and go on with all that it knows.
func (m *Monitor) Reload() { m.reloading.Store(true) }

// Stop says that the source is about to end because the monitor must, and not because the capture is over.
// It saves the packets that were read, which is all that the next start needs should the process be ended now.
func (m *Monitor) Stop() {
	m.stopping.Store(true)
	m.program.stop()
	m.checkSaved(m.folder.Flush())
}

// Run restores the folder's state, and watches src to its end. It may be called once.
// If the packets come from a tap, give that too, for its count of drops.
func (m *Monitor) Run(src capture.Source, tap *capture.Tap) error {
	m.link.tap.Store(tap)
	snapshot, err := m.recover()
	if err != nil {
		return err
	}
	recorder := newRecorder(m, src)
	ctx, cancel := context.WithCancel(context.Background())
	var clock sync.WaitGroup
	clock.Go(func() { m.followWallClock(ctx) })
	defer clock.Wait()
	defer cancel()

	for !recorder.ended {
		m.reloading.Store(false)
		p, err := m.newPipeline(snapshot, true, pipeline.Subscriber{Snapshot: func(s *pipeline.Snapshot) {
			snapshot = s
			m.archiveSnapshot(<-recorder.cuts, s)
		}})
		if err == nil {
			err = p.Run(recorder)
		}
		if err != nil {
			return err
		}
		if recorder.ended && !m.stopping.Load() {
			p.Finish() // the last snapshot is taken, so a later run still goes on from before this
		}
	}
	m.book.Flush()
	return nil
}

// newPipeline makes the current one. Live means that its packets are new, and not read again from the folder.
func (m *Monitor) newPipeline(baseline *pipeline.Snapshot, live bool, last pipeline.Subscriber) (*pipeline.Pipeline, error) {
	opts, style, subscribers := m.opts.Setup(live)
	opts.Depth, opts.Baseline, opts.EndWithSnapshot, opts.Lock = pipeline.Outages, baseline, true, &m.mu
	if live {
		subscribers = append(subscribers, m.metrics.subscriber(), pipeline.Subscriber{Before: m.noteEvent})
	}
	p, err := pipeline.New(opts, append(subscribers, newProblemFinder(m, style).subscriber(), last)...)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.pipeline = p
	m.style.Store(&style)
	return p, nil
}

func (m *Monitor) noteEvent(e *dissect.Event) {
	if idle := e.Kind == dissect.KindIdle; idle != m.waiting.Load() {
		m.waiting.Store(idle)
	}
	switch e.Kind {
	case dissect.KindMessage:
		m.link.messages.Add(1)
	case dissect.KindCheckpoint:
		m.saving.snapshotBegan = time.Now()
	case dissect.KindNotice:
		m.Logf("%s", e.Detail)
	default:
	}
}

// Close waits until all is saved, printed and sent, and gives the folder up. After Stop it starts no more programs:
// the next monitor sends those alerts.
func (m *Monitor) Close() {
	m.archive <- func() { m.checkSaved(m.folder.FinishIncidents(m.book.Now(), true)) }
	close(m.archive)
	<-m.archived
	m.program.close()
	m.checkSaved(errors.Join(m.book.Close(), m.folder.Close()))
	m.out.close()
	m.log.close()
}
