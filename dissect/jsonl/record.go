package jsonl

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A place is the when and where of a message or of a TCP event, as far as its JSON says.
type place struct {
	frame, session int
	time           time.Time
	src, dst       netip.AddrPort
	from           dissect.Role
}

// A record is one record of decode --json, read back.
type record struct {
	place
	line    int
	message *pcep.Message // nil once an edit has taken all its objects
	tcp     []tcpEvent

	edited []pcep.Object // the reassembled objects, if they are not as they were printed
	size   int           // if not zero, the size of fragment to cut it into
	chains []*chain      // the fragmented items of which it has a piece
}

// The names of the TCP events that a record carries under the key "tcp".
const (
	TCPSYN = "syn"
	TCPFIN = "fin"
	TCPRST = "rst"
	TCPGap = "gap"
)

type tcpEvent struct {
	place
	name string
}

// keys takes the values out of a JSON object, and keeps the first mistake.
type keys struct {
	fields map[string]any
	prefix string
	err    error
}

func (k *keys) fail(key, format string, args ...any) {
	if k.err == nil {
		k.err = fmt.Errorf("%s%s: %s", k.prefix, key, fmt.Sprintf(format, args...))
	}
}

// take removes a value that must be a T, if it is there at all, and gives it to use.
func take[T any](k *keys, key, want string, use func(T) bool) {
	v := k.fields[key]
	delete(k.fields, key)
	if t, ok := v.(T); v != nil && (!ok || !use(t)) {
		got, _ := json.Marshal(v) // it came from JSON
		k.fail(key, "want %s, got %.60s", want, got)
	}
}

func (k *keys) number(key string, largest int) (n int) {
	take(k, key, fmt.Sprintf("a whole number from 0 to %d", largest), func(text json.Number) bool {
		var err error
		n, err = strconv.Atoi(string(text))
		return err == nil && 0 <= n && n <= largest
	})
	return n
}

func (k *keys) word(key string, words ...string) (index int) {
	take(k, key, "one of "+strings.Join(words, ", "), func(text string) bool {
		index = slices.Index(words, text)
		return index >= 0
	})
	return max(index, 0)
}

func (k *keys) endpoint(key string) netip.AddrPort {
	var a netip.Addr
	take(k, key, "an IP address", func(text string) bool { return a.UnmarshalText([]byte(text)) == nil && a.IsValid() })
	return netip.AddrPortFrom(a, uint16(k.number(key+"_port", math.MaxUint16)&math.MaxUint16))
}

func (k *keys) place() (p place) {
	p.frame, p.session = k.number("frame", math.MaxInt32), k.number("session", math.MaxInt32)
	take(k, "time", "a time from 1970 to 2262 such as 2026-01-31T14:03:07.5Z", func(text string) bool {
		return p.time.UnmarshalText([]byte(text)) == nil && p.time.Unix() >= 0 && p.time.Equal(time.Unix(0, p.time.UnixNano()))
	})
	p.src, p.dst = k.endpoint("src"), k.endpoint("dst")
	switch src, dst := p.src.Addr(), p.dst.Addr(); {
	case src.IsValid() && !dst.IsValid():
		k.fail("dst", "is missing, though src is given")
	case dst.IsValid() && !src.IsValid():
		k.fail("src", "is missing, though dst is given")
	case src.Unmap().BitLen() != dst.Unmap().BitLen():
		k.fail("dst", "%v is not of the IP version of src, %v", dst, src)
	}
	return p
}

// inside reads an object within k's, and refuses the keys that read leaves.
func (k *keys) inside(key string, fields map[string]any, read func(*keys)) {
	inner := keys{fields: fields, prefix: key + "."}
	read(&inner)
	if len(fields) > 0 {
		inner.fail(slices.Min(slices.Collect(maps.Keys(fields))), "no such key here")
	}
	k.err = cmp.Or(k.err, inner.err)
}

func parseRecord(fields map[string]any, line int) (*record, error) {
	k := &keys{fields: fields}
	r := &record{place: k.place(), line: line}
	r.from = []dissect.Role{dissect.RoleUnknown, dissect.RolePCC, dissect.RolePCE}[k.word("from", "unknown", "pcc", "pce")]
	delete(fields, "findings")
	take(k, "tcp", "a list of objects", func(list []any) bool { return r.parseTCP(k, list) })
	take(k, "reassembled", "an object", func(fields map[string]any) bool {
		k.inside("reassembled", fields, r.parseReassembled)
		return true
	})
	if fields["type"] == nil && fields["type_number"] == nil {
		k.fail("type", "is missing; want the records of decode --json, with a type such as PCRpt")
	}
	if k.err == nil {
		r.message, k.err = pcep.Build(fields)
	}
	if k.err != nil {
		return nil, &lineError{line, k.err}
	}
	return r, nil
}

func (r *record) parseTCP(k *keys, list []any) bool {
	names := []string{TCPSYN, TCPFIN, TCPRST, TCPGap}
	for i, entry := range list {
		fields, ok := entry.(map[string]any)
		if !ok {
			return false
		}
		k.inside(fmt.Sprintf("tcp[%d]", i), fields, func(k *keys) {
			if fields["event"] == nil {
				k.fail("event", "is missing")
			}
			r.tcp = append(r.tcp, tcpEvent{k.place(), names[k.word("event", names...)]})
		})
	}
	return true
}

func (r *record) parseReassembled(k *keys) {
	objects, printed := k.fields["objects"], k.fields["checksum"]
	for _, key := range []string{"objects", "checksum", "frames", "partial"} {
		delete(k.fields, key)
	}
	m, err := pcep.Build(map[string]any{"type": pcep.MessagePCRpt.String(), "objects": objects})
	if err != nil {
		k.err = fmt.Errorf("%s%w", k.prefix, err)
	} else if printed != Checksum(m.Objects) {
		r.edited = m.Objects
	}
}

// Checksum returns the value of the key "reassembled.checksum", by which the reader sees whether
// the reassembled objects were edited.
func Checksum(objects []pcep.Object) string {
	var sum uint32
	var b []byte
	for _, o := range objects {
		b, _ = pcep.AppendObject(b[:0], o) // only an edit makes one too long, and it then counts as empty
		sum = crc32.Update(sum, crc32.IEEETable, b)
	}
	return hex.EncodeToString(binary.BigEndian.AppendUint32(nil, sum))
}
