package rewrite

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"math/bits"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Options say what a Mapping changes besides addresses, names and AS numbers.
type Options struct {
	Labels bool // MPLS labels and SID indexes
	Times  bool // the dates of packets and of scheduled LSPs, all by the same offset
	// KeepUnknown leaves unknown, vendors' and malformed bytes as they are. They may hold anything.
	KeepUnknown bool
}

// A Mapping replaces addresses, names and numbers one to one. The same key gives the same replacements.
type Mapping struct {
	opts   Options
	key    [sha256.Size]byte
	cipher cipher.Block
	block  [aes.BlockSize]byte // scratch, which would escape to the heap as a local variable
	shift  time.Duration

	v4           map[[4]byte][4]byte
	v6           map[[16]byte][16]byte
	names, ids   map[string]string
	issued       map[string]bool // the values of names and ids
	ases, labels map[uint32]uint32

	walker  pcep.Walker
	editor  editor
	unknown Unknown
}

// NewMapping returns the mapping that a key of any length stands for.
func NewMapping(key []byte, opts Options) *Mapping {
	m := &Mapping{
		opts: opts, key: sha256.Sum256(key),
		v4: map[[4]byte][4]byte{}, v6: map[[16]byte][16]byte{}, names: map[string]string{}, ids: map[string]string{},
		issued: map[string]bool{}, ases: map[uint32]uint32{}, labels: map[uint32]uint32{},
	}
	blockKey := m.digest(purposeCipher, "")
	m.cipher, _ = aes.NewCipher(blockKey[:]) // it fails only for a key of another size
	if opts.Times {
		const year = 365 * 24 * 60 * 60
		m.shift = -time.Duration(year+m.random(purposeTime, 0, 0)%(9*year)) * time.Second
	}
	return m
}

// A purpose keeps the uses of the key apart.
type purpose byte

const (
	purposeCipher purpose = iota
	purposeTime
	purposeName
	purposeAS
	purposeLabel
	purposeIPv4
	purposeIPv6
)

// random returns 64 bits that follow from the key and the arguments.
func (m *Mapping) random(p purpose, step byte, v uint64) uint64 {
	m.block = [aes.BlockSize]byte{byte(p), step}
	binary.BigEndian.PutUint64(m.block[8:], v)
	m.cipher.Encrypt(m.block[:], m.block[:])
	return binary.BigEndian.Uint64(m.block[:])
}

// permute maps the numbers from low to high one to one, and leaves others alone. It is a Feistel
// network that is applied again until the result is in range.
func (m *Mapping) permute(p purpose, v, low, high uint32) uint32 {
	const rounds = 8
	if v < low || v > high {
		return v
	}
	half := (bits.Len32(high) + 1) / 2
	mask := uint32(1)<<half - 1
	for {
		left, right := v>>half, v&mask
		for round := range byte(rounds) {
			left, right = right, left^uint32(m.random(p, round, uint64(right)))&mask
		}
		v = left<<half | right
		if low <= v && v <= high {
			return v
		}
	}
}

// as keeps a 2-byte AS number below 65,536, so that it is the same in fields of either width.
// The reserved numbers 0, 65535 and 4294967295 stay (RFC 7607, RFC 7300).
func (m *Mapping) as(v uint32) uint32 {
	to, known := m.ases[v]
	if known {
		return to
	}
	if v < 1<<16 {
		to = m.permute(purposeAS, v, 1, 1<<16-2)
	} else {
		to = m.permute(purposeAS, v, 1<<16, 1<<32-2)
	}
	m.ases[v] = to
	return to
}

// label leaves the special-purpose labels (RFC 7274) and generalized labels as they are.
func (m *Mapping) label(v uint32) uint32 {
	const first, last = 16, 1<<20 - 1
	to, known := m.labels[v]
	if !known {
		to = m.permute(purposeLabel, v, first, last)
		m.labels[v] = to
	}
	return to
}

// Time returns what a packet's time becomes. A time before 1980 is none that a clock gave, and stays.
func (m *Mapping) Time(t time.Time) time.Time {
	const year1980 = 315532800
	if t.Unix() < year1980 {
		return t
	}
	return t.Add(m.shift)
}

// A Pair is one row of a mapping's table.
type Pair struct {
	Kind                  string // address, name, id, as, label or time
	Original, Replacement string // an id is in hex; the time row has only a Replacement, the offset
}

// Table returns all that has been replaced so far, in order of kind and original.
func (m *Mapping) Table() []Pair {
	var table []Pair
	add := func(kind, original, replacement string) {
		if original != replacement {
			table = append(table, Pair{kind, original, replacement})
		}
	}
	for _, a := range slices.SortedFunc(m.addresses(), netip.Addr.Compare) {
		add("address", a.String(), m.Address(a).String())
	}
	for _, name := range sortedKeys(m.names) {
		add("name", name, m.names[name])
	}
	for _, id := range sortedKeys(m.ids) {
		add("id", hex.EncodeToString([]byte(id)), hex.EncodeToString([]byte(m.ids[id])))
	}
	for _, v := range sortedKeys(m.ases) {
		add("as", decimal(v), decimal(m.ases[v]))
	}
	for _, v := range sortedKeys(m.labels) {
		add("label", decimal(v), decimal(m.labels[v]))
	}
	if m.shift != 0 {
		add("time", "", m.shift.String())
	}
	return table
}

func decimal(v uint32) string { return strconv.FormatUint(uint64(v), 10) }

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }
