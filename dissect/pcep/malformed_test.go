package pcep

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestMalformed(t *testing.T) {
	for _, test := range []struct {
		message string
		objects int // that are kept
		want    string
	}{
		{"2002", 0, "byte 0: 2 bytes are too few for a message header"},
		{"00020004", 0, "byte 0: 00 02 00 04 is no message header: its version is 0"},
		{"20020008", 0, "byte 0: message header 20 02 00 08 gives a length of 8, and 4 bytes are here"},
		{"40020004", 0, "byte 0: PCEP version 2, want 1"},
		{"200a000a 07100004 0710", 1, "byte 8: 2 bytes are left, too few for an object header"},
		{"200a000c 07100004 20100000", 1, "byte 8: the LSP object has a length of 0, less than its own header"},
		{"200a000c 07100004 20100010", 1, "byte 8: the LSP object needs 16 bytes, and only 4 are left"},
		{"200a0008 63100010", 0, "byte 4: an object of class 99, type 1 needs 16 bytes, and only 4 are left"},
		{"200a000e 63100006 0000 07100004", 2, "byte 4: an object of class 99, type 1 has a length of 6, which is no multiple of 4"},
		{"200a0010 21100008 00000000 07100004", 2, "byte 4: the SRP object has 4 bytes after its header, which don't hold its fields"},
		{"200a0010 0510000c 00000000 00000000", 1, "byte 12: the BANDWIDTH object has 4 bytes after its last field"},
		{"200a0014 20100010 00001000 00110008 61626364", 1, "byte 12: the SYMBOLIC-PATH-NAME TLV declares a length of 8, and there is room for only 4"},
		{"20010014 01100010 201e7801 00100008 00000001", 1, "byte 12: the STATEFUL-PCE-CAPABILITY TLV declares a length of 8, and the right length is 4"},
		{"20010018 01100014 201e7801 00100008 00000001 00000001", 1,
			"byte 20: the STATEFUL-PCE-CAPABILITY TLV declares a length of 8, and the right length is 4"},
		{"200a0014 20100010 00001000 00120004 c0000201", 1,
			"byte 12: the IPV4-LSP-IDENTIFIERS TLV declares a length of 4, and the right length is 16"},
		{"20010018 01100014 201e7800 00220008 00000009 01020304", 1,
			"byte 12: the PATH-SETUP-TYPE-CAPABILITY TLV declares a length of 8, which does not fit its fields"},
		{"20010010 0110000c 201e7800 00220000", 1,
			"byte 12: the PATH-SETUP-TYPE-CAPABILITY TLV declares a length of 0, which does not fit its fields"},
		{"20010014 01100010 201e7800 00470002 00000000", 1,
			"byte 12: the SRPOLICY-CAPABILITY TLV declares a length of 2, and the right length is 4"},
		{"200a0014 07100010 0108c000 02012000 01000000", 1, "byte 16: the IPV4 subobject has a length of 0, less than its own header"},
		{"200a0010 0710000c 24081001 03e81000", 1, "byte 8: the SR subobject has 6 bytes after its header, which don't hold its fields"},
		{"200a0014 07100010 240c0009 03e81000 00000080", 1, "byte 16: the SR subobject has 4 bytes after its last field"},
		{"200a0014 0a100010 210c0000 010cc000 02012000", 1, "byte 12: the IPV4 subobject needs 12 bytes, and only 8 are left"},
	} {
		m := checkLossless(t, unhex(t, test.message))
		if got := fmt.Sprint(m.Errors); got != "["+test.want+"]" || len(m.Objects) != test.objects {
			t.Errorf("%s: got %d objects and %s\nwant %d and %s", test.message, len(m.Objects), got, test.objects, test.want)
		}
	}
}

func TestWhatPrecedesAFaultIsKept(t *testing.T) {
	m := Decode(messageOf(t, MessagePCRpt, "07100010 0108c000 02012000 01000000"))
	route, _, _ := routeOf(m.Objects[0])
	if got := AppendHops(nil, route); !slices.Equal(got, []Hop{{Address: v4a}}) || m.Errors[0].In != Element(m.Objects[0]) {
		t.Errorf("got hops %v, and the fault in %v", got, m.Errors[0].In)
	}
}

// nest is a TLV that holds others of its kind. The registered ones that do are lenient, and would hide the limit.
type nest struct {
	TLVHeader
	TLVs []TLV
}

func (t *nest) layout(c *codec) { c.tlvs(&t.TLVs) }

func TestNestingLimit(t *testing.T) {
	registered := definitions
	t.Cleanup(func() { definitions = registered; registry = newLookupTable() })
	definitions = append(slices.Clip(definitions), tlv[nest](999, "NEST", ""))
	registry = newLookupTable()

	for depth, want := range map[int]string{8: "[]", 9: "[byte 44: nested more than 8 deep, which is the limit]", 5000: "[byte 44: nested more"} {
		digits := []string{fmt.Sprintf("2010%04x 00001000", 8+4*depth)}
		for left := depth - 1; left >= 0; left-- {
			digits = append(digits, fmt.Sprintf("03e7%04x", 4*left))
		}
		m := checkLossless(t, messageOf(t, MessagePCRpt, strings.Join(digits, " ")))
		if got := fmt.Sprint(m.Errors); !strings.HasPrefix(got, want) {
			t.Errorf("%d deep: got %s, want %s", depth, got, want)
		}
	}
}

// The lengths are those of RFC 8664 §5.2.1, with 4 more bytes for an algorithm (RFC 9933), and of RFC 9603 §4.3.1.
func TestSegmentsAreMalformedOnlyAtWrongLengths(t *testing.T) {
	type option struct{ flag, size int }
	for _, kind := range []struct {
		typ, header, noNAI int
		sid                option // the flag says that it is absent
		extra              option // the algorithm, or the SID structure
		naiTypes           []int
	}{
		{36, 4, 8, option{4, 4}, option{16, 4}, []int{0, 1, 2, 3, 4, 5, 6}},
		{40, 8, 2, option{1, 16}, option{4, 8}, []int{0, 2, 4, 6}},
	} {
		for _, nai := range kind.naiTypes {
			for flags := range 32 {
				length, hasSID := kind.header, flags&kind.sid.flag == 0
				if hasSID {
					length += kind.sid.size
				}
				if flags&kind.noNAI == 0 {
					length += []int{0, 4, 16, 8, 32, 16, 40}[nai]
				}
				if flags&kind.extra.flag != 0 && (hasSID || kind.typ == 36) {
					length += kind.extra.size
				}
				for _, class := range []Class{ClassERO, ClassRRO, ClassSERO, ClassSRRO} {
					checkSegment(t, class, kind.typ, nai<<12|flags, length, false)
					if length > 4 {
						checkSegment(t, class, kind.typ, nai<<12|flags, length-4, true)
					}
				}
			}
		}
	}
}

func checkSegment(t *testing.T, class Class, typ, flags, length int, malformed bool) {
	t.Helper()
	digits := fmt.Sprintf("%02x10%04x %02x%02x%04x", uint8(class), 4+length, typ, length, flags) + strings.Repeat("00", length-4)
	if m := checkLossless(t, messageOf(t, MessagePCRpt, digits)); len(m.Errors) > 0 != malformed {
		t.Errorf("%s has errors %v", digits, m.Errors)
	}
}

func TestLegalOdditiesAreNotMalformed(t *testing.T) {
	const unknownTLV = "fde80001 aa000000"
	for what, object := range map[string]string{
		"an empty name":                  "2010000c 00001000 00110000",
		"an empty policy name":           "28100014 00000000 00060001 c0000201 00380000",
		"a binding without a value":      "20100020 00001000 00370004 01000000 00370004 02800000 00370004 03000000",
		"END-POINTS without leaves":      "0430000c 00000001 c0000201",
		"padding that is not zero":       "20100010 00001000 00110001 61ffffff",
		"a sub-TLV's padding, counted":   "01100020 201e7800 00220014 00000001 03000000 001b0006 00000000 2c080000",
		"an SRv6 capability without MSD": "0110001c 201e7800 00220010 00000001 03000000 001b0004 00000000",
		"a TLV in OPEN":                  "01100010 201e7800" + unknownTLV,
		"a TLV in RP":                    "02100014 00000000 00000001" + unknownTLV,
		"a TLV in NO-PATH":               "03100010 00000000" + unknownTLV,
		"a TLV in LSPA":                  "0910001c 00000000 00000000 00000000 07070000" + unknownTLV,
		"a TLV in NOTIFICATION":          "0c100010 00000101" + unknownTLV,
		"a TLV in PCEP-ERROR":            "0d100010 00000101" + unknownTLV,
		"a TLV in CLOSE":                 "0f100010 00000001" + unknownTLV,
		"a TLV in MONITORING":            "13100014 00000000 00000001" + unknownTLV,
		"a TLV in OF":                    "15100010 00010000" + unknownTLV,
		"a TLV in GLOBAL-CONSTRAINTS":    "18100010 00000000" + unknownTLV,
		"a TLV in SRP":                   "21100014 00000000 00000001" + unknownTLV,
		"a TLV in S2LS":                  "29100010 00000001" + unknownTLV,
		"a TLV in CCI":                   "2c100018 00000001 00000000 003e8000" + unknownTLV,
		"a TLV after a bandwidth":        "05300018 00040000 08000000 00040000" + unknownTLV,
	} {
		if m := checkLossless(t, messageOf(t, MessagePCRpt, object)); len(m.Errors) > 0 {
			t.Errorf("%s: %v", what, m.Errors)
		}
	}
}
