package capture

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// AnyInterface stands for all interfaces, those that appear later included.
const AnyInterface = "any"

// DefaultTapBuffer is the size of a tap's ring unless [TapOptions] gives one.
const DefaultTapBuffer = 64 << 20

// TapOptions adjust a Tap.
type TapOptions struct {
	Interfaces []string // names, or AnyInterface
	// Ports are the TCP ports of PCEP. A connection that begins with an Open is kept on any port.
	Ports []uint16
	// Narrow has the kernel filter by port from the start, and not only once other TCP is busy.
	// A session on another port may then lose segments of its first moments.
	Narrow bool
	// Promiscuous takes frames for other hosts too, as a mirror port needs. It applies to
	// the interfaces that are named.
	Promiscuous bool
	Buffer      int // bytes that the kernel holds until they are read
	// Await keeps the tap open when an interface is removed, and takes up the next one of that name.
	Await bool
}

// TapStats counts the packets of a Tap.
type TapStats struct {
	Seen    int // handed out by Next
	Dropped int // by the kernel, because the buffer was full
}

// A Tap is a [Source] that reads live interfaces, on Linux only. It yields the packets of PCEP
// connections, OSPF and IS-IS, and IP fragments, which may be any of these. Packets that the
// kernel drops, and an interface that goes down, each come as a [Damage].
//
// Stop, Stats and Close may be called while Next waits.
type Tap struct {
	stopping      atomic.Bool
	seen, dropped atomic.Int64

	mu     sync.Mutex // keeps Close from taking the ring away under Next
	device device     // nil after Close
	sieve  sieve
	due    []Packet  // passed by the sieve
	data   []byte    // of the packet that was handed out last
	damage []*Damage // to hand out

	clock     time.Time // never runs back
	idled     bool      // no packet was handed out since the last Idle
	checked   time.Time
	announced int           // drops
	warned    time.Time     // of drops
	narrowed  time.Time     // zero while the kernel passes TCP on all ports
	narrowFor time.Duration // doubles each time, since each return to all ports risks drops
	draining  bool
}

// A device is the kernel's part of a tap.
type device interface {
	// read fills p with the next packet, if there is one. p.Data is valid until the next call.
	read(p *Packet) bool
	// wait returns once there may be a packet, or after tapInterval.
	wait() error
	// filter makes the kernel pass TCP on the given ports, or on all ports if that is nil.
	filter(ports []uint16) error
	// shut makes the kernel pass nothing more, and waits until all that it has passed can be read.
	shut()
	dropped() int
	// changes says what has happened to the interfaces, and whether any is left.
	changes() (damage []*Damage, left bool)
	close() error
}

const (
	tapLatency  = 25 * time.Millisecond  // the longest that the kernel holds a packet back
	tapInterval = 100 * time.Millisecond // between two Idle packets
	dropNotices = 5 * time.Second        // between two reports of drops

	// After this much foreign TCP within tapInterval, the kernel passes only the known ports for a while.
	foreignBudget = 2 << 20
	narrowPeriod  = 10 * time.Second
)

// OpenTap starts to capture. Its errors say what to do about them.
func OpenTap(opts TapOptions) (*Tap, error) {
	if len(opts.Interfaces) == 0 {
		return nil, errors.New("no interface to tap")
	}
	opts.Buffer = cmp.Or(opts.Buffer, DefaultTapBuffer)
	d, err := openDevice(opts)
	if err != nil {
		return nil, err
	}
	t := &Tap{device: d, sieve: sieve{ports: opts.Ports}}
	if opts.Narrow {
		t.narrowed, t.narrowFor = time.Now(), math.MaxInt64
	}
	return t, nil
}

// Stop ends the capture. Next still yields what the kernel has taken, and then io.EOF.
func (t *Tap) Stop() { t.stopping.Store(true) }

// Stats returns the counts so far. They are final after io.EOF or Close.
func (t *Tap) Stats() TapStats { return TapStats{int(t.seen.Load()), int(t.dropped.Load())} }

// Close stops the tap and frees its ring.
func (t *Tap) Close() error {
	t.Stop()
	t.mu.Lock()
	defer t.mu.Unlock()
	d := t.device
	if d == nil {
		return nil
	}
	t.dropped.Store(int64(d.dropped()))
	t.device = nil
	return d.close()
}

// Next waits for a packet, but never for long: it yields an Idle packet instead.
func (t *Tap) Next(p *Packet) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.device != nil {
		if len(t.due) > 0 {
			t.handOut(p)
			return nil
		}
		if len(t.damage) > 0 {
			d := t.damage[0]
			t.damage = t.damage[1:]
			return d
		}
		if idle, err := t.step(p); err != nil {
			return err
		} else if idle {
			*p, t.idled = Packet{Idle: true, Time: t.clock}, true
			return nil
		}
	}
	return io.EOF
}

func (t *Tap) handOut(p *Packet) {
	*p = t.due[0]
	t.due = t.due[:copy(t.due, t.due[1:])]
	t.data = append(t.data[:0], p.Data...) // so that it outlives the ring
	p.Data, p.Frame, t.idled = t.data, int(t.seen.Add(1)), false
}

// step does one piece of work, with p as its scratch space, and reports whether an Idle packet is due.
func (t *Tap) step(p *Packet) (idle bool, err error) {
	if t.stopping.Load() && !t.draining {
		t.device.shut()
		t.draining = true
		t.countDrops(time.Now())
		return false, nil
	}
	if time.Since(t.checked) >= tapInterval {
		return true, t.check()
	}
	if t.device.read(p) {
		t.advance(p.Time)
		return false, t.sift(p)
	}
	if t.draining {
		return false, io.EOF
	}
	t.advance(time.Now().Add(-2 * tapLatency))
	if !t.idled {
		return true, nil
	}
	return false, t.device.wait()
}

func (t *Tap) advance(to time.Time) {
	if to.After(t.clock) || t.clock.Sub(to) > time.Minute { // or the system's clock was set back
		t.clock = to.Round(0)
	}
}

// sift gives p to the sieve, and keeps the kernel's filter in step with it. A filter has no
// memory, so a session on an unknown port is whole only if the kernel passes all TCP. That
// is given up while other connections are so busy that they might fill the ring.
func (t *Tap) sift(p *Packet) error {
	learned := t.sieve.lessons
	t.due = t.sieve.sift(t.due, p)
	switch wide := t.narrowed.IsZero(); {
	case t.draining:
		return nil
	case wide && t.sieve.foreign > foreignBudget:
		t.narrowed, t.narrowFor = time.Now(), max(narrowPeriod, 2*t.narrowFor)
	case wide || learned == t.sieve.lessons:
		return nil
	}
	return t.device.filter(t.sieve.knownPorts())
}

// check does what is due once in tapInterval.
func (t *Tap) check() error {
	t.checked, t.sieve.foreign = time.Now(), 0
	if t.draining {
		return nil
	}
	t.countDrops(t.checked)
	damage, left := t.device.changes()
	t.damage = append(t.damage, damage...)
	if !left {
		t.Stop()
	}
	if !t.narrowed.IsZero() && t.checked.Sub(t.narrowed) > t.narrowFor {
		t.narrowed = time.Time{}
		return t.device.filter(nil)
	}
	return nil
}

func (t *Tap) countDrops(now time.Time) {
	total := t.device.dropped()
	t.dropped.Store(int64(total))
	if total > t.announced && (t.draining || now.Sub(t.warned) >= dropNotices) {
		t.damage = append(t.damage, &Damage{Text: fmt.Sprintf("the kernel dropped %d packets because the tap's buffer was full; "+
			"enlarge it, or send the output somewhere faster", total-t.announced)})
		t.announced, t.warned = total, now
	}
}
