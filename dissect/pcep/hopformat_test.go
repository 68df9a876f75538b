package pcep

import (
	"net/netip"
	"testing"
)

func TestHopFormat(t *testing.T) {
	router, sid := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::5")
	labeled := Hop{Address: router, Label: 16003, HasLabel: true}
	names := func(a netip.Addr) string { return map[netip.Addr]string{router: "berlin"}[a] }
	for _, c := range []struct {
		format HopFormat
		hop    Hop
		want   string
	}{
		{HopFormat{}, labeled, "192.0.2.1"},
		{HopFormat{Name: names}, labeled, "berlin"},
		{HopFormat{Segments: true}, labeled, "16003"},
		{HopFormat{Full: true}, labeled, "192.0.2.1=16003"},
		{HopFormat{}, Hop{HasLabel: true, Loose: true}, "~0"},
		{HopFormat{Name: names}, Hop{Address: router, SID: sid}, "2001:db8::5"},
		{HopFormat{}, Hop{ID: 7, IDKind: IDIndex}, "index-7"},
		{HopFormat{}, Hop{ID: 64500, IDKind: IDAS}, "AS64500"},
		{HopFormat{}, Hop{ID: 99, IDKind: IDSubobject}, "?"},
		{HopFormat{Full: true}, Hop{Address: router, ID: 5, IDKind: IDInterface, Loose: true}, "~192.0.2.1=interface-5"},
		{HopFormat{Full: true}, Hop{}, ""},
	} {
		if got := c.format.Text(c.hop); got != c.want {
			t.Errorf("%+v: got %q, want %q", c.hop, got, c.want)
		}
	}
}
