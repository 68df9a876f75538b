package speaker

import (
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

// signSegments sets one key for every peer, since a listener can't know who will call.
func signSegments(fd uintptr, ipv6 bool, key []byte) error {
	sig := unix.TCPMD5Sig{Flags: unix.TCP_MD5SIG_FLAG_PREFIX, Keylen: uint16(len(key))}
	copy(sig.Key[:], key)
	set := func() error {
		if err := unix.SetsockoptTCPMD5Sig(int(fd), unix.IPPROTO_TCP, unix.TCP_MD5SIG_EXT, &sig); err != nil {
			return fmt.Errorf("the kernel refuses TCP MD5: %w", err)
		}
		return nil
	}
	if !ipv6 {
		sig.Addr.Family = unix.AF_INET
		return set()
	}
	sig.Addr.Family = unix.AF_INET6
	if err := set(); err != nil {
		return err
	}
	// IPv4 peers of a dual-stack socket have keys of their own, under ::ffff:0.0.0.0.
	const portAndFlowLabel = 6
	anyIPv4 := netip.IPv4Unspecified().As16()
	copy(sig.Addr.Data[portAndFlowLabel:], anyIPv4[:])
	return set()
}
