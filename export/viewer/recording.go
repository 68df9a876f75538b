package viewer

import (
	"crypto/rand"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// Options configure a Recording. The zero value will do.
type Options struct {
	Title  string // names the capture on the page
	Filter string // is in the filter bar when the page opens
	Hosts  *export.Hosts
	// Check configures the state and its rules for [Recording.Add]. Its callbacks are not called.
	Check check.Options

	// Live makes the page follow the newest message.
	Live bool
	// Keep bounds the memory: only the latest Keep messages stay, and fewer if they and the history of the
	// state take more than 750 bytes each on average. The state that older ones built stays. Zero keeps all.
	Keep int
}

// bytesPerKept is how much memory each one of Options.Keep allows for. A small Keep still gets leastBytesKept,
// so that a few large messages don't empty the list.
const bytesPerKept, leastBytesKept = 750, 8 << 20

// A Recording holds a capture with the history of its state. It may be served while events are added.
type Recording struct {
	opts   Options
	run    string // tells an open page that it is talking to another recording now
	search searchCache
	intake intake

	mu         sync.RWMutex // guards what follows
	start      time.Time
	rows       []*row
	first      int // the index of rows[0]
	bytes      int // the sum of the rows' sizes
	history    *history
	links      linker
	sessions   sessionList
	attempts   []attempt
	findings   findingList
	outages    []*outageEntry // by their first rows
	lastOutage int            // the greatest ID so far
	breaks     []int          // the rows at which a session ended
	caveats    []string       // what could not be judged
	finished   bool
	stopped    bool // before the end of the input
	revision   int  // counts what the page should learn of, other than new rows
}

// New returns an empty recording. Fill it either through [Recording.Subscriber] or with [Recording.Add].
func New(opts Options) *Recording {
	r := &Recording{opts: opts, run: rand.Text(), history: newHistory(opts.Hosts)}
	r.intake.namer.WithLeaves = true
	return r
}

// Add takes the next event, of whatever kind, of a capture whose first packet came at start, through
// a pipeline of the recording's own. It keeps no pointer into e.
func (r *Recording) Add(e *dissect.Event, start time.Time) {
	r.intake.givenStart = start
	_ = r.ownPipeline().Apply(e) // its one subscriber never fails
}

// Finish tells that no more events will be added.
func (r *Recording) Finish() { r.ownPipeline().Finish() }

func (r *Recording) ownPipeline() *pipeline.Pipeline {
	if r.intake.pipeline == nil {
		opts := pipeline.Options{Depth: pipeline.Outages, Check: r.opts.Check}
		opts.Check.OnFound, opts.Check.OnSettled, opts.Check.State.OnItem, opts.Check.State.OnEvent = nil, nil, nil, nil
		_, _ = pipeline.New(opts, r.Subscriber()) // only a baseline can make it fail, and Start keeps the result
	}
	return r.intake.pipeline
}

// end is the index that the next row will have.
func (r *Recording) end() int { return r.first + len(r.rows) }

// row returns nil if the row has not come yet, or has been dropped.
func (r *Recording) row(index int) *row {
	if index < r.first || index >= r.end() {
		return nil
	}
	return r.rows[index-r.first]
}

// firstRow returns the index of the first row that is past something, or end.
func (r *Recording) firstRow(isPast func(*row) bool) int {
	return r.first + sort.Search(len(r.rows), func(i int) bool { return isPast(r.rows[i]) })
}

// rowAfter returns the row after which the state is as a frame left it.
func (r *Recording) rowAfter(frame int) int {
	return max(r.firstRow(func(w *row) bool { return w.reached.frame > frame })-1, r.first)
}

// offset returns the seconds since the first packet.
func (r *Recording) offset(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return t.Sub(r.start).Seconds()
}

// trim drops the oldest rows, a tenth at a time, since it has to pass over all the history.
func (r *Recording) trim() {
	rows, bytes := r.opts.Keep, max(min(r.opts.Keep, forever/bytesPerKept)*bytesPerKept, leastBytesKept)
	if rows == 0 || len(r.rows) <= rows && r.bytes <= bytes {
		return
	}
	rows, bytes = rows-rows/10, bytes-bytes/10
	n := 0
	for ; n < len(r.rows)-1 && (len(r.rows)-n > rows || r.bytes > bytes); n++ {
		r.bytes -= int(r.rows[n].size)
	}
	r.rows, r.first = slices.Delete(r.rows, 0, n), r.first+n
	r.breaks = slices.DeleteFunc(r.breaks, func(at int) bool { return at < r.first })
	r.outages = slices.DeleteFunc(r.outages, func(o *outageEntry) bool { return o.To < r.first })
	r.findings.forget(r.first, r.opts.Keep)
	r.sessions.forget(r.rows[0].reached.frame)
	r.links.forget(r.first)
	r.history.forget(r.first)
	r.intake.attemptRows = 0
}
