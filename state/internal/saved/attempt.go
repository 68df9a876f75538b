package saved

import (
	"net/netip"
)

// An Attempt is a run of SYNs that led to no connection.
type Attempt struct {
	Client     netip.Addr     `json:"client"`
	Server     netip.AddrPort `json:"server"`
	Refused    int            `json:"refused,omitempty"`
	Unanswered int            `json:"unanswered,omitempty"`
	MD5        bool           `json:"md5,omitempty"`
	TCPAO      bool           `json:"tcp_ao,omitempty"`
	First      Moment         `json:"first"`
	Last       Moment         `json:"last"`
	Connected  Moment         `json:"connected,omitzero"`
	Alongside  bool           `json:"alongside,omitempty"`
	Heard      Moment         `json:"heard,omitzero"` // without a frame
}
