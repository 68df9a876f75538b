package jsonl

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// An editor lets an edit to "reassembled" replace the fragments before it. To that end it holds
// records back for as long as one of them has a piece of an item that is not yet whole.
type editor struct {
	held   []*record
	chains map[chainKey]*chain
	now    time.Time
}

// A chain is the fragments so far of one item.
type chain struct {
	key    chainKey
	pieces []piece
	last   time.Time
	done   bool
}

type piece struct {
	record  *record
	objects []pcep.Object
}

type chainKey struct {
	session    int
	src        netip.Addr
	typ        pcep.MessageType
	id, plspID uint32
}

func keyOf(r *record, it *pcep.Item) chainKey {
	key := chainKey{r.session, r.src.Addr(), it.Type, it.ID(), 0}
	if it.LSP != nil {
		key.plspID = it.LSP.PLSPID
	}
	if it.Type == pcep.MessagePCRpt {
		key.id = 0 // only the first piece need answer an SRP
	} else if it.RP != nil {
		key.plspID = 0
	}
	return key
}

func (e *editor) add(r *record) error {
	e.held, e.now = append(e.held, r), r.time
	var ended []*chain
	items := r.message.Items(nil)
	for i := range items {
		it := &items[i]
		key := keyOf(r, it)
		c := e.chains[key]
		switch {
		case c == nil && it.Fragment():
			c = &chain{key: key}
			e.chains[key] = c
		case c == nil && len(items) > 1:
			continue
		case c == nil: // it is the last piece, if the others were deleted
			c = &chain{key: key}
		}
		c.pieces, c.last, r.chains = append(c.pieces, piece{r, it.Objects}), r.time, append(r.chains, c)
		if !it.Fragment() {
			ended = append(ended, c)
			e.end(c)
		}
	}
	if r.edited == nil {
		return nil
	}
	wholes := (&pcep.Message{Type: r.message.Type, Objects: r.edited}).Items(nil)
	if len(wholes) != len(ended) || len(ended) == 0 {
		return &lineError{r.line, errors.New("reassembled.objects: was edited, and must hold one item for each that the record ends; " +
			"or delete reassembled and edit the fragments")}
	}
	for i, c := range ended {
		c.replace(wholes[i].Objects)
	}
	return nil
}

func (e *editor) end(c *chain) {
	c.done = true
	delete(e.chains, c.key)
}

// replace puts whole where the last piece was, to be cut about as large as the pieces were.
func (c *chain) replace(whole []pcep.Object) {
	last := c.pieces[len(c.pieces)-1].record
	for i, p := range c.pieces {
		m := p.record.message
		if wire, err := m.Append(nil); err == nil && len(c.pieces) > 1 {
			last.size = max(last.size, len(wire))
		}
		at := slices.Index(m.Objects, p.objects[0])
		var instead []pcep.Object
		if i == len(c.pieces)-1 {
			instead = whole
		}
		m.Objects = slices.Concat(m.Objects[:at], instead, m.Objects[at+len(p.objects):])
		if len(m.Objects) == 0 {
			p.record.message = nil
		}
	}
}

// release returns the next record that no edit can change any more, or nil.
func (e *editor) release(atEnd bool) *record {
	const wait = time.Minute // as long as the reader waits for a last fragment
	if len(e.held) == 0 {
		return nil
	}
	r := e.held[0]
	for _, c := range r.chains {
		if !c.done && !atEnd && e.now.Sub(c.last) <= wait {
			return nil
		}
	}
	for _, c := range r.chains {
		if !c.done {
			e.end(c)
		}
	}
	e.held[0], e.held = nil, e.held[1:]
	return r
}
