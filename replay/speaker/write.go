package speaker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// A writer is the state of the goroutine that writes.
type writer struct {
	*Conn
	keepalive *time.Timer
	interval  time.Duration // from our latest Open
	accepted  bool          // we have answered the peer's Open, so the timer runs
	overdue   bool          // the timer has run out
}

func (c *Conn) writeLoop() {
	defer close(c.writerDone)
	w := writer{Conn: c, keepalive: time.NewTimer(time.Hour)}
	w.keepalive.Stop()
	defer w.keepalive.Stop()
	err := w.flush()
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.end(fmt.Errorf("%w: a write took more than %v", ErrStalled, c.config.Timeout), true)
		c.abort()
	case err != nil: // the reader will learn why, after the peer's last words
		c.drain()
	case c.reset: // it no longer changes once the connection is ending
		time.Sleep(beforeReset)
		c.abort()
	default:
		c.recording.fin(ours)
		if secured, ok := c.stream.(*tls.Conn); ok {
			_ = secured.CloseWrite()
		}
		_ = c.tcp.CloseWrite()
		c.drain()
	}
}

// flush writes what is queued, and Keepalives in between, until the connection is to end.
func (w *writer) flush() error {
	for {
		select {
		case <-w.wake:
		case <-w.keepalive.C:
			w.overdue = true
		}
		w.mu.Lock()
		batch, ending, silent := w.queue, w.ending, w.silent
		w.queue = nil
		w.mu.Unlock()
		for _, o := range batch {
			if err := w.write(o); err != nil {
				return err
			}
		}
		if w.overdue && !silent {
			w.sendAutomatic(build.Keepalive())
		}
		if ending {
			return nil
		}
	}
}

func (w *writer) write(o outgoing) error {
	w.mu.Lock()
	timeout := w.config.Timeout
	if w.ending {
		timeout = lastWrites
	}
	_ = w.tcp.SetWriteDeadline(time.Now().Add(max(timeout, lastWrites)))
	w.queued -= o.size()
	w.mu.Unlock()

	w.recording.data(ours, o.data) // first, so that no answer is recorded before it
	if o.kind == Automatic {       // likewise
		w.config.Deliver(Event{Conn: w.Conn, Kind: Automatic, Time: time.Now(), Data: o.data})
	}
	if _, err := w.stream.Write(o.data); err != nil {
		return err
	}
	if o.kind == Written {
		w.config.Deliver(Event{Conn: w.Conn, Kind: Written, Time: time.Now(), Data: o.data})
	}
	w.overdue = false
	if interval, _, ok := timersOf(o.data); ok {
		w.interval = interval
	} else if o.kind == Automatic {
		w.accepted = true
	}
	if w.accepted && w.interval > 0 {
		w.keepalive.Reset(w.interval)
	}
	return nil
}

func (c *Conn) drain() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.draining = true
	_ = c.tcp.SetReadDeadline(time.Now().Add(c.config.Linger))
}

func (c *Conn) abort() {
	c.recording.reset(ours)
	_ = c.tcp.SetLinger(0)
	c.tcp.Close()
}
