package replay

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A session is a captured connection. A [Plan] has each as the whole capture shows it.
type session struct {
	index, number int
	pcc           netip.Addr // mapped
	pce           netip.Addr // as captured
	mapped        bool
	previous      *session // between the same peers, if it has ended

	silence        time.Duration // that ends it, if ours does
	endsInMessage  bool          // the peer's bytes do
	open           []byte        // our first Open, or nil
	sync           [][]byte      // the reports of a made-up sync
	refusals       int           // how many of the peer's Opens we did not accept
	sends          int           // steps that send
	timesOut       bool          // we end it for an expired dead timer
	peerOpens      bool          // the peer is to send an Open
	incomplete     bool          // the capture lacks its start, or some of what either side sent
	peerIncomplete bool          // the capture lacks some of what the peer sent

	expected [topicCount]int // how many expects it has on each topic
}

// A step is something that we do once its causes have happened.
type step struct {
	action   Action
	session  *session // nil for the last step and for a pause
	serial   int
	position int // the planner's, when it made the step
	frame    int
	time     time.Time
	after    []*expect

	data     []byte
	items    []outItem // for each item of data
	madeUp   bool
	endsSync bool
	restores *restoration // or nil
}

// An outItem says what the identifiers in an item of ours stand for.
type outItem struct {
	cites        []*expect // for each of idFields: the peer's request, or nil for a number of our own
	echoes       *expect   // the request whose LSP object it repeats
	use          *lspUse   // the peer's LSP that it is about
	instructions []*instruction
	request      *request // what it asks, on the first fragment
}

// matters reports whether the player has to look into the item.
func (o outItem) matters() bool {
	return len(o.cites) > 0 || o.use != nil || len(o.instructions) > 0 || o.request != nil
}

// An expect is something that the captured peer did, and the live one should do too.
type expect struct {
	session  *session
	position int // the planner's, when it made the expect
	frame    int
	time     time.Time
	topic    topic
	*digest
	queue    *queue    // nil for an answer, which is found by its request
	arrivals []arrival // by clone

	// optional marks what real peers do more or less often from run to run. Its absence is no divergence.
	optional bool
	void     bool // a fragment whose item was completed after all
	beyond   bool // an answer that follows the last frame to play
	madeUp   bool
	attached bool // some step waits for it
	forgiven bool // the end of its session is too far off to wait for it
	dropped  bool // the play is far past it

	lsp          *lsp
	request      *request       // that an answer answers
	instructions []*instruction // for each of its labels
}

// An arrival is what became of an expect.
type arrival struct {
	outcome outcome
	time    time.Time
	live    *identity // of a request
}

// An identity is what a live request had for its SRP-ID or Request-ID, and for its LSP.
type identity struct {
	id, plspID uint32
	tunnel     pcep.Identifiers
}

type outcome uint8

const (
	awaited outcome = iota
	met
	missed
)

// A queue holds the expects of a session that share a key, in the capture's order.
type queue struct {
	key     key
	expects []*expect
	cursors []int // by clone: what lies before is settled
}

// A request is one that we send.
type request struct {
	frame int
	time  time.Time
	*digest
	lsp      *lsp
	answer   *expect
	arrivals []arrival // those of its answer, which may not be planned yet when the request is sent
	madeUp   bool
	// closed means that the planner looks for its answer no more.
	closed bool
	// ignored means that the captured peer had the time to answer, and did not.
	ignored bool
}
