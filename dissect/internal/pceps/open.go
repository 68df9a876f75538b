package pceps

import (
	"crypto/tls"
	"errors"
	"fmt"
	"iter"
	"slices"
)

const (
	maxResumable = 1 << 10  // master secrets that a resumed TLS 1.2 session is tried with
	maxUnopened  = 32       // records of a TLS 1.3 handshake whose secret is not in the log
	maxWasted    = 64 << 20 // bytes decrypted in vain, in search of the place after a gap
	minRecord    = headerSize + tagSize + 1
)

// errNoBoundary means that bytes after a gap only looked like the start of a record.
var errNoBoundary = errors.New("not a record boundary")

// open decrypts a record with the key in use or, failing that, with one that may follow it.
// A record that can safely be passed over comes back as kind 0.
func (s *Session) open(side int, record []byte) (kind byte, content []byte, err error) {
	h := &s.sides[side]
	s.content = slices.Grow(s.content[:0], len(record))
	if h.key != nil {
		if kind, content, ok := h.try(h.key, s.content, record); ok {
			return kind, content, nil
		}
	}
	return s.openWithNextKey(side, record)
}

func (s *Session) openWithNextKey(side int, record []byte) (kind byte, content []byte, err error) {
	h := &s.sides[side]
	suite, err := s.suite()
	if err != nil {
		return 0, nil, err
	}
	if h.resumed != nil && s.version == tls.VersionTLS13 && s.deriveAgain(suite, side) {
		return s.open(side, record)
	}
	for k := range s.nextKeys(suite, s.role(side), h.key) {
		if k == nil {
			continue
		}
		if h.resumed != nil && s.version == tls.VersionTLS12 {
			k.seq = h.resumed.Records
		}
		if kind, content, ok := h.try(k, s.content, record); ok {
			return kind, content, nil
		}
	}
	return 0, nil, s.whyNot(side)
}

// try makes k the key in use if it opens the record. After a gap it tries every
// sequence number that the lost bytes allow.
func (h *half) try(k *key, buf, record []byte) (kind byte, content []byte, ok bool) {
	for skipped := 0; skipped*minRecord <= h.lost && h.wasted < maxWasted; skipped++ {
		kind, content, ok = k.open(buf, record, skipped)
		if ok {
			h.key, h.resumed, h.lost = k, nil, 0
			break
		}
		if h.lost > 0 {
			h.wasted += max(len(record), 256) // a short record costs more than its bytes
		}
	}
	return kind, content, ok
}

func (s *Session) suite() (suite, error) {
	found, ok := findSuite(s.suiteID)
	switch {
	case !s.seen[client] || !s.seen[server]:
		return found, errors.New("the capture lacks the TLS handshake, without which no key log can decrypt it")
	case s.version != tls.VersionTLS12 && s.version != tls.VersionTLS13:
		return found, fmt.Errorf("version %s cannot be decrypted, only TLS 1.2 and 1.3", tls.VersionName(s.version))
	case !ok:
		return found, fmt.Errorf("cipher suite %s cannot be decrypted, only AES-GCM and ChaCha20-Poly1305", suiteName(s.suiteID))
	}
	return found, nil
}

// nextKeys yields the keys that may follow current, and nil for one that the log lacks.
func (s *Session) nextKeys(suite suite, role int, current *key) iter.Seq[*key] {
	return func(yield func(*key) bool) {
		switch {
		case s.version == tls.VersionTLS12 && current == nil:
			for _, master := range slices.Backward(s.masterSecrets()) {
				if !yield(suite.key12(master, s.random, role)) {
					return
				}
			}
		case s.version == tls.VersionTLS12:
		case current != nil && !current.handshake:
			yield(suite.updated(current))
		case current != nil || yield(suite.key13(s.secret(labelHandshake[role]), true)):
			yield(suite.key13(s.secret(labelTraffic[role]), false))
		}
	}
}

// masterSecrets returns the candidates for a TLS 1.2 session. Some libraries log nothing
// for a resumed session, whose secret is then that of an earlier one.
func (s *Session) masterSecrets() [][]byte {
	if master := s.secret(labelMaster); master != nil {
		return [][]byte{master}
	}
	if s.full {
		return nil
	}
	return s.keys.masters
}

func (s *Session) secret(label string) []byte { return s.keys.secret(label, s.random[client]) }

// whyNot explains a record that no key opened. It returns nil if that loses no data.
func (s *Session) whyNot(side int) error {
	h, role, tls13 := &s.sides[side], s.role(side), s.version == tls.VersionTLS13
	label := labelMaster
	if tls13 {
		label = labelTraffic[role]
	}
	missing := (h.key == nil || h.key.handshake) && s.secret(label) == nil
	switch {
	case missing && tls13 && role == server && !s.sides[side^1].protected && s.keys.file != nil:
		return errNotYet // a client learns its keys only from these very records
	case missing && s.keys.Len() == 0 && s.keys.file == nil:
		return fmt.Errorf("%s, and there is no key log", tls.VersionName(s.version))
	case missing:
		return fmt.Errorf("%s, and the key log has no line \"%s %x\"", tls.VersionName(s.version), label, s.random[client])
	case h.lost > 0 && h.wasted < maxWasted:
		return errNoBoundary
	case h.lost > 0:
		return errors.New("no TLS record could be decrypted after a gap")
	case tls13 && h.key == nil && h.unopened < maxUnopened && s.secret(labelHandshake[role]) == nil:
		h.unopened++
		return nil
	}
	return errors.New("a TLS record does not decrypt: it is damaged, or its secret in the key log is wrong")
}
