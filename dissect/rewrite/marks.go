package rewrite

import (
	"slices"
	"sync"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// A Mark says how a packet differs from what was captured. It is written as a packet comment.
type Mark uint8

// The marks.
const (
	Captured Mark = iota // it does not, and gets no comment
	Edited
	Repeated
	MadeUpSync
	MadeUpKeepalive
	MadeUpGap
)

// markTexts are the only comments that a Writer writes, so no text from the input can reach its output as one.
var markTexts = []string{
	Edited:          "pcepscope: edited; parts of the captured message were cut out or changed",
	Repeated:        "pcepscope: made up; repeats what the capture has before this excerpt",
	MadeUpSync:      "pcepscope: made up; the state at the start of this excerpt",
	MadeUpKeepalive: "pcepscope: made up; a Keepalive in place of messages that were cut out",
	MadeUpGap:       "pcepscope: made up; stands for a gap from before this excerpt",
}

// Marks is a source that remembers the marks of its packets, so that they survive one rewriting after another.
type Marks struct {
	capture.Source

	mu      sync.Mutex // a reader calls Next from a goroutine of its own
	byFrame map[int]Mark
}

// ReadMarks wraps src.
func ReadMarks(src capture.Source) *Marks { return &Marks{Source: src, byFrame: map[int]Mark{}} }

// Next is that of the source.
func (m *Marks) Next(p *capture.Packet) error {
	if err := m.Source.Next(p); err != nil {
		return err
	}
	for _, text := range p.Comments {
		if i := slices.Index(markTexts, text); i > 0 {
			m.mu.Lock()
			m.byFrame[p.Frame] = Mark(i)
			m.mu.Unlock()
		}
	}
	return nil
}

// Of returns the mark of a frame that has been read. Nil Marks have none.
func (m *Marks) Of(frame int) Mark {
	if m == nil {
		return Captured
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.byFrame[frame]
}
