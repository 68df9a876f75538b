package speaker

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// ParseSource reads ADDRESS, ADDRESS:PORT or :PORT, for [Dial]. Empty text leaves both to the system.
func ParseSource(text string) (netip.AddrPort, error) {
	if a, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil || text == "" {
		return netip.AddrPortFrom(a, 0), nil
	}
	if port, err := strconv.ParseUint(strings.TrimPrefix(text, ":"), 10, 16); err == nil {
		return netip.AddrPortFrom(netip.Addr{}, uint16(port)), nil
	}
	source, err := netip.ParseAddrPort(text)
	if err != nil {
		return source, fmt.Errorf("%q: want ADDRESS, ADDRESS:PORT or :PORT", text)
	}
	return source, nil
}

// WithPort returns HOST:PORT, with the port of PCEP if text has none. An address to dial needs both a host and a port above zero.
func WithPort(text string, dials bool) (string, error) {
	if text == "" {
		return "", nil
	}
	name, port, err := net.SplitHostPort(text)
	if err != nil {
		name, port = strings.Trim(text, "[]"), strconv.Itoa(pcep.Port)
	}
	n, err := strconv.ParseUint(port, 10, 16)
	_, notAddress := netip.ParseAddr(name)
	if err != nil || dials && (n == 0 || name == "") || notAddress != nil && strings.ContainsAny(name, ":/ ") {
		return "", fmt.Errorf("%q: want a host or an address, and perhaps a port, such as 127.0.0.1, [::1]:4189 or pce.lab:4189", text)
	}
	return net.JoinHostPort(name, port), nil
}
