package capture

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A socket is the device of Linux: one packet socket for all the interfaces of a tap.
type socket struct {
	ring
	fd    int
	links []watched // the interfaces that were named
	only  []int     // the indexes that the filter passes; nil for all
	ports []uint16  // that the filter passes; nil for all

	promiscuous, await bool

	passed uint32 // packets put in the ring
	lost   int
}

// A watched is an interface, as it was when last looked at.
type watched struct {
	net.Interface
	trouble string
}

func openDevice(opts TapOptions) (device, error) {
	s := &socket{promiscuous: opts.Promiscuous, await: opts.Await}
	if err := s.find(opts.Interfaces); err != nil {
		return nil, err
	}
	var err error
	// With protocol 0 nothing arrives before the filter and the ring are in place.
	if s.fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0); err != nil {
		return nil, refusal(opts.Interfaces[0], err)
	}
	if err := s.start(opts); err != nil {
		_ = s.close() // the first error is the one that matters
		return nil, err
	}
	return s, nil
}

func (s *socket) find(names []string) error {
	all, err := net.Interfaces()
	if err != nil {
		return fmt.Errorf("cannot list the interfaces: %w", err)
	}
	for _, name := range names {
		switch i := slices.IndexFunc(all, func(l net.Interface) bool { return l.Name == name }); {
		case name == AnyInterface:
		case i < 0:
			return unknownInterface(name, all)
		case all[i].Flags&net.FlagUp == 0:
			return fmt.Errorf("interface %s is down; bring it up with: ip link set %[1]s up", name)
		case !slices.Contains(s.only, all[i].Index):
			s.links, s.only = append(s.links, watched{Interface: all[i]}), append(s.only, all[i].Index)
		}
	}
	if slices.Contains(names, AnyInterface) {
		s.only = nil
	}
	return nil
}

func unknownInterface(name string, all []net.Interface) error {
	const most = 8
	names := []string{AnyInterface}
	for _, l := range all[:min(len(all), most)] {
		names = append(names, l.Name)
	}
	if len(all) > most {
		names = append(names, "...")
	}
	return fmt.Errorf("no interface is named %q; choose from %s (pcepscope interfaces lists them)", name, strings.Join(names, ", "))
}

func refusal(name string, err error) error {
	if !errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("cannot tap %s: %w; pipe the packets in instead: tcpdump -U -w - -i %[1]s | pcepscope decode -", name, err)
	}
	program, pathErr := os.Executable()
	if pathErr != nil {
		program = os.Args[0]
	}
	return fmt.Errorf("cannot tap %s: %w; use sudo, or give the permission once: sudo setcap cap_net_raw+ep %s", name, err, program)
}

func (s *socket) start(opts TapOptions) error {
	if err := s.open(s.fd, opts.Buffer); err != nil {
		return fmt.Errorf("cannot get a buffer of %d MiB from the kernel: %w; try a smaller one", opts.Buffer>>20, err)
	}
	var ports []uint16
	if opts.Narrow {
		ports = append([]uint16{}, opts.Ports...)
	}
	if err := s.filter(ports); err != nil {
		return err
	}
	for _, l := range s.links {
		if err := s.makePromiscuous(&l.Interface); err != nil {
			return err
		}
	}
	return s.bind()
}

// makePromiscuous is undone by the kernel when the socket closes, however the process ends.
func (s *socket) makePromiscuous(l *net.Interface) error {
	if !s.promiscuous || l.Flags&net.FlagLoopback != 0 {
		return nil
	}
	request := &unix.PacketMreq{Ifindex: int32(l.Index), Type: unix.PACKET_MR_PROMISC}
	if err := unix.SetsockoptPacketMreq(s.fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, request); err != nil {
		return fmt.Errorf("cannot make %s promiscuous: %w", l.Name, err)
	}
	return nil
}

func (s *socket) bind() error {
	address := &unix.SockaddrLinklayer{Protocol: networkOrder(unix.ETH_P_ALL)}
	if len(s.only) == 1 { // spares the kernel the other interfaces' packets
		address.Ifindex = s.only[0]
	}
	return os.NewSyscallError("binding the tap", unix.Bind(s.fd, address))
}

func (s *socket) filter(ports []uint16) error {
	s.ports = ports
	return os.NewSyscallError("setting the tap's filter", kernelFilter(s.only, ports).attach(s.fd))
}

func (s *socket) wait() error {
	fds := []unix.PollFd{{Fd: int32(s.fd), Events: unix.POLLIN}}
	if _, err := unix.Poll(fds, int(tapInterval.Milliseconds())); err != nil && !errors.Is(err, unix.EINTR) {
		return os.NewSyscallError("waiting for packets", err)
	}
	if fds[0].Revents&unix.POLLERR != 0 { // the interface went down; asking clears the error
		_, _ = unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_ERROR)
	}
	return nil
}

func (s *socket) shut() {
	const mostWaits = 200
	_ = passNone().attach(s.fd) // if it fails, the tap ends at the first lull
	for range mostWaits {
		s.dropped() // brings s.passed up to date
		if int32(s.passed-s.taken-s.unread()) <= 0 {
			return
		}
		time.Sleep(tapLatency / 5)
	}
}

func (s *socket) dropped() int {
	// Each call returns the counts since the last.
	if stats, err := unix.GetsockoptTpacketStatsV3(s.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
		s.passed += stats.Packets - stats.Drops
		s.lost += int(stats.Drops)
	}
	return s.lost
}

const (
	linkGone    = "%s was removed; start the tap again when it is back"
	linkAwaited = "%s was removed; the tap waits for it to come back"
)

func (s *socket) changes() (damage []*Damage, left bool) {
	for i := range s.links {
		l := &s.links[i]
		trouble := s.trouble(l.Index)
		if trouble == linkGone && s.await {
			trouble = s.reattach(l)
		}
		switch trouble {
		case l.trouble:
		case "":
			damage = append(damage, &Damage{Text: l.Name + " is up again; what it carried in between is missing"})
		default:
			damage = append(damage, &Damage{Text: fmt.Sprintf(trouble, l.Name), LinkDown: true})
		}
		l.trouble, left = trouble, left || trouble != linkGone
	}
	return damage, left || s.only == nil
}

// reattach takes up the interface that now has the name of a removed one, and returns its trouble.
// The removal is reported first, however soon the name is back.
func (s *socket) reattach(l *watched) string {
	if l.trouble != linkAwaited {
		return linkAwaited
	}
	found, err := net.InterfaceByName(l.Name)
	if err != nil {
		return linkAwaited
	}
	replace := func(from, to int) {
		if i := slices.Index(s.only, from); i >= 0 {
			s.only[i] = to
		}
	}
	replace(l.Index, found.Index)
	if s.filter(s.ports) != nil || s.makePromiscuous(found) != nil || s.bind() != nil {
		replace(found.Index, l.Index) // it has gone again, and the next check tries anew
		return linkAwaited
	}
	l.Interface = *found
	return s.trouble(l.Index)
}

// trouble returns a format for the interface's name if it can carry no packets.
func (s *socket) trouble(index int) string {
	request, _ := unix.NewIfreq("") // only a long name fails
	request.SetUint32(uint32(index))
	switch {
	case unix.IoctlIfreq(s.fd, unix.SIOCGIFNAME, request) != nil || unix.IoctlIfreq(s.fd, unix.SIOCGIFFLAGS, request) != nil:
		return linkGone
	case request.Uint16()&unix.IFF_UP == 0:
		return "%s went down; the tap resumes after: ip link set %[1]s up"
	case request.Uint16()&unix.IFF_RUNNING == 0:
		return "%s has no carrier; check the cable and the far end, while the tap waits"
	}
	return ""
}

func (s *socket) close() error {
	var err error
	if s.memory != nil {
		err = unix.Munmap(s.memory)
	}
	return errors.Join(err, unix.Close(s.fd))
}
