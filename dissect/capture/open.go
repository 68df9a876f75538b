package capture

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"sync"
	"time"
)

// Open reads the named files, merged by time; "-" is standard input. The order of the
// paths does not matter, and a file is kept open only while its packets are due.
// Close may be called while Next waits on a pipe, and makes it return io.EOF.
func Open(paths ...string) (Source, error) {
	if len(paths) == 0 {
		return nil, errors.New("no file to read")
	}
	m := &merger{stride: len(paths)}
	for i, path := range paths {
		if path == "-" && slices.Contains(paths[:i], path) {
			continue
		}
		in, err := openPath(path, i)
		if errors.Is(err, errEmpty) && len(paths) > 1 {
			// A rotation that was stopped often leaves an empty last file.
			m.damage = append(m.damage, &Damage{Text: err.Error()})
			continue
		}
		if err != nil {
			_ = m.Close() // the first error is the one that matters
			return nil, err
		}
		m.add(in, len(paths) > 1)
	}
	if len(m.waiting) == 0 {
		return nil, fmt.Errorf("%s and the other files are empty", paths[0])
	}
	slices.SortStableFunc(m.waiting, func(a, b *member) int { return a.head.Time.Compare(b.head.Time) })
	return m, nil
}

// NewReader reads one capture from r, in any format that [Open] knows. The name stands in
// messages. Unless r is a regular file or has a Size method, it is treated as a pipe.
// Closing the source does not close r.
func NewReader(name string, r io.Reader) (Source, error) {
	m := &merger{stride: 1}
	in := newInput(name, r, 0)
	if err := in.start(); err != nil {
		return nil, err
	}
	m.add(in, false)
	return m, nil
}

// Progress returns how many bytes of its files a source from [Open] or [NewReader] has read,
// and how many there are. The total is 0 if it is not known. Any goroutine may call it.
func Progress(src Source) (read, total int64) {
	m, ok := src.(*merger)
	if !ok {
		return 0, 0
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	known := true
	for _, f := range m.members {
		if f.in != nil {
			read += f.in.read.Load()
		}
		total += f.size
		known = known && f.size >= 0
	}
	if !known {
		return read, 0
	}
	return read, total
}

// A merger yields the packets of its members in order of time.
type merger struct {
	waiting []*member // by first packet; their time has not come
	active  []*member
	damage  []*Damage // found while opening
	frames  int
	stride  int   // above the number of every member
	ended   []int // for the next packet

	mu      sync.Mutex // guards members, their inputs and closed against Close and Progress
	members []*member
	closed  bool
}

// A member is one file of a merger, with its next packet.
type member struct {
	in     *input // nil while the file is closed until its time comes
	path   string
	number int
	size   int64
	head   Packet
	loaded bool // head has not been handed out

	inputs map[int]bool // within the file, that have begun and not ended
	latest int          // of those, or -1
}

func openPath(path string, number int) (*input, error) {
	if path == "-" {
		in := newInput("standard input", os.Stdin, number)
		return in, in.start()
	}
	f, err := os.Open(path) //nolint:gosec // reading the file that the user names is the job
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w", path, pathErr.Err)
	} else if err != nil {
		return nil, err
	}
	in := newInput(path, f, number)
	in.file = f
	return in, in.start()
}

// add takes in a started input. One of several regular files is closed again once the time
// of its first packet is known, so that thousands of rotated files need no more memory than one.
func (m *merger) add(in *input, several bool) {
	f := &member{in: in, path: in.name, number: in.number, size: in.size, inputs: map[int]bool{}, latest: -1}
	if several && in.file != nil && in.size >= 0 {
		f.head.Time = in.firstTime()
		in.close()
		f.in = nil
	}
	m.members = append(m.members, f)
	m.waiting = append(m.waiting, f)
}

func (m *merger) Next(p *Packet) error {
	if len(m.damage) > 0 {
		d := m.damage[0]
		m.damage = m.damage[1:]
		return d
	}
	f, err := m.earliest()
	switch {
	case err == nil:
		m.handOut(f, p)
		return nil
	case errors.Is(err, errIdle):
		*p = Packet{Idle: true}
		return nil
	case errors.Is(err, os.ErrClosed):
		return io.EOF
	}
	return err
}

// handOut gives the next packet of a member the numbers that it has in the merged source.
func (m *merger) handOut(f *member, p *Packet) {
	*p, f.loaded = f.head, false
	for _, inner := range p.Ended {
		m.end(f, inner)
	}
	if p.Input != f.latest || len(p.Ended) > 0 {
		f.inputs[p.Input], f.latest = true, p.Input
	}
	m.frames += p.Frame + 1
	p.Frame, p.Input, p.Ended, m.ended = m.frames, f.number+p.Input*m.stride, m.ended, nil
}

// end notes that one of the inputs within a member has ended.
func (m *merger) end(f *member, inner int) {
	if f.inputs[inner] {
		delete(f.inputs, inner)
		m.ended = append(m.ended, f.number+inner*m.stride)
	}
}

// earliest returns the member whose packet is next.
func (m *merger) earliest() (*member, error) {
	for {
		if err := m.load(); err != nil {
			return nil, err
		}
		var first *member
		for _, f := range m.active {
			if first == nil || f.head.Time.Before(first.head.Time) {
				first = f
			}
		}
		switch {
		case len(m.waiting) > 0 && (first == nil || m.waiting[0].head.Time.Before(first.head.Time)):
			if err := m.activate(); err != nil {
				return nil, err
			}
		case first == nil:
			return nil, io.EOF
		default:
			return first, nil
		}
	}
}

// load gives every active member a packet, and drops those that have none left.
func (m *merger) load() error {
	for i := 0; i < len(m.active); i++ {
		f := m.active[i]
		if f.loaded {
			continue
		}
		switch err := f.in.next(&f.head); {
		case err == nil:
			f.loaded = true
		case errors.Is(err, io.EOF):
			f.in.close()
			f.in.format, f.in.window, f.head = nil, nil, Packet{} // free the buffers
			for _, inner := range slices.Sorted(maps.Keys(f.inputs)) {
				m.end(f, inner)
			}
			m.active = slices.Delete(m.active, i, i+1)
			i--
		default:
			return err
		}
	}
	return nil
}

func (m *merger) activate() error {
	f := m.waiting[0]
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return os.ErrClosed
	}
	if f.in == nil {
		in, err := openPath(f.path, f.number)
		if err != nil {
			return err
		}
		f.in = in
	}
	m.waiting, m.active = m.waiting[1:], append(m.active, f)
	return nil
}

func (m *merger) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closed = true
	for _, f := range m.members {
		if f.in != nil {
			f.in.close()
		}
	}
	return nil
}

// firstTime reads up to the first packet and returns its time.
func (in *input) firstTime() time.Time {
	var p Packet
	for {
		if _, damaged := errors.AsType[*Damage](in.next(&p)); !damaged {
			return p.Time
		}
	}
}
