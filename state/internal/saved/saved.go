// Package saved is the stored form of a tracker. Files hold it, so a key or a number here never changes its
// meaning. Records refer to each other by their place in a list, counted from 1; 0 refers to none.
package saved

import (
	"net/netip"
	"net/url"
	"time"
)

// Version is that of the format. A later one is refused.
const Version = 1

// State is all that a tracker knows.
type State struct {
	Version   int    `json:"version"`
	Now       Moment `json:"now"`
	Forgotten int    `json:"forgotten,omitzero"`
	LastRef   int    `json:"last_lsp_ref,omitzero"`
	Entries   int    `json:"last_entry,omitzero"`
	Ended     []int  `json:"ended,omitempty"` // session numbers, oldest first

	FirstInput    *int   `json:"first_input,omitempty"`
	SeveralInputs bool   `json:"several_inputs,omitzero"`
	LastItem      Moment `json:"last_item,omitzero"`
	Reached       Moment `json:"reached,omitzero"` // the time from which the capture ran backward

	Sessions   []Session   `json:"sessions,omitempty"`
	Databases  []Database  `json:"databases,omitempty"`
	LSPs       []LSP       `json:"lsps,omitempty"`
	Labels     []Label     `json:"labels,omitempty"`
	Removed    []Label     `json:"removed_labels,omitempty"`
	PruneAt    int         `json:"prune_at,omitzero"`
	Requests   []Request   `json:"requests,omitempty"`
	Interfaces []Interface `json:"interfaces,omitempty"`
	Hops       []PathHop   `json:"hops,omitempty"`

	Attempts        []Attempt `json:"attempts,omitempty"` // oldest first
	AttemptsDropped int       `json:"attempts_dropped,omitempty"`
}

// A Moment is a frame, the seconds since 1970, and 1 more than the nanoseconds. All zero means never.
type Moment [3]int64

// At returns the Moment of a frame and a time.
func At(frame int, t time.Time) Moment {
	if t.IsZero() {
		return Moment{int64(frame)}
	}
	return Moment{int64(frame), t.Unix(), int64(t.Nanosecond()) + 1}
}

// Time returns the time in UTC.
func (m Moment) Time() time.Time {
	if m[2] == 0 {
		return time.Time{}
	}
	return time.Unix(m[1], m[2]-1).UTC()
}

// Text is a string from the wire with its unusual bytes written as %XX, since JSON holds only UTF-8.
type Text string

// TextOf escapes s.
func TextOf(s string) Text { return Text(url.PathEscape(s)) }

// Bytes returns the string as it was on the wire. A wrong escape stands for itself.
func (t Text) Bytes() string {
	if s, err := url.PathUnescape(string(t)); err == nil {
		return s
	}
	return string(t)
}

// A Session is one connection, with what the capture showed of it.
type Session struct {
	ID         int     `json:"id"`
	Peers      [2]Peer `json:"peers"`
	Encrypted  bool    `json:"encrypted,omitzero"`
	Start      Moment  `json:"start"`
	Up         Moment  `json:"up,omitzero"`
	LastSeen   Moment  `json:"last_seen"`
	End        *End    `json:"end,omitempty"`
	Sync       Sync    `json:"sync,omitzero"`
	Hidden     uint32  `json:"hidden,omitzero"`
	Unwatched  uint32  `json:"unwatched,omitzero"`
	FileEnd    Moment  `json:"file_end,omitzero"`
	WholeSince int     `json:"whole_since,omitzero"`
	Disordered bool    `json:"disordered,omitzero"`
	Input      int     `json:"input,omitzero"`
	Pause      int64   `json:"longest_pause_ns,omitzero"`
	Setups     uint64  `json:"setup_types,omitzero"` // a bit for each
	Database   int     `json:"database,omitzero"`
	Waiting    []int   `json:"waiting,omitempty"` // requests, oldest first
	Settled    []int   `json:"settled,omitempty"` // the same
	Resync     int     `json:"resync,omitzero"`
}

// A Peer is one end of a session.
type Peer struct {
	Addr      netip.AddrPort `json:"address"`
	Role      uint8          `json:"role,omitzero"`
	Open      []byte         `json:"open,omitempty"` // the whole message
	OpenFrame int            `json:"open_frame,omitzero"`
	Messages  []int          `json:"messages"` // by type
	Last      Moment         `json:"last,omitzero"`
	LastType  uint8          `json:"last_type,omitzero"`
	Accepted  bool           `json:"accepted,omitzero"`
	Seen      bool           `json:"seen,omitzero"`
	FromStart bool           `json:"from_start,omitzero"`
	Gaps      int            `json:"gaps,omitzero"`
	LastGap   Moment         `json:"last_gap,omitzero"`
	Lost      uint32         `json:"lost,omitzero"`
}

// An End says how a session ended.
type End struct {
	At     Moment `json:"at"`
	By     uint8  `json:"by,omitzero"`
	Closed bool   `json:"closed,omitzero"`
	Reason uint8  `json:"reason,omitzero"`
	Cause  uint8  `json:"cause,omitzero"`
}

// Sync is a session's latest state synchronization.
type Sync struct {
	Kind      uint8  `json:"kind,omitzero"`
	Start     Moment `json:"start,omitzero"`
	End       Moment `json:"end,omitzero"`
	Reports   int    `json:"reports,omitzero"`
	Triggered bool   `json:"triggered,omitzero"`
}

// A Database is what outlives the sessions of one PCC and one PCE.
type Database struct {
	Session int          `json:"session,omitzero"` // the number of the latest
	Filed   bool         `json:"filed,omitzero"`   // the peers' next session finds it
	Whole   bool         `json:"whole,omitzero"`
	Version uint64       `json:"version,omitzero"`
	Removed []RemovedLSP `json:"removed,omitempty"`
}

// A RemovedLSP is one that was seen to go.
type RemovedLSP struct {
	PLSPID   uint32 `json:"plsp_id"`
	At       Moment `json:"at"`
	All      bool   `json:"all,omitzero"`
	Name     Text   `json:"name,omitzero"`
	TunnelID uint16 `json:"tunnel_id,omitzero"`
	Born     Moment `json:"born,omitzero"`
}

// An LSP is one record.
type LSP struct {
	Ref            int        `json:"ref"`
	Database       int        `json:"database"`
	Session        int        `json:"session"`
	PCC            netip.Addr `json:"pcc"`
	PCE            netip.Addr `json:"pce"`
	Root           netip.Addr `json:"root"`
	PLSPID         uint32     `json:"plsp_id"`
	Name           Text       `json:"name,omitzero"`
	NameTaken      bool       `json:"name_taken,omitzero"` // the name finds another record
	Displaced      bool       `json:"displaced,omitzero"`
	P2MP           bool       `json:"p2mp,omitzero"`
	Delegated      bool       `json:"delegated,omitzero"`
	Administrative bool       `json:"administrative,omitzero"`
	PCEInitiated   bool       `json:"pce_initiated,omitzero"`
	Stale          bool       `json:"stale,omitzero"`
	Unseen         uint32     `json:"unseen,omitzero"`
	Unnamed        uint32     `json:"unnamed,omitzero"`
	Unwatched      uint32     `json:"unwatched,omitzero"`
	Switched       int        `json:"switched,omitzero"`
	Dropped        int        `json:"dropped,omitzero"`
	Followed       []int      `json:"followed,omitempty"` // requests
	First          Moment     `json:"first"`
	Last           Moment     `json:"last"`
	Born           Moment     `json:"born,omitzero"`
	Instances      []Instance `json:"instances"`
}

// An Instance is an LSP under one LSP-ID.
type Instance struct {
	Sender     netip.Addr `json:"sender,omitzero"`
	LSPID      uint16     `json:"lsp_id,omitzero"`
	TunnelID   uint16     `json:"tunnel_id,omitzero"`
	ExtendedID netip.Addr `json:"extended_id,omitzero"`
	P2MPID     uint32     `json:"p2mp_id,omitzero"`
	Endpoint   netip.Addr `json:"endpoint,omitzero"`
	Status     uint8      `json:"status,omitzero"`
	SetupType  uint8      `json:"setup_type,omitzero"`
	Error      uint32     `json:"error,omitzero"`
	Attributes Attributes `json:"attributes,omitzero"`
	Leaves     []Leaf     `json:"leaves,omitempty"`
	Paths      []Weighted `json:"paths,omitempty"`
	Doubts     Doubts     `json:"doubts,omitzero"`
}

// Doubts are the reasons for which an instance is uncertain.
type Doubts struct {
	Status       uint32 `json:"status,omitzero"`
	Partial      uint32 `json:"partial,omitzero"`
	Leaves       uint32 `json:"leaves,omitzero"`
	LeavesUpTo   int    `json:"leaves_up_to,omitzero"`
	LeavesLeft   int    `json:"leaves_left,omitzero"`
	DownWithTree bool   `json:"down_with_tree,omitzero"`
}

// A Weighted is one path of a multipath LSP.
type Weighted struct {
	ID       uint32 `json:"id"`
	Weight   uint32 `json:"weight"`
	Reverse  bool   `json:"reverse,omitzero"`
	Backup   bool   `json:"backup,omitzero"`
	Intended int    `json:"ero,omitzero"`
	Recorded int    `json:"rro,omitzero"`
}

// A Metric is one that a request asked for.
type Metric struct {
	Type  uint8  `json:"type"`
	Value uint32 `json:"value_bits"` // of the float32
	Bound bool   `json:"bound,omitzero"`
}

// Attributes are those of an LSP or a request.
type Attributes struct {
	Bandwidth    *uint32       `json:"bandwidth_bits,omitempty"` // of the float32, since JSON has no NaN
	Color        *uint32       `json:"color,omitempty"`
	Preference   *uint32       `json:"preference,omitempty"`
	BindingLabel *uint32       `json:"binding_label,omitempty"`
	EarlyBinding bool          `json:"early_binding,omitzero"`
	BindingSID   netip.Addr    `json:"binding_sid,omitzero"`
	Associations []Association `json:"associations,omitempty"`
}

// An Association is a group to which an LSP belongs.
type Association struct {
	Type         uint16     `json:"type"`
	ID           uint16     `json:"id"`
	Source       netip.Addr `json:"source"`
	GlobalSource *uint32    `json:"global_source,omitempty"`
	ExtendedID   Text       `json:"extended_id,omitzero"`
}

// A Leaf is one destination. Each of its paths is the place of its last hop in State.Hops.
type Leaf struct {
	Address  netip.Addr `json:"at,omitzero"`
	Status   uint8      `json:"status,omitzero"`
	Intended int        `json:"ero,omitzero"`
	Recorded int        `json:"rro,omitzero"`
	Frame    int        `json:"frame,omitzero"`
}

// An AskedLeaf is a leaf in a request.
type AskedLeaf struct {
	Leaf
	Type        uint32 `json:"type,omitzero"`
	HasIntended bool   `json:"has_ero,omitzero"`
	HasRecorded bool   `json:"has_rro,omitzero"`
}

// A Hop is a step of a path, or the next hop of a label.
type Hop struct {
	Address  netip.Addr `json:"at,omitzero"`
	SID      netip.Addr `json:"sid,omitzero"`
	Label    uint32     `json:"label,omitzero"`
	HasLabel bool       `json:"labeled,omitzero"`
	ID       uint32     `json:"id,omitzero"`
	IDKind   uint8      `json:"id_kind,omitzero"`
	Loose    bool       `json:"loose,omitzero"`
}

// A PathHop is a hop and the place of the one before it. Paths that run together share these.
type PathHop struct {
	After int `json:"after,omitzero"`
	Hop
	Detached bool `json:"detached,omitzero"`
}

// A Label is one label instruction.
type Label struct {
	Database     int        `json:"database"`
	Session      int        `json:"session"`
	Node         netip.Addr `json:"node"`
	PCE          netip.Addr `json:"pce"`
	CCID         uint32     `json:"cc_id"`
	Root         netip.Addr `json:"root,omitzero"`
	PLSPID       uint32     `json:"plsp_id"`
	Name         Text       `json:"name,omitzero"`
	Out          bool       `json:"out,omitzero"`
	Value        uint32     `json:"label"`
	Hop          Hop        `json:"hop,omitzero"`
	PCCAllocated bool       `json:"pcc_allocated,omitzero"`
	Entry        int        `json:"entry"`
	State        uint8      `json:"state"`
	Errors       [][2]uint8 `json:"errors,omitempty"`
	Stale        bool       `json:"stale,omitzero"`
	Because      uint32     `json:"because,omitzero"`
	Asked        Moment     `json:"asked"`
	Last         Moment     `json:"last"`
	Origin       uint8      `json:"origin,omitzero"`
	Installed    int        `json:"installed,omitzero"`
	Round        int        `json:"round,omitzero"`
	Surplus      bool       `json:"surplus,omitzero"`
	Orphan       bool       `json:"orphan,omitzero"`
	Witness      int        `json:"witness,omitzero"`
	Unwatched    uint32     `json:"unwatched,omitzero"`
	Replaced     uint32     `json:"replaced,omitzero"`
	Former       *Label     `json:"former,omitempty"`
}

// A Request is one that waits, or that a late answer may still name.
type Request struct {
	At          Moment       `json:"at"`
	Frames      []int        `json:"frames,omitempty"`
	Session     int          `json:"session"`
	PCC         netip.Addr   `json:"pcc"`
	PCE         netip.Addr   `json:"pce"`
	From        uint8        `json:"from,omitzero"`
	Type        uint8        `json:"type"`
	ID          uint32       `json:"id"`
	Action      uint8        `json:"action"`
	Root        netip.Addr   `json:"root,omitzero"`
	PLSPID      uint32       `json:"plsp_id,omitzero"`
	Name        Text         `json:"name,omitzero"`
	P2MP        bool         `json:"p2mp,omitzero"`
	Delegate    bool         `json:"delegate,omitzero"`
	SetupType   uint8        `json:"setup_type,omitzero"`
	Leaves      []AskedLeaf  `json:"leaves,omitempty"`
	CCIDs       []uint32     `json:"cc_ids,omitempty"`
	Outcome     uint8        `json:"outcome,omitzero"`
	Answer      Moment       `json:"answer,omitzero"`
	Errors      [][2]uint8   `json:"errors,omitempty"`
	Computed    []Leaf       `json:"computed,omitempty"`
	Unreachable []netip.Addr `json:"unreachable,omitempty"`
	Asked       Attributes   `json:"asked,omitzero"`
	Metrics     []Metric     `json:"metrics,omitempty"`
	Inferred    bool         `json:"error_inferred,omitzero"`
	Effect      uint8        `json:"effect,omitzero"`
	EffectAt    Moment       `json:"effect_at,omitzero"`
	Reported    Attributes   `json:"reported,omitzero"`
	LeavesUp    int          `json:"leaves_up,omitzero"`
	Unwatched   uint32       `json:"unwatched,omitzero"`
	Unfinished  bool         `json:"unfinished,omitzero"`
	Because     uint32       `json:"because,omitzero"`
}

// An Interface is a link address that an in-label gave a router.
type Interface struct {
	Address netip.Addr `json:"address"`
	Router  netip.Addr `json:"router"`
}
