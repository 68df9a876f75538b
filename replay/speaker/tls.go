package speaker

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// A TLSError means that PCEPS could not be started, or broke down.
type TLSError struct{ Err error }

func (e *TLSError) Error() string { return "PCEPS failed: " + e.Err.Error() }
func (e *TLSError) Unwrap() error { return e.Err }

// secure exchanges StartTLS and makes the handshake, in which the PCC is the client (RFC 8253 §3.2).
func (c *Conn) secure() error {
	if c.config.TLS == nil {
		return nil
	}
	c.mu.Lock()
	if !c.ending {
		_ = c.tcp.SetDeadline(time.Now().Add(c.config.Timeout))
	}
	c.mu.Unlock()
	if err := c.startTLS(); err != nil {
		return err
	}
	start := tls.Server
	if c.config.Client {
		start = tls.Client
	}
	secured := start(c.tcp, c.config.TLS)
	if err := secured.Handshake(); err != nil {
		return &TLSError{err}
	}
	c.stream = secured
	return nil
}

func (c *Conn) startTLS() error {
	_, _ = c.tcp.Write(encode(build.New(pcep.MessageStartTLS))) // a failure shows in the read

	// Unbuffered, since the bytes that follow belong to TLS.
	data := make([]byte, pcep.HeaderLength)
	n, err := io.ReadFull(c.tcp, data)
	if err == nil {
		data = append(data, make([]byte, max(int(binary.BigEndian.Uint16(data[2:]))-n, 0))...)
		_, err = io.ReadFull(c.tcp, data[n:])
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.refuse(pcep.ErrorCode{Type: 25, Value: 5})
		return &TLSError{fmt.Errorf("no StartTLS came within %v", c.config.Timeout)}
	case err != nil && !c.config.Client && n == 0: // a probe of the port
		return io.EOF
	case err != nil:
		return &TLSError{errors.New("the peer closed the connection instead of sending StartTLS")}
	}
	m := pcep.Decode(data)
	switch e := pcep.Find[*pcep.PCEPError](m.Objects); {
	case m.Type == pcep.MessageStartTLS:
		return nil
	case e != nil:
		return &TLSError{fmt.Errorf("the peer refused StartTLS with error %d/%d (%v)", e.Code.Type, e.Code.Value, e.Code)}
	case m.Type == pcep.MessageOpen:
		c.refuse(pcep.ErrorCode{Type: 1, Value: 1})
	default:
		c.refuse(pcep.ErrorCode{Type: 25, Value: 2})
	}
	return &TLSError{fmt.Errorf("the peer sent %s instead of StartTLS", m.TypeName())}
}

// refuse sends a PCErr in the clear.
func (c *Conn) refuse(code pcep.ErrorCode) {
	_ = c.tcp.SetWriteDeadline(time.Now().Add(lastWrites))
	_, _ = c.tcp.Write(encode(build.Error(code)))
}

// Trust says which peers a PCEPS speaker accepts. The zero value trusts the system's authorities.
type Trust struct {
	Authorities *x509.CertPool
	Name        string // that the peer's certificate must bear; a client's default is the host that it dials
	Insecure    bool   // verify nothing
}

// TLSConfig returns a configuration that asks for a certificate in both directions, as RFC 8253 §3.4 does.
// The address is the HOST:PORT that is dialed or listened on.
func TLSConfig(own tls.Certificate, trust Trust, address string) *tls.Config {
	host, _, _ := net.SplitHostPort(address)
	c := &tls.Config{
		Certificates: []tls.Certificate{own}, ClientAuth: tls.RequireAndVerifyClientCert, MinVersion: tls.VersionTLS12,
		ServerName: cmp.Or(trust.Name, host), InsecureSkipVerify: trust.Insecure, SessionTicketsDisabled: true,
		RootCAs: trust.Authorities, ClientCAs: trust.Authorities,
	}
	if trust.Insecure {
		c.ClientAuth = tls.RequestClientCert
	} else if trust.Name != "" {
		c.VerifyConnection = func(s tls.ConnectionState) error { return s.PeerCertificates[0].VerifyHostname(trust.Name) }
	}
	return c
}
