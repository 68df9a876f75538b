package dissect

import (
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// An itemKey is what the fragments of one item share (RFC 8306 §3.13, RFC 8623 §8).
type itemKey struct {
	kind     pcep.MessageType
	plsp, id uint32
}

func keyOf(it *pcep.Item) (k itemKey, ok bool) {
	switch it.Type {
	case pcep.MessagePCReq, pcep.MessagePCRep:
		return itemKey{kind: it.Type, id: it.ID()}, it.RP != nil
	case pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCInitiate:
		if it.LSP == nil {
			return k, false
		}
		k = itemKey{kind: it.Type, plsp: it.LSP.PLSPID}
		if it.Type != pcep.MessagePCRpt {
			k.id = it.ID()
		}
		return k, true
	default:
		return k, false
	}
}

// A sender is the fragments that one side has under way, and what the capture may have missed of them.
type sender struct {
	heard   bool // a message was delivered
	waiting map[itemKey]*assembly
	// An item may lack fragments if it is the first of its key within fragmentWait of a loss,
	// or the first after the wait for that key ran out.
	lostAt    time.Time
	lostType  pcep.MessageType              // 0 for any
	sinceLoss map[itemKey]bool              // the keys since then; nil unless a loss is that recent
	losses    [pcep.MessageStartTLS + 1]int // by lostType
	overdue   map[itemKey]bool
}

// midItem reports whether an item that is no fragment may still complete one, or lack one.
func (s *sender) midItem() bool {
	return len(s.waiting) > 0 || s.sinceLoss != nil || len(s.overdue) > 0
}

// lose notes that a message of type t was lost, or with 0 any number of any type.
func (s *sender) lose(t pcep.MessageType, at stream.Stamp) {
	switch t {
	case 0, pcep.MessagePCReq, pcep.MessagePCRep, pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCInitiate:
	default:
		return
	}
	s.losses[t]++
	if s.sinceLoss != nil && s.lostType != t && at.Time.Sub(s.lostAt) < fragmentWait {
		t = 0
	}
	s.lostAt, s.lostType, s.sinceLoss = at.Time, t, map[itemKey]bool{}
}

func (s *sender) lossesOf(t pcep.MessageType) int { return s.losses[0] + s.losses[t] }

// mayLackStart reports whether the capture may have missed earlier fragments of an item that begins now.
func (s *sender) mayLackStart(k itemKey, now time.Time) bool {
	if s.sinceLoss != nil && now.Sub(s.lostAt) >= fragmentWait {
		s.sinceLoss = nil
	}
	lacks := s.overdue[k] || s.sinceLoss != nil && !s.sinceLoss[k] && (s.lostType == 0 || s.lostType == k.kind)
	s.saw(k)
	return lacks
}

func (s *sender) saw(k itemKey) {
	delete(s.overdue, k)
	if s.sinceLoss != nil && len(s.sinceLoss) < maxKeys {
		s.sinceLoss[k] = true
	}
}

// inOrder returns the waiting items that pass a test, oldest first. It looks at no more than most.
func (s *sender) inOrder(most int, test func(*assembly) bool) (found []*assembly) {
	for _, a := range s.waiting {
		most--
		if most < 0 {
			break
		}
		if test(a) {
			found = append(found, a)
		}
	}
	slices.SortFunc(found, func(a, b *assembly) int { return a.serial - b.serial })
	return found
}
