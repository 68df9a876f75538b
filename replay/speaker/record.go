package speaker

import (
	"cmp"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// A Recorder writes the messages of any number of connections as pcapng. It makes up the packets
// around them, so it needs no privilege and shows PCEPS in the clear. The file is whole after each message.
type Recorder struct {
	mu  sync.Mutex
	out *capture.Writer
	err error
}

// NewRecorder starts a recording on w.
func NewRecorder(w io.Writer) *Recorder { return &Recorder{out: capture.NewWriter(w)} }

// Err returns the first failure to record. A nil Recorder has none.
func (r *Recorder) Err() error {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return cmp.Or(r.err, r.out.Flush())
}

// A recording is that of one connection. A nil one records nothing.
type recording struct {
	*Recorder
	tcp    *capture.Conversation
	server int // 1 if we are the server, which swaps the sides
	over   bool
}

// Who did what is recorded.
const ours, theirs = 0, 1

func (r *Recorder) begin(local, remote netip.AddrPort, client bool) *recording {
	if r == nil {
		return nil
	}
	c := &recording{Recorder: r}
	if !client {
		local, remote, c.server = remote, local, 1
	}
	c.record(func(now time.Time) (err error) {
		c.tcp, err = capture.NewConversation(r.out, local, remote)
		if err != nil {
			return err
		}
		return c.tcp.Handshake(now)
	})
	return c
}

func (c *recording) data(who int, data []byte) {
	c.record(func(now time.Time) error { return c.tcp.Send(who^c.server, now, data) })
}

func (c *recording) fin(who int) {
	c.record(func(now time.Time) error { return c.tcp.Close(who^c.server, now) })
}

func (c *recording) reset(who int) {
	c.record(func(now time.Time) error {
		c.over = true
		return c.tcp.Reset(who^c.server, now)
	})
}

func (c *recording) record(write func(now time.Time) error) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err == nil && !c.over {
		c.err = cmp.Or(write(time.Now()), c.out.Flush())
	}
}
