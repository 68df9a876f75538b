// Package pceps decrypts PCEP over TLS (RFC 8253) from the side: given both byte streams
// and a key log, it returns the plain text of TLS 1.2 and 1.3 with AES-GCM or
// ChaCha20-Poly1305. crypto/tls can only be a peer, so the record layer is the package's own.
//
// Of the handshake it reads only the two hellos. It finds every later change of key by
// trying the keys that may come next, which the ciphers' tags make safe. So it needs
// no Finished or KeyUpdate message, and recovers from a gap.
package pceps

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
)

// The record layer (RFC 8446 §5).
const (
	recordChangeCipherSpec = 20
	recordAlert            = 21
	recordHandshake        = 22
	recordData             = 23
	recordHeartbeat        = 24

	headerSize = 5
	maxRecord  = 1<<14 + 2048
)

// The roles in TLS.
const client, server = 0, 1

// maxHeld bounds the bytes of one side that wait for their key.
const maxHeld = 256 << 10

// errNotYet means that the key of a record may still be on its way into the log.
var errNotYet = errors.New("the key is not in the log yet")

// A Session follows the two directions of one TLS connection.
type Session struct {
	keys  *KeyLog
	sides [2]half
	hellos
	content []byte // of the record at hand
	plain   []byte
}

// A half is one direction.
type half struct {
	pending   []byte // short of a whole record
	handshake messages
	protected bool // the sender has begun to encrypt
	key       *key
	resumed   *keyPlace // how far the key had come at a checkpoint, until it is derived again
	failed    bool

	unopened int // records of a TLS 1.3 handshake that were passed over
	lost     int // bytes since the last record that opened, if a gap lies between
	wasted   int // bytes tried after gaps, less the bytes that came since
}

// Begins reports whether b begins like a TLS record. No PCEP message does, not even in
// its first byte, which tells TLS from the PCErr that may follow a StartTLS in the clear.
func Begins(b []byte) bool {
	return len(b) > 0 && b[0] >= recordChangeCipherSpec && b[0] <= recordHeartbeat &&
		(len(b) < 2 || b[1] == 3) && (len(b) < 3 || b[2] <= 4)
}

// NewSession returns a session that is at its first record and takes its secrets from keys.
func NewSession(keys *KeyLog) *Session { return &Session{keys: keys} }

// Decrypt takes the next bytes that side (0 or 1, whichever is the client) sent, cut anywhere.
// It returns the plain text that they complete, which is valid until the next call.
//
// An error says why nothing after that text can be read: a missing key, another cipher, a
// fatal alert. It comes once, and the later bytes of that side are ignored.
func (s *Session) Decrypt(side int, data []byte) ([]byte, error) {
	h := &s.sides[side]
	if h.failed {
		return nil, nil
	}
	h.wasted = max(0, h.wasted-len(data))
	if len(h.pending) > 0 {
		h.pending = append(h.pending, data...)
		data = h.pending
	}
	s.plain = s.plain[:0]
	rest, err := s.records(side, data)
	if err != nil && (!errors.Is(err, errNotYet) || len(rest) > maxHeld) {
		*h = half{failed: true, protected: h.protected}
		return s.plain, err
	}
	if len(rest) != len(h.pending) {
		h.pending = append(h.pending[:0], rest...)
	}
	return s.plain, nil
}

// Gap says that the capture lacks about n bytes of side. The plain text resumes
// with the next whole record.
func (s *Session) Gap(side, n int) {
	h := &s.sides[side]
	h.lost += max(n, 1) + len(h.pending)
	h.pending, h.handshake = h.pending[:0], messages{}
}

// records handles the whole records in data and returns the rest.
func (s *Session) records(side int, data []byte) (rest []byte, err error) {
	h := &s.sides[side]
	for {
		if h.lost > 0 {
			data = h.seek(data)
		}
		if len(data) < headerSize {
			return data, nil
		}
		size := headerSize + int(binary.BigEndian.Uint16(data[3:]))
		if !Begins(data) || size > headerSize+maxRecord {
			return nil, fmt.Errorf("bytes that are no TLS record: % x", data[:headerSize])
		}
		if len(data) < size {
			return data, nil
		}
		switch err := s.record(side, data[:size]); {
		case errors.Is(err, errNoBoundary):
			size = 1
		case err != nil:
			return data, err
		}
		data = data[size:]
	}
}

// seek skips to what looks like the header of a data record.
func (h *half) seek(data []byte) []byte {
	const maxLengthHigh = maxRecord>>8 - 1
	for {
		at := bytes.Index(data, []byte{recordData, 3, 3})
		if at < 0 {
			at = max(0, len(data)-2)
		}
		h.lost, data = h.lost+at, data[at:]
		if len(data) < 4 || data[3] <= maxLengthHigh {
			return data
		}
		data = data[1:]
	}
}

func (s *Session) record(side int, record []byte) (err error) {
	h := &s.sides[side]
	kind, content := record[0], record[headerSize:]
	tls13 := s.version == tls.VersionTLS13
	encrypted := kind == recordData || h.protected && !tls13
	if encrypted {
		h.protected = true
		if kind, content, err = s.open(side, record); err != nil {
			return err
		}
	}
	switch {
	case kind == recordData:
		s.plain = append(s.plain, content...)
	case kind == recordAlert:
		return alert(content)
	case kind == recordHandshake && (!encrypted || !tls13):
		return h.handshake.read(content, func(kind byte, body []byte) error { return s.hello(side, kind, body) })
	case kind == recordChangeCipherSpec && s.seen[server] && !tls13:
		h.protected, h.key, h.resumed = true, nil, nil
	}
	return nil
}

// alert returns an error for an alert that aborts the connection.
func alert(content []byte) error {
	const levelFatal, closeNotify = 2, 0
	if len(content) != 2 || content[0] != levelFatal || content[1] == closeNotify {
		return nil
	}
	return fmt.Errorf("it aborted TLS with alert %d (%w)", content[1], tls.AlertError(content[1]))
}
