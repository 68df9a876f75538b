package build_test

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

var root, a, b = netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.3"), netip.MustParseAddr("10.0.0.4")

func hops(t *testing.T, text string) []pcep.Hop {
	t.Helper()
	path, err := build.ParseHops(text)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// The bytes are worked out from the RFCs' figures. Spaces part the objects.
func TestBytes(t *testing.T) {
	path := build.LSP{PLSPID: 1, Flags: build.Delegate, Status: pcep.StatusUp, Root: root, Leaves: []build.Leaf{
		{Address: a, Intended: hops(t, "~10.0.0.3"), Recorded: hops(t, "10.0.0.3=17")},
	}}
	tree := build.LSP{PLSPID: 1, Flags: build.P2MP | build.Compressed, Root: root, Leaves: []build.Leaf{
		{Address: a, Status: pcep.StatusUp, Intended: hops(t, "10.0.0.2 10.0.0.3")},
		{Address: b, Status: pcep.StatusUp, Intended: hops(t, "10.0.0.2 10.0.0.4")},
	}}
	prune := build.LSP{PLSPID: 1, Flags: build.P2MP, Root: root, Leaves: []build.Leaf{{Address: a, Type: pcep.LeafRemove}, {Address: b, Type: pcep.LeafRemove}}}
	policy := build.LSP{PLSPID: 9, Name: "x", Setup: pcep.SetupSR, Root: root, Leaves: []build.Leaf{{Address: a, Intended: hops(t, "16")}}}
	update := pcep.NewItem(pcep.MessagePCUpd, build.Update(7, path).Objects)
	const srp, paths = "2110000c0000000000000007", "0710001401080a000002200001080a0000032000 1d10001401080a000002200001080a0000042000"
	for name, tt := range map[string]struct {
		m    build.Message
		want string
	}{
		"Open": {
			build.Open(build.Offer{Keepalive: 30, DeadTimer: 120, SID: 1, Can: build.Stateful | build.StatefulP2MP}),
			"20010014 01100010201e7801 00100004000001c5",
		},
		"Keepalive":   {build.Keepalive(), "20020004"},
		"Close":       {build.Close(2), "2007000c 0f10000800000002"},
		"end of sync": {build.EndOfSync(), "200a0024 2010001c00000000 0012001000000000000000000000000000000000 07100004"},
		"report": {
			build.Report(7, path),
			"200a0038 " + srp + " 2010000800001011 0710000c81080a0000032000 0810001401080a00000320000308000100000011",
		},
		"tree report": {
			build.Report(7, tree),
			"200a005c " + srp + " 2010000800001500 04320014000000040a0000010a0000030a000004 2910000800000001 " + paths,
		},
		"prune": {build.Update(7, prune), "200b0030 " + srp + " 2010000800001100 04320014000000020a0000010a0000030a000004 07100004"},
		"create": {
			build.Create(7, policy),
			"200c0040 211000140000000000000007001c000400000001 20100010000000000011000178000000 0412000c0a0000010a000003 0710000c2408000900010000",
		},
		"delete": {build.Delete(7, build.LSP{PLSPID: 1}), "200c0018 2110000c0000000100000007 2010000800001000"},
		"cleanup": {
			build.Cleanup(7, build.LSP{PLSPID: 1}, build.Label{CCID: 5, Value: 1000, Out: true, Hop: pcep.Hop{Address: a}}),
			"200c0038 211000140000000100000007001c000400000002 2010000800001000 2c1000180000000500000001003e8000002700040a000003",
		},
		"request": {build.Request(7, build.LSP{Root: root, Leaves: []build.Leaf{{Address: a}}}), "2003001c 0212000c0000000000000007 0412000c0a0000010a000003"},
		"reply":   {build.Reply(7, tree), "2004004c 0212000c0000180000000007 04320014000000010a0000010a0000030a000004 " + paths},
		"no path": {build.NoPath(7, build.LSP{}), "20040018 0212000c0000000000000007 0310000800000000"},
		"refusal": {build.Refuse(&update, pcep.ErrorCode{Type: 19, Value: 1}), "20060020 " + srp + " 0d10000800001301 2010000800001000"},
	} {
		got, err := tt.m.Bytes()
		if want := strings.ReplaceAll(tt.want, " ", ""); err != nil || hex.EncodeToString(got) != want {
			t.Errorf("%s: got %v and\n%x, want\n%s", name, err, got, want)
		}
	}
}

func TestRouteUndoesAppendHops(t *testing.T) {
	sid := netip.MustParseAddr("2001:db8::1")
	for setup, path := range map[pcep.SetupType][]pcep.Hop{
		pcep.SetupRSVPTE: append(hops(t, "10.0.0.2=17 ~2001:db8::2"), pcep.Hop{Address: a, ID: 4, IDKind: pcep.IDInterface}, pcep.Hop{ID: 64500, IDKind: pcep.IDAS}),
		pcep.SetupSR:     append(hops(t, "16001 16002@10.0.0.2 10.0.0.3"), pcep.Hop{ID: 7, IDKind: pcep.IDIndex}),
		pcep.SetupSRv6:   {{SID: sid}, {SID: sid, Address: sid}, {Address: sid}},
	} {
		data, err := build.New(pcep.MessagePCRep, &pcep.ERO{Subobjects: build.Route(path, setup, false)}).Bytes()
		if err != nil {
			t.Fatal(err)
		}
		if got := pcep.AppendHops(nil, pcep.Find[*pcep.ERO](pcep.Decode(data).Objects).Subobjects); !reflect.DeepEqual(got, path) {
			t.Errorf("%v: got %v, want %v", setup, got, path)
		}
	}
}

func TestAttributesReadBack(t *testing.T) {
	want := pcep.Attributes{Associations: []pcep.AssociationID{{Type: pcep.AssociationSRPolicy, ID: 1, Source: root}, {Type: 2, ID: 9, Source: root, ExtendedID: "abcd"}}}
	want.Bandwidth.Value, want.Color.Value, want.Preference.Value, want.BindingLabel.Value = 1000, 7, 200, 1001
	want.Bandwidth.Set, want.Color.Set, want.Preference.Set, want.BindingLabel.Set = true, true, true, true
	data, err := build.Report(0, build.LSP{PLSPID: 1, Attributes: want}).Bytes()
	if err != nil {
		t.Fatal(err)
	}
	var got pcep.Attributes
	pcep.Decode(data).Items(nil)[0].UpdateAttributes(&got)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestALargeTreeIsCutIntoFragments(t *testing.T) {
	const leaves = 6000
	tree := build.LSP{PLSPID: 1, Flags: build.P2MP, Root: root}
	for leaf := b; len(tree.Leaves) < leaves; leaf = leaf.Next() {
		tree.Leaves = append(tree.Leaves, build.Leaf{Address: leaf, Intended: []pcep.Hop{{Address: leaf}}})
	}
	m := build.Report(0, tree)
	if _, err := m.Bytes(); !errors.Is(err, pcep.ErrTooLong) {
		t.Errorf("in one piece: %v", err)
	}
	bySize, sizeErr := m.Split(pcep.MaxLength)
	byCount, countErr := m.Fragments(2500)
	if sizeErr != nil || countErr != nil || len(bySize) != 2 || len(byCount) != 3 {
		t.Fatalf("%d (%v) and %d (%v) fragments, want 2 and 3", len(bySize), sizeErr, len(byCount), countErr)
	}
	for _, fragments := range [][][]byte{bySize, byCount} {
		total := 0
		for i, data := range fragments {
			item := pcep.Decode(data).Items(nil)[0]
			n := len(pcep.Find[*pcep.P2MPEndPoints](item.Objects).Leaves)
			total += n
			if item.Fragment() != (i < len(fragments)-1) || len(item.Objects) != 4+n {
				t.Errorf("fragment %d has F=%v, %d leaves and %d objects", i, item.Fragment(), n, len(item.Objects))
			}
		}
		if total != leaves {
			t.Errorf("%d leaves, want %d", total, leaves)
		}
	}
}

func TestBadValuesAreErrors(t *testing.T) {
	if _, err := build.Report(0, build.LSP{PLSPID: 1 << 20}).Split(pcep.MaxLength); err == nil {
		t.Error("a PLSP-ID of 21 bits was encoded")
	}
	if _, err := build.Keepalive().Fragments(0); err == nil {
		t.Error("fragments without leaves were made")
	}
	for _, text := range []string{"pe1", "1048576", "10.0.0.1=", "@10.0.0.1", "16@", "10.0.0", "~", "-1"} {
		if _, err := build.ParseHops("10.0.0.2 " + text); err == nil || !strings.Contains(err.Error(), `"`+text+`"`) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}
