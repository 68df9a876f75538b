package paths

import (
	"net/netip"
	"reflect"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

func TestEveryFieldOfAHopTellsPathsApart(t *testing.T) {
	var maker maker
	plain := maker.extend(Path{}, make([]pcep.Hop, 1), false)
	for i := range reflect.TypeFor[pcep.Hop]().NumField() {
		hops := make([]pcep.Hop, 1)
		switch field := reflect.ValueOf(&hops[0]).Elem().Field(i); field.Kind() {
		case reflect.Bool:
			field.SetBool(true)
		case reflect.Struct:
			field.Set(reflect.ValueOf(netip.IPv6Loopback()))
		default:
			field.SetUint(1)
		}
		if p := maker.extend(Path{}, hops, false); p.Equal(plain) || plain.has(hops) || !p.has(hops) || p.Last() != hops[0] {
			t.Errorf("%+v is taken for the zero hop, or not for itself", hops[0])
		}
	}
}

func TestAPathKeepsNoPointerToItsHops(t *testing.T) {
	for _, address := range []string{"0.0.0.0", "192.0.2.1", "::ffff:192.0.2.1", "2001:db8::1"} {
		want := pcep.Hop{Address: netip.MustParseAddr(address), Label: 16, HasLabel: true}
		hops := []pcep.Hop{want}
		p := new(maker).extend(Path{}, hops, false)
		clear(hops)
		if p.Last() != want {
			t.Errorf("got %+v, want %+v", p.Last(), want)
		}
	}
}
