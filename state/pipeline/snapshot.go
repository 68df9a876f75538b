package pipeline

import (
	"cmp"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
)

// A Snapshot is all that a pipeline knew after some packet. Another pipeline goes on from it as its
// Options.Baseline. It never changes, and any goroutine may use it.
type Snapshot struct {
	reader *dissect.Checkpoint
	// Each stage's own JSON. It is nil for a stage that the pipeline lacked.
	findings, outages []byte
	state             func() (json.RawMessage, error) // the largest is encoded when it is needed, which spares the pipeline half of its pause
}

func encoded(state []byte) func() (json.RawMessage, error) {
	return func() (json.RawMessage, error) { return state, nil }
}

// Time returns the capture time of the last packet before the snapshot, or zero if there was none.
func (s *Snapshot) Time() time.Time { return s.reader.Time() }

// deliverSnapshot saves the stages, which have taken all events before the reader's checkpoint.
func (p *Pipeline) deliverSnapshot(reader *dissect.Checkpoint) error {
	if p.snapshot == nil {
		return nil
	}
	s := &Snapshot{reader: reader, state: encoded(nil)}
	var errs [2]error
	var rules sync.WaitGroup
	if p.checker != nil { // it reads no leaves, which alone change by being read
		rules.Go(func() { s.findings, errs[0] = p.checker.Save() })
	}
	if p.tracker != nil {
		s.state = p.tracker.SaveLater()
	}
	rules.Wait()
	if p.outages != nil {
		s.outages, errs[1] = p.outages.Save()
	}
	if err := cmp.Or(errs[:]...); err != nil {
		return fmt.Errorf("taking a snapshot: %w", err)
	}
	p.snapshot(s)
	return nil
}

// load fills the stages, each after those that it refers to.
func (p *Pipeline) load(s *Snapshot) error {
	state, err := s.state()
	if err == nil && p.tracker != nil && state != nil {
		err = p.tracker.LoadBaseline(state, s.reader.Frame())
		if err == nil && p.checker != nil {
			err = p.checker.Load(s.findings)
		}
		if err == nil && p.outages != nil && s.outages != nil {
			err = p.outages.Load(s.outages)
		}
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDamagedSnapshot, err)
	}
	return nil
}
