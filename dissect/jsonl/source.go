// Package jsonl reads the JSON Lines that decode --json prints, edited or not, as a capture.
//
// It parses with encoding/json, whose errors give the offset from which a line is worked out.
package jsonl

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
)

// Detect reports whether a file that begins with head is for [NewSource].
func Detect(head []byte) bool {
	start, _ := io.ReadAll(text.NewReader(bytes.NewReader(head))) // a cut character at the end does not matter
	const space = " \t\r\n"
	start, isObject := bytes.CutPrefix(bytes.TrimLeft(start, space+"["), []byte("{"))
	return isObject && bytes.HasPrefix(bytes.TrimLeft(start, space), []byte(`"`))
}

// NewSource turns the records of decode --json, edited or not, into the packets of made-up TCP
// connections. A message of more than fragmentSize bytes is split; zero means 65535. An error names
// the file by name, and the line and the key. Closing the source does not close r.
func NewSource(name string, r io.Reader, fragmentSize int) capture.Source {
	s := &source{
		name: name, size: cmp.Or(fragmentSize, pcep.MaxLength), sessions: map[connectionKey]int{},
		json:   splitter{in: bufio.NewReaderSize(text.NewReader(r), 64<<10)},
		editor: editor{chains: map[chainKey]*chain{}, now: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)},
	}
	s.network = newNetwork(s)
	return s
}

type source struct {
	name    string
	size    int
	json    splitter
	editor  editor
	network *network
	atEnd   bool
	// sessions has the latest session number that records gave for some addresses, with and without their ports.
	sessions map[connectionKey]int

	packets []capture.Packet // made and not yet handed out
	frames  int
}

// WritePacket takes the packets that the network makes.
func (s *source) WritePacket(p *capture.Packet) error {
	s.frames++
	s.packets = append(s.packets, capture.Packet{Frame: s.frames, Time: p.Time, Link: p.Link, Data: slices.Clone(p.Data), Length: p.Length})
	return nil
}

func (s *source) Next(p *capture.Packet) error {
	for len(s.packets) == 0 {
		if err := s.step(); errors.Is(err, io.EOF) {
			return io.EOF
		} else if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	*p, s.packets = s.packets[0], s.packets[1:]
	return nil
}

func (s *source) Close() error { return nil }

// step plays a record, or else reads one.
func (s *source) step() error {
	if r := s.editor.release(s.atEnd); r != nil {
		messages, err := s.encode(r)
		if err == nil {
			err = s.network.play(r, messages)
		}
		if err != nil {
			return &lineError{r.line, err}
		}
		return nil
	}
	if s.atEnd {
		return io.EOF
	}
	fields, line, err := s.json.next()
	if errors.Is(err, io.EOF) {
		s.atEnd = true
		return nil
	} else if err != nil {
		return err
	}
	r, err := parseRecord(fields, line)
	if err != nil {
		return err
	}
	if r.time.IsZero() {
		r.time = s.editor.now.Add(time.Millisecond)
	}
	r.from = cmp.Or(r.from, usualSender(r.message.Type))
	s.continueSession(&r.place)
	for i := range r.tcp {
		s.continueSession(&r.tcp[i].place)
	}
	return s.editor.add(r)
}

// continueSession gives a place without a session the one that its addresses and ports had last.
func (s *source) continueSession(p *place) {
	if !p.src.Addr().IsValid() {
		return
	}
	ends := place{src: p.src, dst: p.dst}
	if p.session == 0 {
		p.session = s.sessions[ends.key(true)]
	} else {
		s.sessions[ends.key(true)], s.sessions[ends.key(false)] = p.session, p.session
	}
}

// encode returns the bytes of the record's message or, if that is too large, of its parts.
func (s *source) encode(r *record) (messages [][]byte, err error) {
	if r.message == nil {
		return nil, nil
	}
	size := min(s.size, cmp.Or(r.size, s.size))
	wire, err := r.message.Append(nil)
	if err == nil && len(wire) <= size || err != nil && !errors.Is(err, pcep.ErrTooLong) {
		return [][]byte{wire}, err
	}
	parts, err := r.message.Split(size)
	for i := 0; i < len(parts) && err == nil; i++ {
		wire, err = parts[i].Append(nil)
		messages = append(messages, wire)
	}
	if errors.Is(err, pcep.ErrTooLong) {
		err = fmt.Errorf("objects: %w; only an item with the p2mp flag can be fragmented, and only between leaves", err)
	}
	return messages, err
}
