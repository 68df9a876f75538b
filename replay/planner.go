package replay

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// A planner goes through a capture once, and turns our side into steps and the other into expects.
// Every pass over one capture gives the same steps.
type planner struct {
	*Plan
	clones    int  // how many players need a place in each expect; zero if the steps are not played
	outlining bool // this is the first pass, which fills in the Plan
	outline   *outline

	source   *spoolReader
	records  int // read so far
	now      record
	current  *track // that of now
	phase    phase
	done     bool
	analyzer *analyzer

	tracks  map[int]*track // by session number; nil for one that is not played
	ordered []*track
	started []*track  // by session.index
	causes  []*expect // what the next step must wait for, whatever its session

	silences  []*track               // that are yet to fall silent, the first one first
	creations map[creationKey][]byte // before the play
	restoring *restoration           // while its messages are planned

	steps      fifo[*step]
	stepCount  int
	latestStep record // the frame and time of the latest step
	// See window.go.
	position, lastStep int
	listed             fifo[*expect]
	memories           fifo[memory]

	latest           map[[2]netip.Addr]*track // by PCC and PCE
	routers          map[netip.Addr]bool      // the PCCs
	byRoot           map[state.LSPKey]*lsp
	inLabels         map[state.LSPKey]map[uint32][]*instruction // by value
	inLabelsAt       map[inLabelAt][]*instruction
	lspCount         int
	instructionCount int
}

// A phase is how a record lies to the frames that are played.
type phase uint8

const (
	before phase = iota // it only tells the state
	during
	beyond // it matters only if it answers a request that we sent
)

// A track is a session while it is planned.
type track struct {
	*session
	conn               *conn
	analyzed           *dissect.Conn // the same session to the analyzer
	ours, pccSide      dissect.Side
	started, over      bool
	closed, peerClosed bool    // with a Close
	silent             bool    // we have stopped sending
	concluded          bool    // its LSPs have their final status
	pastOpen           [2]bool // by side
	reported           bool    // the PCC has reported something
	synced             bool    // the end-of-sync marker was seen
	delta              bool    // a sync may leave out LSPs that did not change (RFC 8232 §4)

	opened, accepted *expect
	owed             []*expect // awaited before the session ends, if no step needs them sooner
	queues           map[key]*queue
	requests         map[requestID]*expect // the peer's
	requestsByLSP    map[uint32]*expect    // the latest update or deletion of each PLSP-ID
	forgotRequests   bool
	fragments        map[int]*expect // by series
	asked            map[requestID]*request
	lsps             map[uint32]*lsp // the last to bear each PLSP-ID
	instructions     map[uint32]*instruction
}

func newPlanner(plan *Plan, clones int) *planner {
	p := &planner{
		Plan: plan, clones: clones, source: plan.capture.spool.reader(), analyzer: newAnalyzer(),
		tracks: map[int]*track{}, latest: map[[2]netip.Addr]*track{}, routers: map[netip.Addr]bool{},
		byRoot: map[state.LSPKey]*lsp{}, inLabels: map[state.LSPKey]map[uint32][]*instruction{}, inLabelsAt: map[inLabelAt][]*instruction{},
	}
	p.analyzer.onItem, p.creations = p.seeItem, map[creationKey][]byte{}
	p.readBaseline()
	return p
}

func (p *planner) seeItem(item *state.Item, d *digest) {
	p.current.reported = p.current.reported || d.typ == pcep.MessagePCRpt && d.plspID != 0
	if p.outlining && p.asPCC() {
		p.outline.addItem(p.current, p.phase, item, d)
	}
	if p.phase == before && !p.asPCC() {
		p.rememberCreation(p.current, item)
	}
}

func (p *planner) note(format string, args ...any) {
	if p.outlining {
		p.outline.note(format, args...)
	}
}

// edit returns a captured message as it would read in the lab.
func (p *planner) edit(data []byte) []byte {
	if p.options.Verbatim {
		return data
	}
	return rename(p.addresses.rewrite(data), p.options.Names)
}

// advance plans the next record, or else the end.
func (p *planner) advance() {
	next, ok := p.source.next()
	if !ok {
		p.finish()
		return
	}
	p.now = next
	p.records++
	if p.phase == before && p.now.frame >= p.from {
		p.beginPlay()
	}
	p.beginSilences()
	if p.phase == during && p.now.frame > p.until {
		p.phase = beyond
		for _, t := range p.started {
			t.conclude()
		}
	}
	if t := p.track(); t != nil && !t.over {
		p.follow(t)
		p.pauseIfLong(t)
	}
	p.forgetOld()
}

// beginPlay brings up the sessions that were up when the play begins.
func (p *planner) beginPlay() {
	p.phase = during
	held := statesync.BySession(p.analyzer.tracker, nil)
	for _, t := range p.ordered {
		if !t.over && !t.closed && !t.peerClosed {
			p.begin(t, true, held[t.analyzed.Session])
		} else {
			t.over = true
		}
	}
	if !p.asPCC() {
		p.restore(held)
	}
}

// track returns the session of the current record, or nil if it is not played.
func (p *planner) track() *track {
	c := p.capture.conns[p.now.conn]
	t, known := p.tracks[c.Session]
	if known || p.phase == beyond {
		return t
	}
	p.tracks[c.Session] = nil
	if len(p.options.Sessions) > 0 && !slices.Contains(p.options.Sessions, c.Session) {
		return nil
	}
	if c.resumed && !c.spoke[0] && !c.spoke[1] { // only the baseline has it
		return nil
	}
	if c.Encrypted && !c.spoke[0] && !c.spoke[1] {
		p.note("session %d is left out: it is encrypted, and no key for it was given", c.Session)
		return nil
	}
	t = p.newTrack(c)
	p.tracks[c.Session], p.ordered = t, append(p.ordered, t)
	if p.phase == during {
		p.begin(t, false, statesync.Holdings{})
	}
	return t
}

func (p *planner) newTrack(c *conn) *track {
	t := &track{
		session: &session{index: -1, number: c.Session}, conn: c, pccSide: c.pccSide(), ours: c.pccSide(),
		queues: map[key]*queue{}, lsps: map[uint32]*lsp{}, fragments: map[int]*expect{},
		requestsByLSP: map[uint32]*expect{},
		requests:      map[requestID]*expect{}, asked: map[requestID]*request{}, instructions: map[uint32]*instruction{},
	}
	if !p.asPCC() {
		t.ours = t.pccSide.Other()
	}
	peers := [2]netip.Addr{c.Addr[t.pccSide].Addr(), c.Addr[t.pccSide.Other()].Addr()}
	t.pcc, t.mapped = p.addresses.lookup(peers[0])
	t.pce, t.analyzed = peers[1], p.analyzer.connect(t.pcc, peers[1])
	t.peerIncomplete = c.hasGap(t.ours.Other()) || !c.Seen[t.ours.Other()]
	t.endsInMessage = c.inMessage[t.ours.Other()]
	t.incomplete = t.peerIncomplete || c.hasGap(t.ours) || c.lacksOpen(0) || c.lacksOpen(1)
	t.delta = offersDeltaSync(c.open[0]) && offersDeltaSync(c.open[1])
	p.routers[t.pcc] = true

	if earlier := p.latest[peers]; earlier != nil {
		t.instructions = earlier.instructions // labels outlive a session (RFC 9050 §5.5.5)
		if earlier.started && (earlier.over || earlier.peerClosed) {
			t.previous = earlier.session
		}
		earlier.conclude()
	}
	p.latest[peers] = t
	return t
}

func (p *planner) follow(t *track) {
	switch r := &p.now; r.kind {
	case dissect.KindMessage:
		p.followMessage(t, r.from, p.edit(r.data))
	case dissect.KindGap:
		if r.from == t.ours && p.phase == during {
			p.note("session %d, frame %d: the capture lacks bytes that the %s sent, so they are not played",
				t.number, r.frame, roleName(p.options.As))
		}
	case dissect.KindDisconnect:
		p.analyzer.disconnect(t.analyzed)
		p.disconnect(t)
	default:
	}
}

func (p *planner) followMessage(t *track, from dissect.Side, data []byte) {
	p.current = t
	if m := p.analyzer.read(t.analyzed, from == t.pccSide, data); from == t.ours {
		p.ourMessage(t, m, data)
	} else {
		p.peerMessage(t, m)
	}
}

// addStep appends a step that waits for all causes so far, and for more.
func (p *planner) addStep(t *track, s *step, more ...*expect) {
	if p.phase != during {
		return
	}
	p.stepCount++
	p.position += stepWeight + len(s.data)
	s.serial, s.position, s.frame, s.time = p.stepCount, p.position, p.now.frame, p.now.time
	if t != nil {
		s.session = t.session
	}
	for _, e := range append(p.causes, more...) {
		if e != nil && !e.attached && !e.void {
			e.attached, s.after = true, append(s.after, e)
		}
	}
	if s.action == ActionSend {
		t.sends++
	}
	if s.action != actionPause {
		p.latestStep = record{frame: s.frame, time: s.time}
	}
	p.causes, p.lastStep = nil, p.position
	p.steps.push(s)
}

// expect records what the peer did in the current record. It is not yet a cause of anything.
func (p *planner) expect(t *track, k key, d *digest) *expect {
	p.position += d.weight()
	e := &expect{session: t.session, position: p.position, frame: p.now.frame, time: p.now.time, topic: k.topic, digest: d}
	// What crossed our Close on the wire may or may not be sent next time.
	e.optional = t.closed || k.topic == topicReport || k.topic == topicFragment || k.topic == topicOther
	t.expected[k.topic]++
	if p.clones == 0 {
		return e
	}
	p.listed.push(e)
	if k.topic == topicAnswer {
		return e
	}
	if t.queues[k] == nil {
		t.queues[k] = &queue{key: k, cursors: make([]int, p.clones)}
	}
	e.queue, e.arrivals = t.queues[k], make([]arrival, p.clones)
	e.queue.expects = append(e.queue.expects, e)
	return e
}

// cause makes every later step wait for e.
func (p *planner) cause(t *track, e *expect) {
	if e.optional {
		p.owe(t, e)
	} else {
		p.causes = append(p.causes, e)
	}
}
