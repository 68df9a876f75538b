// Package speaker keeps one PCEP session alive (RFC 5440 §6.2, §6.3): it sends an Open, accepts the peer's,
// runs the Keepalive and dead timers, and reads while it writes. It can sign its segments (RFC 2385),
// speak PCEPS (RFC 8253) and record the conversation. What is said is up to its user.
//
// A session's memory is bounded whatever the peer does. The next message is not read until the last one
// has been delivered, and a peer that lets too much wait for it is reset.
package speaker

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

const (
	// lastWrites bounds each write once the connection is to end.
	lastWrites = time.Second
	// beforeReset lets the last message leave, for a RST discards what has not.
	beforeReset = 50 * time.Millisecond

	defaultLinger    = 250 * time.Millisecond
	defaultTimeout   = 30 * time.Second
	defaultMaxQueued = 32 << 20
)

// The reasons for which a connection ends, besides io.EOF for the peer's FIN and a [*TLSError].
var (
	ErrFinished  = errors.New("we ended the connection")
	ErrReset     = errors.New("the peer reset the connection")
	ErrStalled   = errors.New("the peer stopped reading")
	ErrDeadTimer = errors.New("the peer's dead timer expired")
	ErrNoOpen    = errors.New("the peer sent no Open")
)

// Config says how to speak on one connection.
type Config struct {
	Open     []byte // sent at once, unless it is nil
	Refusals int    // how many of the peer's Opens get no Keepalive
	Client   bool   // we connected
	TLS      *tls.Config
	Recorder *Recorder // may be nil

	// Timeout bounds a write, and the start of TLS. Zero means 30 s.
	Timeout time.Duration
	// OpenWait bounds the wait for the peer's Open, which then gets PCErr 1/2. Zero is no limit.
	OpenWait time.Duration
	// Linger is how long we still read after our FIN, unless the peer's comes sooner. That catches an error which
	// our last message drew, and keeps unread bytes from turning the FIN into a RST. Zero means 250 ms.
	Linger time.Duration
	// MaxQueued bounds the bytes that wait for the peer to read them. Zero means 32 MiB.
	MaxQueued int

	// Deliver takes the events, from two goroutines. While it blocks, nothing more is read.
	Deliver func(Event)
}

// An Event is something that happened on a connection.
type Event struct {
	Conn *Conn
	Kind Kind
	Time time.Time
	// Data is a message that was received or written, or received bytes that are none. It may be kept.
	Data []byte
	Err  error // Ended: why
	// PeerFIN, on Ended, means that the peer closed its end in good order, be it before or after we did.
	PeerFIN bool
}

// Kind tells what an Event is.
type Kind uint8

// The kinds of event.
const (
	Received  Kind = iota + 1
	Written        // one message given to Send has left
	Ended          // the last event; the socket is closed
	Automatic      // the speaker sends a message by itself: the Open, a Keepalive, or a PCErr or Close for a timer
)

// A Conn is a PCEP connection. Its methods never block, and may be called from any goroutine.
type Conn struct {
	config    Config
	tcp       *net.TCPConn
	stream    net.Conn // tcp, or TLS over it
	recording *recording

	wake       chan struct{}
	writerDone chan struct{}
	// partialSince is when the peer began a message that it has not finished, or nil.
	partialSince atomic.Pointer[time.Time]

	mu       sync.Mutex
	queue    []outgoing
	queued   int // bytes, with those that the writer has taken and not yet written
	silent   bool
	deadTime time.Duration // of the peer's Open
	ending   bool
	reset    bool
	draining bool  // our FIN has left
	cause    error // why we ended it, if we did
}

type outgoing struct {
	data []byte
	kind Kind // Written or Automatic
}

// size counts the entry too, so that tiny messages can't fill the memory.
func (o outgoing) size() int { return len(o.data) + 64 }

// Start takes over a TCP connection.
func Start(tcp *net.TCPConn, config Config) *Conn {
	config.Timeout, config.MaxQueued = cmp.Or(config.Timeout, defaultTimeout), cmp.Or(config.MaxQueued, defaultMaxQueued)
	config.Linger = cmp.Or(config.Linger, defaultLinger)
	c := &Conn{config: config, tcp: tcp, stream: tcp, wake: make(chan struct{}, 1), writerDone: make(chan struct{})}
	c.recording = config.Recorder.begin(c.Local(), c.Remote(), config.Client)
	if config.Open != nil {
		c.enqueue(outgoing{config.Open, Automatic})
	}
	go c.run()
	return c
}

// Local returns our address.
func (c *Conn) Local() netip.AddrPort { return AddrOf(c.tcp.LocalAddr()) }

// Remote returns the peer's address.
func (c *Conn) Remote() netip.AddrPort { return AddrOf(c.tcp.RemoteAddr()) }

// AddrOf returns a TCP address, with IPv4 as such even on a dual-stack socket.
func AddrOf(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap(), tcp.AddrPort().Port())
}

// Send queues a message, and keeps its bytes until then. A Written event follows, unless the connection ends first.
func (c *Conn) Send(message []byte) { c.enqueue(outgoing{message, Written}) }

// Close sends a Close (RFC 5440 §6.8), and then is [Conn.Finish].
func (c *Conn) Close(reason pcep.CloseReason) {
	c.Send(encode(build.Close(reason)))
	c.Finish()
}

// Finish ends the connection with a FIN, after what is queued.
func (c *Conn) Finish() { c.end(ErrFinished, false) }

// Reset ends the connection with a RST, after what is queued.
func (c *Conn) Reset() { c.end(ErrFinished, true) }

// Silence stops or restarts both timers. While they are stopped, the speaker is like one that has hung:
// it sends no Keepalives and does not give up on the peer.
func (c *Conn) Silence(on bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.silent == on {
		return
	}
	c.silent = on
	if c.deadTime > 0 {
		c.armDeadTimer()
	}
	c.signal()
}

// Stalled returns for how long the peer has been in the middle of a message, or zero.
func (c *Conn) Stalled() time.Duration {
	if since := c.partialSince.Load(); since != nil {
		return time.Since(*since)
	}
	return 0
}

// encode returns one of the speaker's own messages, which have no field that could fail to encode.
func encode(m build.Message) []byte {
	data, _ := m.Bytes()
	return data
}

func (c *Conn) sendAutomatic(m build.Message) { c.enqueue(outgoing{encode(m), Automatic}) }

func (c *Conn) enqueue(o outgoing) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.ending:
	case c.queued > c.config.MaxQueued:
		c.queue = nil
		c.beginEnd(fmt.Errorf("%w: more than %d bytes wait for it", ErrStalled, c.config.MaxQueued), true)
	default:
		c.queue, c.queued = append(c.queue, o), c.queued+o.size()
		c.signal()
	}
}

func (c *Conn) end(cause error, reset bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.ending {
		c.beginEnd(cause, reset)
	}
}

// beginEnd needs the lock.
func (c *Conn) beginEnd(cause error, reset bool) {
	c.ending, c.reset, c.cause = true, reset, cause
	_ = c.tcp.SetWriteDeadline(time.Now().Add(lastWrites))
	if c.config.TLS != nil { // the handshake may be waiting for the peer
		_ = c.tcp.SetReadDeadline(time.Now().Add(lastWrites))
	}
	c.signal()
}

func (c *Conn) signal() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *Conn) run() {
	err := c.secure()
	if err != nil {
		c.end(err, false)
	} else {
		go c.writeLoop()
		err = c.readLoop()
		c.end(err, false)
		<-c.writerDone
	}
	c.tcp.Close()
	c.config.Deliver(Event{Conn: c, Kind: Ended, Time: time.Now(), Err: c.cause, PeerFIN: errors.Is(err, io.EOF)})
}
