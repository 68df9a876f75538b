package pcep

import (
	"net/netip"
	"reflect"
	"slices"
	"testing"
)

var (
	v4a, v4b = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	v6a, v6b = netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("2001:db8::2")
)

// report encodes and decodes one item, so that what is tested is what the wire carries.
func report(t testing.TB, objects ...Object) *Item {
	t.Helper()
	b, err := (&Message{Type: MessagePCRpt, Objects: objects}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	m := Decode(b)
	if len(m.Errors) > 0 {
		t.Fatal(m.Errors)
	}
	return &m.Items(nil)[0]
}

func lspWith(tlvs ...TLV) *LSP { return &LSP{PLSPID: 1, TLVs: tlvs} }

func numbered(typ uint16) TLVHeader { return TLVHeader{Type: typ} }

func group(typ AssociationType, id uint16, tlvs ...TLV) *Association {
	return &Association{AssociationType: typ, ID: id, Source: v4a, TLVs: tlvs}
}

func leaving(o *Association) *Association {
	o.Remove = true
	return o
}

func bandwidthOf(typ uint8, bytes float32) *Bandwidth {
	return &Bandwidth{ObjectHeader{Class: ClassBandwidth, Type: typ}, bytes}
}

func TestUpdateAttributes(t *testing.T) {
	type reports = [][]Object
	gold := SRPolicyID{100, v4b}
	policy := func() *Association {
		return group(AssociationSRPolicy, 1, &ExtendedAssociationID{SRPolicyID: gold}, &Preference{Preference: 200})
	}
	colored := func(typ AssociationType) Attributes {
		return Attributes{
			Color: some[uint32](100), Preference: some[uint32](200),
			Associations: []AssociationID{{Type: typ, ID: 1, Source: v4a}},
		}
	}
	disjoint := func(id uint16, extended string) AssociationID {
		return AssociationID{Type: 2, ID: id, Source: v4a, ExtendedID: extended}
	}
	cisco := VendorData{Enterprise: 9, TLVs: []TLV{&Color{Color: 100}, &Preference{Preference: 200}}}
	for _, test := range []struct {
		name    string
		reports reports
		want    Attributes
	}{
		{"SR policy", reports{{lspWith(), policy()}, {lspWith()}}, colored(AssociationSRPolicy)},
		{"the first TLV of a type counts", reports{{lspWith(), group(AssociationSRPolicy, 1,
			&ExtendedAssociationID{SRPolicyID: gold}, &Preference{Preference: 200}, &Preference{Preference: 1})}}, colored(AssociationSRPolicy)},
		{"Juniper's SR policy", reports{{lspWith(), group(65505, 1,
			&EarlyPolicyID{numbered(65507), gold}, &Preference{numbered(65509), 200})}}, colored(65505)},
		{"FRR's SR policy", reports{{lspWith(), group(65535, 1,
			&EarlyPolicyID{numbered(60), gold}, &Preference{numbered(63), 200})}}, colored(65535)},
		{"a draft's SR policy", reports{{lspWith(), group(20, 1, &EarlyPolicyInfo{SRPolicyID: gold, Preference: 200})}}, colored(20)},
		{"leaving an SR policy", reports{{lspWith(), policy()}, {lspWith(), leaving(policy())}}, Attributes{Associations: []AssociationID{}}},
		{"Cisco's object", reports{{lspWith(), &VendorInformation{VendorData: cisco}}},
			Attributes{Color: some[uint32](100), Preference: some[uint32](200)}},
		{"Cisco's TLV", reports{{lspWith(&VendorInformationTLV{VendorData: cisco})}},
			Attributes{Color: some[uint32](100), Preference: some[uint32](200)}},
		{"the COLOR TLV, and not that of one path", reports{{lspWith(&Color{Color: 7}), &PathAttrib{TLVs: []TLV{&Color{Color: 8}}}}},
			Attributes{Color: some[uint32](7)}},
		{"the first COLOR TLV counts", reports{{lspWith(&Color{Color: 7}, &Color{Color: 8})}}, Attributes{Color: some[uint32](7)}},
		{"an SR policy's color beats the COLOR TLV", reports{{lspWith(&Color{Color: 7}), policy()}}, colored(AssociationSRPolicy)},

		{"groups add up, and the extended ID tells them apart", reports{
			{lspWith(), group(2, 1), group(2, 2)}, {lspWith(), group(2, 1, &ExtendedAssociationID{ID: []byte("abcd")}), leaving(group(2, 2))},
		}, Attributes{Associations: []AssociationID{disjoint(1, ""), disjoint(1, "abcd")}}},
		{"leaving all groups of a type", reports{{lspWith(), group(1, 1), group(1, 2), group(2, 1)}, {lspWith(), leaving(group(1, 0xffff))}},
			Attributes{Associations: []AssociationID{disjoint(1, "")}}},

		{"a binding stays until it is removed", reports{{lspWith(&PathBinding{Label: 16}, &PathBinding{BindingType: BindingSRv6, SID: v6a})}, {lspWith()}},
			Attributes{BindingLabel: some[uint32](16), BindingSID: v6a}},
		{"a binding removed", reports{
			{lspWith(&PathBinding{Label: 16}, &PathBinding{BindingType: BindingSRv6, SID: v6a})},
			{lspWith(&PathBinding{Label: 16, Remove: true}, &PathBinding{BindingType: BindingSRv6, SID: v6a, Remove: true})},
		}, Attributes{}},
		{"a binding replaced", reports{{lspWith(&PathBinding{Label: 16})}, {lspWith(&PathBinding{Label: 17}, &PathBinding{Label: 16, Remove: true})}},
			Attributes{BindingLabel: some[uint32](17)}},
		{"a request for a binding", reports{{lspWith(&PathBinding{Empty: true})}}, Attributes{}},
		{"Cisco's binding", reports{{lspWith(&EarlyBinding{Label: 1111})}}, Attributes{BindingLabel: some[uint32](1111), EarlyBinding: true}},
		{"an early binding lapses", reports{{lspWith(&EarlyBinding{TLVHeader: numbered(31), Label: 1111})}, {lspWith()}}, Attributes{}},

		{"the requested bandwidth wins", reports{{lspWith(), bandwidthOf(1, 10), bandwidthOf(5, 20), bandwidthOf(2, 30)}},
			Attributes{Bandwidth: some[float32](10)}},
		{"the intended bandwidth follows the actual", reports{{lspWith(), bandwidthOf(1, 10), bandwidthOf(1, 20)}}, Attributes{Bandwidth: some[float32](20)}},
		{"any bandwidth replaces an older one", reports{{lspWith(), bandwidthOf(1, 10)}, {lspWith(), bandwidthOf(5, 20)}},
			Attributes{Bandwidth: some[float32](20)}},
	} {
		t.Run(test.name, func(t *testing.T) {
			var got Attributes
			for _, objects := range test.reports {
				held, before := got.Associations, slices.Clone(got.Associations)
				item := report(t, objects...)
				item.UpdateAttributes(&got)
				if !slices.Equal(held, before) {
					t.Errorf("wrote to the old associations: %v", held)
				}
				if n := testing.AllocsPerRun(10, func() { item.UpdateAttributes(&got) }); n > 0 {
					t.Errorf("%v allocations for a report that changes nothing", n)
				}
			}
			if !reflect.DeepEqual(got, test.want) {
				t.Errorf("got  %+v\nwant %+v", got, test.want)
			}
		})
	}
}

func TestAppendHops(t *testing.T) {
	for _, test := range []struct {
		name, route string
		want        []Hop
	}{
		{"a label goes to the hop before it", "0810001c 0108c000 02012000 03080101 00000010 03080101 00000011",
			[]Hop{{Address: v4a, Label: 16, HasLabel: true}}},
		{"loose, unnumbered and AS", "07100024 8108c000 02012000 040c0000 c0000202 00000007 2004fde8 05080000 00010000", []Hop{
			{Address: v4a, Loose: true}, {Address: v4b, ID: 7, IDKind: IDInterface}, {ID: 65000, IDKind: IDAS}, {ID: 65536, IDKind: IDAS},
		}},
		{"SR", "0710001c 24103001 03e81000 c0000201 c0000202 24080008 00000005",
			[]Hop{{Address: v4b, Label: 16001, HasLabel: true}, {ID: 5, IDKind: IDIndex}}},
		{"early SR", "07100010 050c1001 03e81000 c0000202", []Hop{{Address: v4b, Label: 16001, HasLabel: true}}},
		{"early SR, recorded", "0810000c 06080009 03e81000", []Hop{{Label: 16001, HasLabel: true}}},
		{"early SR, recorded under the ERO's number", "0810000c 05080009 03e81000", []Hop{{Label: 16001, HasLabel: true}}},
		{"SRv6", "0710002c 28282000 00000001 20010db8 00000000 00000000 00000001 20010db8 00000000 00000000 00000002",
			[]Hop{{SID: v6a, Address: v6b}}},
		{"a path key and an unknown subobject", "07100010 40080009 c0000201 63040000",
			[]Hop{{ID: 9, IDKind: IDPathKey}, {ID: 99, IDKind: IDSubobject}}},
		{"attributes and protection are no hops, readable or not", "08100020 0108c000 02012000 05080000 01000000 05040000 25080001 80000002",
			[]Hop{{Address: v4a}}},
		{"exclusions and attributes are no hops", "07100014 21040000 23040000 0108c000 02012000", []Hop{{Address: v4a}}},
	} {
		route, _, _ := routeOf(Decode(messageOf(t, MessagePCRpt, test.route)).Objects[0])
		if got := AppendHops(nil, route); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %+v, want %+v", test.name, got, test.want)
		}
	}
}
