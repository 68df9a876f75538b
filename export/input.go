package export

import (
	"io"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/dissect/jsonl"
	"github.com/pcepscope/pcepscope/dissect/text"
)

// Hosts names routers in the output. It is a [hosts.Table], and a pointer to one converts to
// a pointer to the other. A nil *Hosts names nothing.
type Hosts hosts.Table

// ParseHosts reads a file in the form of /etc/hosts, as [hosts.Parse] does.
func ParseHosts(r io.Reader) (*Hosts, error) {
	t, err := hosts.Parse(r)
	return (*Hosts)(t), err
}

// Name returns the name of a's router, safe for a terminal, or "".
func (h *Hosts) Name(a netip.Addr) string { return (*hosts.Table)(h).Name(a) }

// Names returns each address with the name of its router.
func (h *Hosts) Names() map[netip.Addr]string { return (*hosts.Table)(h).Names() }

// Resolve returns all addresses of the router that word stands for, by a name or by an address.
func (h *Hosts) Resolve(word string) ([]netip.Addr, error) { return (*hosts.Table)(h).Resolve(word) }

// IsMessageJSON reports whether a file that begins with head is for [ReadMessageJSON].
//
// Deprecated: Use [jsonl.Detect].
func IsMessageJSON(head []byte) bool { return jsonl.Detect(head) }

// ReadMessageJSON turns the records of [MessageJSON] into packets.
//
// Deprecated: Use [jsonl.NewSource].
func ReadMessageJSON(name string, r io.Reader, fragmentSize int) capture.Source {
	return jsonl.NewSource(name, r, fragmentSize)
}

// DidYouMean returns "; did you mean NAME?" for the name nearest to word, or "" if none is near.
//
// Deprecated: Use [text.DidYouMean].
func DidYouMean(word string, names []string) string { return text.DidYouMean(word, names) }
