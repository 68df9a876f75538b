package pcep

import (
	"bytes"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"
)

func routeIn(o Object) ([]Subobject, PackedRoute) {
	r, _ := RouteOf(o)
	return r.Subobjects, r.Packed
}

// checkPacked holds the packed form of a message to the plain one: no reader may be able to tell them apart.
func checkPacked(t testing.TB, plain *Message) {
	t.Helper()
	packed := (&Decoder{Pack: true}).Decode(plain.Raw)
	if got, err := packed.Append(nil); err != nil || !bytes.Equal(got, plain.Raw) {
		t.Fatalf("packed, Append gave %x, %v\nwant %x", got, err, plain.Raw)
	}
	if got, want := fmt.Sprint(packed.Errors), fmt.Sprint(plain.Errors); got != want {
		t.Fatalf("packed, %x has the errors %s, want %s", plain.Raw, got, want)
	}
	packed.Walk(ranges{t, plain.Raw})
	for i, o := range packed.Objects {
		subobjects, route := routeIn(o)
		if route == nil {
			continue
		}
		want, _ := routeIn(plain.Objects[i])
		if got, want := route.AppendHops(nil), AppendHops(nil, want); len(subobjects) > 0 || !slices.Equal(got, want) {
			t.Fatalf("%x has the hops %v, want %v", []byte(route), got, want)
		}
		if got, want := valuesOf(&Message{Objects: []Object{o}}), valuesOf(&Message{Objects: plain.Objects[i : i+1]}); !reflect.DeepEqual(got, want) {
			t.Fatalf("%x is walked as\n%v, want\n%v", []byte(route), got, want)
		}
	}
}

func TestOnlyPlainRoutesArePacked(t *testing.T) {
	r2, r6 := netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("2001:db8::6")
	for _, tc := range []struct {
		name, object string
		hops         []Hop // nil if it is not to be packed
		segments     int
	}{
		{"a loose IPv4 and a strict IPv6 hop", "07100020 8108c000 02022000 02142001 0db80000 00000000 00000000 00068000",
			[]Hop{{Address: r2, Loose: true}, {Address: r6}}, 0},
		{"a recorded hop with both of its labels", "0810001c 0108c000 02022000 03088001 00000063 03080001 00002329",
			[]Hop{{Address: r2, Label: 9001, HasLabel: true}}, 0},
		{"a bare label and an adjacency", "0710001c 24080009 03e81000 24103001 05dc1000 c0000201 c0000202",
			[]Hop{{Label: 16001, HasLabel: true}, {Address: r2, Label: 24001, HasLabel: true}}, 2},
		{"a reserved label", "0710000c 24080009 00003000", nil, 0},
		{"an index for a SID", "0710000c 24080008 00000007", nil, 0},
		{"a segment after an address", "07100014 0108c000 02022000 24080009 03e81000", nil, 0},
		{"an unnumbered interface", "07100010 040c0000 c0000202 00000005", nil, 0},
		{"the L bit in a recorded route", "0810000c 8108c000 02022000", nil, 0},
		{"a hop that is cut short", "07100010 0108c000 02022000 0108c000", nil, 0},
	} {
		object := unhex(t, tc.object)
		b := append([]byte{0x20, 0x0a, 0, byte(HeaderLength + len(object))}, object...)
		_, route := routeIn((&Decoder{Pack: true}).Decode(b).Objects[0])
		if got := route.AppendHops(nil); !slices.Equal(got, tc.hops) || route.Segments() != tc.segments {
			t.Errorf("%s: packed as %v with %d segments, want %v with %d", tc.name, got, route.Segments(), tc.hops, tc.segments)
		}
		checkLossless(t, b)
	}
}

// BenchmarkRoutes shows what packing saves a reader that wants only the hops.
func BenchmarkRoutes(b *testing.B) {
	const routes, hopsEach = 32, 8
	m := &Message{Type: MessagePCRpt}
	for range routes {
		route := new(ERO)
		for i := range byte(hopsEach) {
			route.Subobjects = append(route.Subobjects, &Prefix{Address: netip.AddrFrom4([4]byte{192, 0, 2, i}), PrefixLength: 32})
		}
		m.Objects = append(m.Objects, route)
	}
	raw, err := m.Append(nil)
	if err != nil {
		b.Fatal(err)
	}
	for _, pack := range []bool{false, true} {
		b.Run(fmt.Sprint("pack=", pack), func(b *testing.B) {
			d, hops := Decoder{Pack: pack}, []Hop(nil)
			for b.Loop() {
				hops = hops[:0]
				for _, o := range d.Decode(raw).Objects {
					route, _ := RouteOf(o)
					hops = route.AppendHops(hops)
				}
			}
			if len(hops) != routes*hopsEach {
				b.Fatalf("%d hops", len(hops))
			}
		})
	}
}
