package speaker

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// readBuffer is small, since thousands of sessions each have one. Longer messages bypass it.
const readBuffer = 2048

// readLoop returns why the peer can be heard no more.
func (c *Conn) readLoop() error {
	in := bufio.NewReaderSize(c.stream, readBuffer)
	c.locked(func() { c.setReadTimeout(c.config.OpenWait) })
	for opens := 0; ; {
		data, err := c.readMessage(in)
		if len(data) > 0 {
			c.recording.data(theirs, data)
			if _, deadTime, isOpen := timersOf(data); isOpen {
				opens++
				c.locked(func() { c.deadTime = deadTime })
				if opens > c.config.Refusals {
					c.sendAutomatic(build.Keepalive())
				}
			}
			c.config.Deliver(Event{Conn: c, Kind: Received, Time: time.Now(), Data: data})
		}
		if err != nil {
			return c.readFailure(err, opens > 0)
		}
		if opens > 0 {
			c.locked(c.armDeadTimer)
		}
	}
}

func (c *Conn) locked(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
}

// armDeadTimer needs the lock.
func (c *Conn) armDeadTimer() {
	if c.silent {
		c.setReadTimeout(0)
	} else {
		c.setReadTimeout(c.deadTime)
	}
}

// setReadTimeout needs the lock. Zero is no limit.
func (c *Conn) setReadTimeout(d time.Duration) {
	var deadline time.Time
	if d > 0 {
		deadline = time.Now().Add(d)
	}
	if !c.draining {
		_ = c.tcp.SetReadDeadline(deadline)
	}
}

func (c *Conn) readFailure(err error, opened bool) error {
	const deadTimerExpired = 2
	op, _ := errors.AsType[*net.OpError](err)
	switch timedOut := errors.Is(err, os.ErrDeadlineExceeded); {
	case timedOut && opened:
		c.sendAutomatic(build.Close(deadTimerExpired))
		return fmt.Errorf("%w: nothing came for %v", ErrDeadTimer, c.deadTime)
	case timedOut:
		c.sendAutomatic(build.Error(pcep.ErrorCode{Type: 1, Value: 2}))
		return fmt.Errorf("%w within %v", ErrNoOpen, c.config.OpenWait)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		c.recording.fin(theirs)
		return io.EOF
	case errors.Is(err, net.ErrClosed):
		return err
	case op == nil || op.Op != "read": // an alert, or a bad record
		return &TLSError{err}
	default:
		c.recording.reset(theirs)
		return ErrReset
	}
}

// readMessage returns the next message. Bytes without a usable header come as they arrived,
// and so does the start of a message that an error cut short.
func (c *Conn) readMessage(in *bufio.Reader) ([]byte, error) {
	if _, err := in.Peek(1); err != nil {
		return nil, err
	}
	c.partialSince.Store(new(time.Now()))
	defer c.partialSince.Store(nil)

	header, err := in.Peek(pcep.HeaderLength)
	length := in.Buffered()
	if err == nil && header[0]>>5 == pcep.Version {
		if n := int(binary.BigEndian.Uint16(header[2:])); n >= pcep.HeaderLength {
			length = n
		}
	}
	data := make([]byte, length)
	n, readErr := io.ReadFull(in, data)
	return data[:n], cmp.Or(err, readErr)
}

// timersOf returns the timers of an Open (RFC 5440 §7.3), and whether data is one.
func timersOf(data []byte) (keepalive, dead time.Duration, ok bool) {
	const keepaliveAt, deadTimerAt = 9, 10
	if len(data) <= deadTimerAt || pcep.MessageType(data[1]) != pcep.MessageOpen || pcep.Class(data[pcep.HeaderLength]) != pcep.ClassOpen {
		return 0, 0, false
	}
	if data[keepaliveAt] == 0 { // without Keepalives the dead timer is ignored
		return 0, 0, true
	}
	return time.Duration(data[keepaliveAt]) * time.Second, time.Duration(data[deadTimerAt]) * time.Second, true
}
