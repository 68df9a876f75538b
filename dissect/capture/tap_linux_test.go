package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pcepscope/pcepscope/samples/lab"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// cable makes a veth pair, and returns a function that sends a frame to arrive at name.
func cable(t *testing.T, name string) (send func(frame []byte)) {
	t.Helper()
	_ = os.WriteFile("/proc/sys/net/ipv6/conf/default/disable_ipv6", []byte("1"), 0) // keeps the link quiet
	far := name + "far"
	lab.IP(t, fmt.Sprintf("link add name %s mtu 65535 type veth peer name %s mtu 65535", name, far), "link set "+name+" up", "link set "+far+" up")
	awaitCarrier(t, name, far)
	fd := must(unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0))
	t.Cleanup(func() { _ = unix.Close(fd) })
	to := &unix.SockaddrLinklayer{Ifindex: must(net.InterfaceByName(far)).Index}
	return func(frame []byte) {
		if err := unix.Sendto(fd, frame, 0, to); err != nil {
			t.Fatal(err)
		}
	}
}

func awaitCarrier(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		lab.Await(t, "a carrier", func() bool { return must(net.InterfaceByName(name)).Flags&net.FlagRunning != 0 })
	}
}

func startTap(t *testing.T, opts TapOptions) *Tap {
	t.Helper()
	opts.Ports = append([]uint16{4189}, opts.Ports...)
	if opts.Buffer == 0 {
		opts.Buffer = 16 << 20
	}
	tap, err := OpenTap(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tap.Close() })
	return tap
}

// rest stops a tap, and returns what it or a file has left.
func rest(t *testing.T, src Source) (packets collected, news string) {
	t.Helper()
	if tap, ok := src.(*Tap); ok {
		tap.Stop()
	}
	for p := new(Packet); ; {
		err := src.Next(p)
		switch _, damaged := errors.AsType[*Damage](err); {
		case damaged:
			news += err.Error() + "\n"
		case errors.Is(err, io.EOF):
			return packets, news
		case err != nil:
			t.Fatal(err)
		case !p.Idle:
			_ = packets.WritePacket(p)
		}
	}
}

func sameFrames(a, b []Packet) bool {
	return slices.EqualFunc(a, b, func(a, b Packet) bool { return bytes.Equal(a.Data, b.Data) && a.Length == b.Length && a.Link == b.Link })
}

func TestTapKeepsEveryEncapsulation(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	send := cable(t, "mirror")
	files := []string{"../internal/igp/testdata/synthetic.pcapng"}
	for _, name := range strings.Fields(`link-ethernet link-vlan link-qinq link-mpls link-gre link-erspan2 link-erspan3
		link-vxlan ip-fragments ip6-fragments ip6-options tcp-md5`) {
		files = append(files, filepath.Join("../../samples/testdata/capture", name+".pcap"))
	}
	for _, file := range files {
		want, _ := rest(t, must(Open(file)))
		// What arrives has had its outer tag taken off; what leaves has not.
		wide := startTap(t, TapOptions{Interfaces: []string{"mirror"}, Promiscuous: true})
		narrow := startTap(t, TapOptions{Interfaces: []string{"mirror"}, Narrow: true})
		leaving := startTap(t, TapOptions{Interfaces: []string{"mirrorfar"}})
		for _, p := range want {
			send(p.Data)
		}
		for name, tap := range map[string]*Tap{"wide": wide, "narrow": narrow, "leaving": leaving} {
			if got, news := rest(t, tap); len(want) == 0 || !sameFrames(got, want) || news != "" {
				t.Errorf("%s, %s: %d packets that are not the %d sent; %s", file, name, len(got), len(want), news)
			}
			_ = tap.Close()
		}
	}
}

func TestKernelFilter(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	send := cable(t, "mirror")
	segment := func(client, server, data string) []byte {
		var c collected
		_ = converse(t, &c, client, server).Send(0, writeTime, []byte(data))
		return c[0].Data
	}
	protocol := func(number byte) []byte {
		frame := segment("192.0.2.1:4189", "192.0.2.2:4189", "x")
		frame[14+9] = number
		return frame
	}
	var manyPorts []uint16
	for port := range uint16(maxLearnedPorts) {
		manyPorts = append(manyPorts, 1000+port)
	}
	for _, c := range []struct {
		name  string
		frame []byte
		ports []uint16
		want  uint32
	}{
		{"UDP", protocol(protoUDP), nil, 0},
		{"ICMP", protocol(1), nil, 0},
		{"other TCP", segment("192.0.2.1:50000", "192.0.2.2:80", "GET /"), nil, 1},
		{"other TCP, narrowed", segment("192.0.2.1:50000", "192.0.2.2:80", "GET /"), manyPorts, 0},
		{"other TCP over IPv6, narrowed", segment("[2001:db8::1]:50000", "[2001:db8::2]:80", "GET /"), manyPorts, 0},
		{"a message on another port", segment("192.0.2.1:50000", "192.0.2.2:80", anOpen), manyPorts, 1},
		{"a message over IPv6", segment("[2001:db8::1]:50000", "[2001:db8::2]:80", anOpen), manyPorts, 1},
		{"from the last of many ports", segment("[2001:db8::1]:1255", "[2001:db8::2]:50000", "x"), manyPorts, 1},
	} {
		tap := startTap(t, TapOptions{Interfaces: []string{"mirror"}, Ports: c.ports, Narrow: c.ports != nil})
		send(c.frame)
		if rest(t, tap); tap.device.(*socket).passed != c.want {
			t.Errorf("%s: the kernel passed %d packets", c.name, tap.device.(*socket).passed)
		}
	}
}

func TestTapChoosesInterfaces(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	var frames collected
	_ = converse(t, &frames, "192.0.2.1:4189", "192.0.2.2:4189").Handshake(writeTime)
	senders := []func([]byte){cable(t, "one"), cable(t, "two"), cable(t, "three")}
	two := startTap(t, TapOptions{Interfaces: []string{"three", "one", "one"}, Promiscuous: true})
	all := startTap(t, TapOptions{Interfaces: []string{AnyInterface}})
	for name, want := range map[string]string{"one": "promiscuity 1", "two": "promiscuity 0"} {
		if out := must(exec.Command("ip", "-details", "link", "show", name).Output()); !bytes.Contains(out, []byte(want)) {
			t.Errorf("want %s: %s", want, out)
		}
	}
	for i, send := range senders {
		send(frames[i].Data)
	}
	if got, _ := rest(t, two); !sameFrames(got, []Packet{frames[0], frames[2]}) {
		t.Errorf("two interfaces gave %d packets", len(got))
	}
	if got, _ := rest(t, all); len(got) != 6 {
		t.Errorf("both ends of three cables gave %d packets", len(got))
	}
}

func TestTapOnAnInterfaceWithoutEthernet(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	tun, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Skip("needs /dev/net/tun")
	}
	request := must(unix.NewIfreq("vpn"))
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(tun, unix.TUNSETIFF, request); err != nil {
		t.Fatal(err)
	}
	lab.IP(t, "link set vpn up")
	tap := startTap(t, TapOptions{Interfaces: []string{"vpn"}, Promiscuous: true})
	var frames collected
	_ = converse(t, &frames, "192.0.2.1:4189", "192.0.2.2:4189").Send(0, writeTime, []byte(anOpen))
	must(unix.Write(tun, frames[0].Data[14:]))

	got, _ := rest(t, tap)
	if d := new(Decoder); len(got) != 1 || got[0].Link != LinkLinuxSLL2 || d.Decode(&got[0]) != ContentTCP || string(d.Segment.Data) != anOpen {
		t.Errorf("got %+v", got)
	}
}

func TestTapAccountsForEveryDrop(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	send := cable(t, "mirror")
	tap := startTap(t, TapOptions{Interfaces: []string{"mirror"}, Buffer: 1 << 20})
	var frames collected
	_ = converse(t, &frames, "192.0.2.1:4189", "192.0.2.2:4189").Send(0, writeTime, make([]byte, 4<<20))
	for _, p := range frames {
		send(p.Data)
	}
	during := nextDamage(t, tap)
	_, later := rest(t, tap)
	stats := tap.Stats()
	if stats.Seen+stats.Dropped != len(frames) || !strings.Contains(during, fmt.Sprintf("dropped %d packets", stats.Dropped)) || later != "" {
		t.Errorf("of %d packets: %+v; it said %q, and then %q", len(frames), stats, during, later)
	}
}

func nextDamage(t *testing.T, tap *Tap) string {
	t.Helper()
	for p, start := new(Packet), time.Now(); time.Since(start) < lab.Patience; {
		if err := tap.Next(p); err != nil {
			return err.Error()
		}
	}
	return "nothing"
}

func TestTapFollowsItsInterface(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	send := cable(t, "mirror")
	tap := startTap(t, TapOptions{Interfaces: []string{"mirror"}})
	expect := func(command, want string) {
		lab.IP(t, command)
		lab.Await(t, want, func() bool { return strings.Contains(nextDamage(t, tap), want) }) // it may pass through other states
	}
	expect("link set mirrorfar down", "mirror has no carrier")
	expect("link set mirror down", "mirror went down; the tap resumes after: ip link set mirror up")
	for name, want := range map[string]string{"mirror": "bring it up with", "eth7": `"eth7"; choose from any, lo, `} {
		if _, err := OpenTap(TapOptions{Interfaces: []string{name}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("opening %s: %v", name, err)
		}
	}
	lab.IP(t, "link set mirrorfar up")
	expect("link set mirror up", "mirror is up again")
	awaitCarrier(t, "mirrorfar")
	var frames collected
	_ = converse(t, &frames, "192.0.2.1:4189", "192.0.2.2:4189").Send(0, writeTime, []byte(anOpen))
	lab.Await(t, "a packet after the pause", func() bool {
		send(frames[0].Data)
		var p Packet
		return tap.Next(&p) == nil && !p.Idle
	})
	expect("link delete mirror", "mirror was removed")
	if got := nextDamage(t, tap); got != io.EOF.Error() {
		t.Errorf("without an interface: %s", got)
	}
}

func TestTapAwaitsARemovedInterface(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	cable(t, "mirror")
	tap := startTap(t, TapOptions{Interfaces: []string{"mirror"}, Await: true, Promiscuous: true})
	lab.IP(t, "link delete mirror")
	lab.Await(t, "word of the removal", func() bool {
		d, ok := errors.AsType[*Damage](tap.Next(new(Packet)))
		return ok && d.LinkDown && strings.Contains(d.Text, "the tap waits for it")
	})
	send := cable(t, "mirror")
	var frames collected
	_ = converse(t, &frames, "192.0.2.1:4189", "192.0.2.2:4189").Send(0, writeTime, []byte(anOpen))
	lab.Await(t, "a packet on the new interface", func() bool {
		send(frames[0].Data)
		var p Packet
		return tap.Next(&p) == nil && !p.Idle
	})
}

func TestQuietTapTellsTheTimeAndCanBeClosed(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	tap := startTap(t, TapOptions{Interfaces: []string{"lo"}})
	later := time.Now().Add(2 * tapInterval)
	lab.Await(t, "time to pass", func() bool {
		var p Packet
		return tap.Next(&p) == nil && p.Idle && p.Time.After(later)
	})
	go tap.Close()
	if got := nextDamage(t, tap); got != io.EOF.Error() {
		t.Errorf("after Close: %s", got)
	}
}
