package pceps

import (
	"crypto/tls"
	"errors"

	"golang.org/x/crypto/cryptobyte"
)

// The handshake messages that matter (RFC 5246 §7.4).
const (
	clientHello     = 1
	serverHello     = 2
	serverHelloDone = 14
)

// messages cuts the content of handshake records into messages.
type messages struct {
	head    []byte // the header and at most maxKept bytes of the message at hand
	missing int    // bytes of its body that have not come
}

const messageHeaderSize = 4

// maxKept holds any ServerHello, and the random of a ClientHello.
const maxKept = 4 << 10

func (m *messages) read(content []byte, found func(kind byte, body []byte) error) error {
	for len(content) > 0 {
		if len(m.head) < messageHeaderSize {
			n := min(messageHeaderSize-len(m.head), len(content))
			m.head, content = append(m.head, content[:n]...), content[n:]
			if len(m.head) < messageHeaderSize {
				return nil
			}
			m.missing = int(m.head[1])<<16 | int(m.head[2])<<8 | int(m.head[3])
		}
		n := min(m.missing, len(content))
		m.head = append(m.head, content[:min(n, messageHeaderSize+maxKept-len(m.head))]...)
		m.missing, content = m.missing-n, content[n:]
		if m.missing > 0 {
			return nil
		}
		if err := found(m.head[0], m.head[messageHeaderSize:]); err != nil {
			return err
		}
		m.head = nil
	}
	return nil
}

// hellos is what the peers agreed on. A later hello replaces an earlier one, which is all
// that a HelloRetryRequest or a renegotiation needs.
type hellos struct {
	seen       [2]bool     // by role
	random     [2][32]byte // by role
	clientSide int
	version    uint16
	suiteID    uint16
	full       bool // a TLS 1.2 handshake that resumes no earlier session
}

func (h *hellos) hello(side int, kind byte, body cryptobyte.String) error {
	switch kind {
	case clientHello:
		if !body.Skip(2) || !body.CopyBytes(h.random[client][:]) {
			return errors.New("a malformed TLS ClientHello")
		}
		h.seen[client], h.clientSide = true, side
	case serverHello:
		if !h.readServerHello(body) {
			return errors.New("a malformed TLS ServerHello")
		}
		h.seen[server], h.full = true, false
	case serverHelloDone:
		h.full = true
	}
	return nil
}

func (h *hellos) readServerHello(body cryptobyte.String) bool {
	const supportedVersions = 43
	var sessionID, extensions, value cryptobyte.String
	if !body.ReadUint16(&h.version) || !body.CopyBytes(h.random[server][:]) ||
		!body.ReadUint8LengthPrefixed(&sessionID) || !body.ReadUint16(&h.suiteID) || !body.Skip(1) {
		return false
	}
	// TLS 1.3 poses as 1.2. A hello of 1.2 may have no extensions, or more than were kept.
	if h.version == tls.VersionTLS12 && body.ReadUint16LengthPrefixed(&extensions) {
		for kind := uint16(0); extensions.ReadUint16(&kind) && extensions.ReadUint16LengthPrefixed(&value); {
			if kind == supportedVersions {
				return value.ReadUint16(&h.version)
			}
		}
	}
	return true
}

func (h *hellos) role(side int) int { return side ^ h.clientSide }
