package speaker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"
)

// maxMD5Key is the longest key that the kernel takes.
const maxMD5Key = 80

// A SourceError means that a connection can't come from the address that was asked for.
type SourceError struct {
	Source string
	Err    error
}

func (e *SourceError) Error() string {
	return fmt.Sprintf("can't connect from %s: %v", e.Source, e.Err)
}

// Dial connects to target. A source without an address or a port leaves that to the system.
// With a key, every segment is signed (RFC 2385).
func Dial(ctx context.Context, source netip.AddrPort, target string, md5Key []byte) (*net.TCPConn, error) {
	var from string
	d := net.Dialer{KeepAlive: -1, Control: control(md5Key, source.Port() != 0)}
	if source.IsValid() || source.Port() != 0 {
		d.LocalAddr = net.TCPAddrFromAddrPort(source)
		from = d.LocalAddr.String()
		if source.Port() == 0 {
			from = source.Addr().String()
		}
	}
	conn, err := d.DialContext(ctx, "tcp", target)
	if err == nil {
		return conn.(*net.TCPConn), nil
	}
	call, _ := errors.AsType[*os.SyscallError](err)
	address, _ := errors.AsType[*net.AddrError](err)
	switch {
	case from == "":
	case address != nil:
		return nil, &SourceError{from, fmt.Errorf("%s is of the other IP version", target)}
	case call != nil && call.Syscall == "bind" && errors.Is(err, syscall.EADDRNOTAVAIL):
		return nil, &SourceError{from, errors.New("no interface of this host has that address")}
	case call != nil && (call.Syscall == "bind" || errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EADDRNOTAVAIL)):
		return nil, &SourceError{from, call.Err}
	}
	return nil, fmt.Errorf("can't connect to %s: %w", target, rootCause(err))
}

// Listen listens on address. With a key, only peers that sign their segments with it can connect.
func Listen(ctx context.Context, address string, md5Key []byte) (*net.TCPListener, error) {
	config := net.ListenConfig{KeepAlive: -1, Control: control(md5Key, false)}
	config.SetMultipathTCP(false) // it can't be signed
	l, err := config.Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("can't listen on %s: %w", address, rootCause(err))
	}
	return l.(*net.TCPListener), nil
}

// rootCause strips the operation and the addresses, which our messages give in their own words.
func rootCause(err error) error {
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		return call.Err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}

func control(md5Key []byte, fixedPort bool) func(network, address string, c syscall.RawConn) error {
	return func(network, _ string, c syscall.RawConn) error {
		if len(md5Key) > maxMD5Key {
			return fmt.Errorf("the MD5 key has %d bytes, and the most is %d", len(md5Key), maxMD5Key)
		}
		var err error
		controlErr := c.Control(func(fd uintptr) {
			if fixedPort { // an earlier connection from it may be in TIME-WAIT
				err = reuseAddress(fd)
			}
			if len(md5Key) > 0 {
				err = cmp.Or(err, signSegments(fd, network == "tcp6", md5Key))
			}
		})
		return cmp.Or(controlErr, err)
	}
}
