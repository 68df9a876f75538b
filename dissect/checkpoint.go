package dissect

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/internal/igp"
	"github.com/pcepscope/pcepscope/dissect/internal/pceps"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// A Checkpoint is all that a Reader needs to go on after a packet as if it had never stopped: see
// [Options.Resume]. It is stored as JSON, and never changes. It holds no TLS secret, but it does
// hold the bytes of unfinished messages, decrypted.
type Checkpoint struct {
	saved savedReader
	// views has one for each of saved.Flows, until the delivery has added its part.
	views []*connView
}

// Frame returns the source's number for the last frame before the checkpoint, or 0 if it had none.
func (c *Checkpoint) Frame() int { return c.saved.SourceFrame }

// Time returns the capture time of the checkpoint.
func (c *Checkpoint) Time() time.Time { return c.saved.Now.Time }

// MarshalJSON implements [json.Marshaler].
func (c *Checkpoint) MarshalJSON() ([]byte, error) { return json.Marshal(&c.saved) }

// UnmarshalJSON implements [json.Unmarshaler]. It refuses a state that no Reader can be in.
func (c *Checkpoint) UnmarshalJSON(data []byte) error {
	*c = Checkpoint{}
	if err := json.Unmarshal(data, &c.saved); err != nil {
		return fmt.Errorf("the reader's state: %w", err)
	}
	return NewReader(nil, Options{Resume: c}).Err()
}

// The types below are a stored format. Add to them, and change nothing. Their frame numbers
// go on across checkpoints, as intake.base describes.

type savedReader struct {
	Now         stream.Stamp           `json:"now"`
	Base        int                    `json:"base"`
	SourceFrame int                    `json:"source_frame"`
	Ticked      time.Time              `json:"ticked,omitzero"`
	Sessions    int                    `json:"sessions"`
	Clocks      int                    `json:"clocks"`
	IP          capture.SavedFragments `json:"ip_fragments,omitempty"`
	TCP         stream.Saved           `json:"tcp"`
	IGP         igp.Saved              `json:"igp,omitempty"`
	Flows       []savedFlow            `json:"flows,omitempty"`
	Unsettled   []int                  `json:"unsettled,omitempty"` // indexes of Flows
	Hesitant    []int                  `json:"hesitant,omitempty"`  // likewise
	Backlog     []savedRecord          `json:"backlog,omitempty"`   // in order
	Assemblies  []savedAssembly        `json:"fragments,omitempty"` // by their latest fragment
}

type savedFlow struct {
	TCP       int           `json:"tcp"` // an index of TCP.Conns, or -1 if it has ended and has records in the backlog
	Clock     int           `json:"clock"`
	Unwatched bool          `json:"unwatched,omitempty"`
	Returned  bool          `json:"returned,omitempty"`
	SYNs      savedSYNs     `json:"syns,omitzero"`
	Session   *savedSession `json:"session,omitempty"`
}

type savedSYNs struct {
	Last      stream.Stamp      `json:"last,omitzero"`
	Count     uint16            `json:"count,omitempty"`
	Signature capture.Signature `json:"signature,omitempty"`
	Reported  bool              `json:"reported,omitempty"`
	Over      bool              `json:"over,omitempty"`
}

type savedSession struct {
	Conn     *savedConn   `json:"conn,omitempty"`
	Trial    savedTrial   `json:"trial,omitzero"`
	Sides    [2]savedHalf `json:"sides"`
	TLS      *pceps.Saved `json:"tls,omitempty"`
	ListedAt int          `json:"hesitant_since,omitempty"`
	Told     bool         `json:"roles_told,omitempty"`
	Last     stream.Stamp `json:"last,omitzero"`
	Posted   int          `json:"posted,omitempty"`
	Gaps     [2]int       `json:"gaps,omitzero"`
}

type savedConn struct {
	Session   int               `json:"session"` // 0 while its KindConnect is in the backlog
	Addr      [2]netip.AddrPort `json:"addresses"`
	Stream    int               `json:"stream"`
	Roles     [2]Role           `json:"roles"`
	Handshake bool              `json:"handshake,omitempty"`
	FromStart [2]bool           `json:"from_start"`
	Seen      [2]bool           `json:"seen"`
	Excerpt   bool              `json:"excerpt,omitempty"`
	Encrypted bool              `json:"encrypted,omitempty"`

	// What the delivery knows.
	Senders       [2]savedSender `json:"senders"`
	GapsDelivered [2]int         `json:"gaps_delivered,omitzero"`
	Closed        bool           `json:"closed,omitempty"`
}

type savedTrial struct {
	Bytes   int           `json:"bytes,omitempty"`
	Foreign [2]bool       `json:"foreign,omitzero"`
	Snapped bool          `json:"snapped,omitempty"`
	TLS     bool          `json:"tls,omitempty"`
	Records []savedRecord `json:"records,omitempty"`
}

type savedHalf struct {
	Security security     `json:"security,omitempty"`
	Started  bool         `json:"started,omitempty"`
	Spoke    bool         `json:"spoke,omitempty"`
	Greeted  bool         `json:"greeted,omitempty"`
	Last     stream.Stamp `json:"last,omitzero"`

	Buffer      []byte      `json:"buffer,omitempty"`
	Marks       []savedMark `json:"segments,omitempty"`
	Position    int         `json:"position,omitempty"`
	Skip        int         `json:"skip,omitempty"`
	Lost        bool        `json:"lost,omitempty"`
	Scan        int         `json:"scan,omitempty"`
	SenderFault bool        `json:"sender_fault,omitempty"`
	Probation   uint8       `json:"probation,omitempty"`
	Hesitant    bool        `json:"hesitant,omitempty"`
}

type savedMark struct {
	End int          `json:"end"`
	At  stream.Stamp `json:"at"`
}

type savedRecord struct {
	Kind    Kind             `json:"kind"`
	Flow    int              `json:"flow"` // an index of Flows, or -1
	Side    Side             `json:"side,omitempty"`
	Crossed bool             `json:"crossed,omitempty"`
	Cause   Cause            `json:"cause,omitempty"`
	Within  pcep.MessageType `json:"within,omitempty"`
	Missing int              `json:"missing,omitempty"`
	At      stream.Stamp     `json:"at"`
	Order   int              `json:"order,omitempty"`
	Data    []byte           `json:"data,omitempty"`
	Detail  string           `json:"detail,omitempty"`

	Advertisement *igp.SavedPCE `json:"advertisement,omitempty"`
	Attempt       *savedAttempt `json:"attempt,omitempty"`
	Since         time.Time     `json:"since,omitzero"`
}

type savedAttempt struct {
	Client     netip.AddrPort    `json:"client"`
	Server     netip.AddrPort    `json:"server"`
	Outcome    AttemptOutcome    `json:"outcome"`
	SYNs       int               `json:"syns"`
	Again      bool              `json:"again,omitempty"`
	First      time.Time         `json:"first"`
	FirstFrame int               `json:"first_frame"`
	Signature  capture.Signature `json:"signature,omitempty"`
}

type savedSender struct {
	Heard      bool             `json:"heard,omitempty"`
	LostAt     time.Time        `json:"lost_at,omitzero"`
	LostType   pcep.MessageType `json:"lost_type,omitempty"`
	RecentLoss bool             `json:"recent_loss,omitempty"`
	SinceLoss  []savedKey       `json:"since_loss,omitempty"`
	Losses     []int            `json:"losses,omitempty"` // by message type
	Overdue    []savedKey       `json:"overdue,omitempty"`
}

type savedKey struct {
	Type   pcep.MessageType `json:"type"`
	PLSPID uint32           `json:"plsp_id,omitempty"`
	ID     uint32           `json:"id,omitempty"`
}

type savedAssembly struct {
	Flow        int       `json:"flow"`
	Side        Side      `json:"side"`
	Key         savedKey  `json:"key"`
	Serial      int       `json:"serial"`
	Latest      time.Time `json:"latest"`
	ID          uint32    `json:"id,omitempty"`
	Sync        bool      `json:"sync,omitempty"`
	Labels      bool      `json:"labels,omitempty"`
	Chunks      [][]byte  `json:"chunks,omitempty"`
	DecodedSize int       `json:"decoded_size,omitempty"`
	Frames      []int     `json:"frames,omitempty"`
	Losses      int       `json:"losses,omitempty"`
	Partial     bool      `json:"partial,omitempty"`
	Malformed   bool      `json:"malformed,omitempty"`
	Dropped     bool      `json:"dropped,omitempty"`
}
