package rewrite

import (
	"encoding/hex"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

func sharedBits(a, b netip.Addr) (n int) {
	for n < a.BitLen() && netip.PrefixFrom(a, n+1).Contains(b) {
		n++
	}
	return n
}

func kindOf(a netip.Addr) [8]bool {
	return [8]bool{
		a.Is4(), a.Is4In6(), a.IsLoopback(), a.IsUnspecified(), a.IsMulticast(), a.IsLinkLocalUnicast(), a.IsLinkLocalMulticast(),
		capture.IsPlaceholder(a),
	}
}

func TestAddressesKeepTheirKindAndSharedPrefixes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var all []netip.Addr
	for text := range strings.FieldsSeq(`0.0.0.0 0.0.0.1 0.0.0.2 10.1.2.3 126.0.0.1 127.0.0.1 169.254.1.1 192.0.2.1 224.0.0.5 239.1.1.1
		255.255.255.255 :: ::1 ::ffff:10.1.2.3 2001:db8::1 fd00::1 fe80::1 ff02::5 ff3e::8000:1`) {
		a := netip.MustParseAddr(text)
		all = append(all, a)
		for range 8 { // neighbors at all distances
			b, bit := a.AsSlice(), random.IntN(a.BitLen())
			b[bit/8] ^= 0x80 >> (bit % 8)
			neighbor, _ := netip.AddrFromSlice(b)
			all = append(all, neighbor)
		}
	}
	for key := range byte(8) {
		m := NewMapping([]byte{key}, Options{})
		for _, a := range all {
			if to := m.Address(a); kindOf(to) != kindOf(a) || to == a && a.IsGlobalUnicast() && !isSmallNumber(a.Unmap()) && fixedBits(a) < a.BitLen() {
				t.Fatalf("%v became %v", a, to)
			}
			for _, b := range all {
				if a.Is4() == b.Is4() && sharedBits(a, b) != sharedBits(m.Address(a), m.Address(b)) {
					t.Fatalf("%v and %v became %v and %v", a, b, m.Address(a), m.Address(b))
				}
			}
		}
	}
}

// People keep key files, and compare captures that different releases have anonymized.
func TestAKeyKeepsItsReplacements(t *testing.T) {
	m := NewMapping([]byte("a key for tests only"), Options{Labels: true, Times: true})
	got := strings.Join([]string{
		m.Address(netip.MustParseAddr("192.0.2.1")).String(), m.Address(netip.MustParseAddr("2001:db8::1")).String(),
		m.Name("iptv-news"), m.Name("Pe-1"), decimal(m.as(64496)), decimal(m.label(16001)), m.shift.String(),
	}, " ")
	if want := "209.18.113.114 3fba:1bdc:ece0:9a39:cdf2:5d50:8048:87c q1tb834ql Az-7 38235 883867 -71371h13m23s"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if other := NewMapping([]byte("another key"), Options{}); other.Name("iptv-news") == m.Name("iptv-news") {
		t.Error("the key makes no difference")
	}
}

func TestShortNamesAndNumbersAreMappedOneToOne(t *testing.T) {
	m := NewMapping([]byte("key"), Options{})
	names := map[string]bool{}
	for first := range 255 {
		for _, rest := range []string{"", "1", "2", "-a"} {
			name := string([]byte{byte(first + 1)}) + rest
			to := m.Name(name)
			if names[to] || len(to) != len(name) || to == name && rest != "" {
				t.Fatalf("%q became %q", name, to)
			}
			names[to] = true
		}
	}
	if with, without := m.Name("to-paris\x00"), m.Name("to-paris"); with != without+"\x00" {
		t.Errorf("with a closing NUL %q, and without %q", with, without)
	}
	ases := map[uint32]bool{}
	for v := range uint32(1 << 16) {
		ases[m.as(v)&0xffff] = true
	}
	if len(ases) != 1<<16 || m.as(0) != 0 || m.as(65536) < 65536 || m.label(3) != 3 || m.label(16) < 16 {
		t.Errorf("2-byte AS numbers have %d replacements; AS 65536 became %d, and label 3 %d", len(ases), m.as(65536), m.label(3))
	}
}

func TestWhatCannotBeReadIsZeroedAtItsLength(t *testing.T) {
	const lsp = "00001000" // PLSP-ID 1
	for name, c := range map[string]struct {
		from, to string
		want     Unknown
	}{
		"an unknown TLV":         {"200a0018 20100014" + lsp + "7777 0005 0102030405 000000", "200a0018 20100014" + lsp + "7777 0005 0000000000 000000", Unknown{Unknown: 5}},
		"its padding":            {"200a0014 20100010" + lsp + "7777 0001 01 020304", "200a0014 20100010" + lsp + "7777 0001 00 000000", Unknown{Unknown: 4}},
		"an unknown object":      {"200a000c c8100008 c0000201", "200a000c c8100008 00000000", Unknown{Unknown: 4}},
		"an unknown subobject":   {"200a0010 0710000c 7e08 c00002012000", "200a0010 0710000c 7e08 000000000000", Unknown{Unknown: 6}},
		"vendor information":     {"200a0010 2210000c 00000a4c c0000201", "200a0010 2210000c 00000a4c 00000000", Unknown{Vendor: 4}},
		"reserved bits":          {"2007000c 0f100008 c0ff0001", "2007000c 0f100008 00000001", Unknown{Unknown: 2}},
		"a short END-POINTS":     {"2003000c 04100008 c0000201", "2003000c 04100008 00000000", Unknown{Malformed: 4}},
		"a TLV that overruns":    {"200a0014 20100010" + lsp + "0011 0040 6e616d65", "200a0014 20100010" + lsp + "0000 ffff 00000000", Unknown{Malformed: 8}},
		"an object that does":    {"200a000c 20100040 c0000201", "200a000c 20000000 00000000", Unknown{Malformed: 8}},
		"bytes that are no PCEP": {"0102030405060708", "0000000000000000", Unknown{Malformed: 8}},
	} {
		from, _ := hex.DecodeString(strings.ReplaceAll(c.from, " ", ""))
		m := NewMapping(nil, Options{})
		got := m.AppendMessage(nil, pcep.Decode(from))
		if hex.EncodeToString(got) != strings.ReplaceAll(c.to, " ", "") || m.Unknown() != c.want {
			t.Errorf("%s became %x, and counts %+v", name, got, m.Unknown())
		}
		if before, after := len(pcep.Decode(from).Errors), len(pcep.Decode(got).Errors); before != after {
			t.Errorf("%s had %d errors, and has %d", name, before, after)
		}
		keeper := NewMapping(nil, Options{KeepUnknown: true})
		if kept := keeper.AppendMessage(nil, pcep.Decode(from)); string(kept) != string(from) || keeper.Unknown() != c.want {
			t.Errorf("%s, when kept, became %x, and counts %+v", name, kept, keeper.Unknown())
		}
	}
}
