package outage

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// These types are the stored form of a Detector. Files keep their keys and numbers, so neither may change.

type savedDetector struct {
	Now       savedMoment     `json:"now"`
	Reviewed  time.Time       `json:"reviewed,omitzero"`
	Swept     time.Time       `json:"swept,omitzero"`
	Sessions  bool            `json:"sessions_changed,omitempty"`
	LastID    int             `json:"last_id,omitempty"`
	LSPs      []savedLSP      `json:"lsps,omitempty"`
	Holes     []savedHole     `json:"black_holes,omitempty"`
	Leaving   []savedLeaf     `json:"leaving,omitempty"`
	Waiting   []savedLoss     `json:"waiting,omitempty"`
	LastLoss  time.Time       `json:"last_loss,omitzero"`
	Recovered bool            `json:"recovered,omitempty"`
	Changed   []savedLeaf     `json:"changed,omitempty"`
	Incidents []savedIncident `json:"outages,omitempty"`
}

type savedMoment struct {
	Frame int       `json:"frame,omitempty"`
	Time  time.Time `json:"time,omitzero"`
}

type savedLSP struct {
	Root      netip.Addr       `json:"root"`
	PLSPID    uint32           `json:"plsp_id"`
	Name      []byte           `json:"name,omitempty"` // as bytes, since it need not be UTF-8
	PCC       netip.Addr       `json:"pcc"`
	P2MP      bool             `json:"p2mp,omitempty"`
	Unwatched savedMoment      `json:"unwatched,omitzero"`
	Unsettled []savedUnsettled `json:"unsettled,omitempty"`
}

type savedUnsettled struct {
	Leaf  netip.Addr `json:"leaf,omitzero"`
	Route savedRoute `json:"route"`
}

type savedLeaf struct {
	Root   netip.Addr `json:"root"`
	PLSPID uint32     `json:"plsp_id"`
	Leaf   netip.Addr `json:"leaf,omitzero"`
	Asked  time.Time  `json:"asked,omitzero"`
}

type savedHole struct {
	Router  netip.Addr  `json:"router,omitzero"`
	Fault   savedMoment `json:"fault"`
	Message []byte      `json:"message"`
}

type savedRoute struct {
	Parts       []savedPart `json:"parts,omitempty"`
	Partial     bool        `json:"partial,omitempty"`
	ByInterface bool        `json:"by_interface,omitempty"`
}

type savedPart struct {
	A     netip.Addr `json:"a,omitzero"`
	B     netip.Addr `json:"b,omitzero"`
	Label uint32     `json:"label,omitempty"`
}

type savedLoss struct {
	LSP       int           `json:"lsp"`                  // an index into LSPs
	Hole      int           `json:"black_hole,omitempty"` // an index into Holes, from 1
	Leaf      netip.Addr    `json:"leaf,omitzero"`
	Start     savedMoment   `json:"start"`
	Until     savedMoment   `json:"until,omitzero"`
	Learned   time.Time     `json:"learned"`
	Ending    Ending        `json:"ending,omitempty"`
	Unwatched time.Duration `json:"unwatched,omitempty"`
	Doubts    Doubts        `json:"doubts,omitempty"`

	Request     savedMoment      `json:"request,omitzero"`
	RequestType pcep.MessageType `json:"request_type,omitempty"`
	RequestID   uint32           `json:"request_id,omitempty"`
	Error       uint32           `json:"error,omitempty"`
	RSVPCode    uint8            `json:"rsvp_code,omitempty"`
	RSVPValue   uint16           `json:"rsvp_value,omitempty"`
	ErrorNode   netip.Addr       `json:"error_node,omitzero"`

	Route     savedRoute   `json:"route,omitzero"`
	Fits      []savedPart  `json:"fits,omitempty"`
	ToldTo    []netip.Addr `json:"told_to,omitempty"`
	Down      bool         `json:"down,omitempty"`
	Dropped   bool         `json:"dropped,omitempty"`
	InSync    bool         `json:"in_sync,omitempty"`
	MaybeNew  bool         `json:"maybe_new,omitempty"`
	Dismissed bool         `json:"dismissed,omitempty"`
	Unplaced  bool         `json:"unplaced,omitempty"`
}

type savedIncident struct {
	ID       int         `json:"id"`
	Losses   []savedLoss `json:"losses"`
	Suspects []savedPart `json:"suspects,omitempty"`
	Silent   []savedRoot `json:"silent_roots,omitempty"`
	StayedUp int         `json:"stayed_up,omitempty"`
}

type savedRoot struct {
	Router  netip.Addr `json:"router"`
	Session int        `json:"session"`
	Failed  bool       `json:"failed,omitempty"`
}

func saveMoment(m state.Moment) savedMoment { return savedMoment{m.Frame, m.Time} }

func convert[A, B any](list []A, f func(A) B) []B {
	if len(list) == 0 {
		return nil
	}
	converted := make([]B, len(list))
	for i, a := range list {
		converted[i] = f(a)
	}
	return converted
}
