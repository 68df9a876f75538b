package words

import (
	"fmt"
	"strconv"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Direction returns "in" or "out".
func Direction(l *state.Label) string {
	if l.Out {
		return "out"
	}
	return "in"
}

// LabelValue returns the label of an instruction, which the PCC may have yet to choose.
func LabelValue(l *state.Label) string {
	if l.PCCAllocated && l.Value == 0 {
		return "(to allocate)"
	}
	return strconv.FormatUint(uint64(l.Value), 10)
}

// NextHop names where an instruction sends a packet: a router, perhaps with an unnumbered interface.
func (d Describer) NextHop(l *state.Label) string {
	if l.Hop.IDKind == pcep.IDInterface {
		return fmt.Sprint(d.Addr(l.Hop.Address), " interface ", l.Hop.ID)
	}
	return d.Addr(l.Hop.Address)
}

// Label says what an instruction does: "out-label 9002 to r5".
func (d Describer) Label(l *state.Label) string {
	s := Direction(l) + "-label " + LabelValue(l)
	if l.Out && l.Hop.Address.IsValid() {
		s += " to " + d.NextHop(l)
	}
	return s
}
