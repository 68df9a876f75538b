package pceps

import (
	"bytes"
	"errors"
)

// Saved is the stored form of a Session. It holds no secret: the keys are derived
// from the key log again when the next record comes.
type Saved struct {
	Hellos     [2][]byte    `json:"randoms"` // by role; empty if that hello was not seen
	ClientSide uint8        `json:"client_side"`
	Version    uint16       `json:"version"`
	Suite      uint16       `json:"suite"`
	Full       bool         `json:"full_handshake,omitempty"`
	Sides      [2]savedHalf `json:"sides"`
}

type savedHalf struct {
	Pending          []byte    `json:"pending,omitempty"`
	Handshake        []byte    `json:"handshake,omitempty"`
	HandshakeMissing uint32    `json:"handshake_missing,omitempty"`
	Protected        bool      `json:"protected,omitempty"`
	Key              *keyPlace `json:"key,omitempty"`
	Failed           bool      `json:"failed,omitempty"`
	Unopened         uint8     `json:"unopened,omitempty"`
	Lost             uint32    `json:"lost,omitempty"`
}

// A keyPlace says which key of a side is in use, and how many records it has opened.
type keyPlace struct {
	Handshake bool   `json:"handshake,omitempty"`
	Updates   uint16 `json:"updates,omitempty"`
	Records   uint64 `json:"records"`
}

// Save returns the state of the session.
func (s *Session) Save() *Saved {
	saved := &Saved{ClientSide: uint8(s.clientSide), Version: s.version, Suite: s.suiteID, Full: s.full}
	for i := range s.sides {
		if s.seen[i] {
			saved.Hellos[i] = bytes.Clone(s.random[i][:])
		}
		h := &s.sides[i]
		saved.Sides[i] = savedHalf{
			Pending: bytes.Clone(h.pending), Handshake: bytes.Clone(h.handshake.head), HandshakeMissing: uint32(h.handshake.missing),
			Protected: h.protected, Key: h.resumed, Failed: h.failed, Unopened: uint8(h.unopened), Lost: uint32(min(h.lost, 1<<30)),
		}
		if k := h.key; k != nil {
			saved.Sides[i].Key = &keyPlace{k.handshake, k.updates, k.seq}
		}
	}
	return saved
}

// Restore returns the session that Save described, which takes its secrets from keys.
func Restore(saved *Saved, keys *KeyLog) (*Session, error) {
	s := NewSession(keys)
	s.hellos = hellos{clientSide: int(saved.ClientSide), version: saved.Version, suiteID: saved.Suite, full: saved.Full}
	for i, h := range saved.Sides {
		if saved.ClientSide > 1 || len(h.Handshake) > messageHeaderSize+maxKept || h.HandshakeMissing >= 1<<24 || h.Lost > 1<<30 {
			return nil, errors.New("has an impossible TLS state")
		}
		s.seen[i] = copy(s.random[i][:], saved.Hellos[i]) > 0
		s.sides[i] = half{
			pending: bytes.Clone(h.Pending), handshake: messages{bytes.Clone(h.Handshake), int(h.HandshakeMissing)},
			protected: h.Protected, resumed: h.Key, failed: h.Failed, unopened: int(h.Unopened), lost: int(h.Lost),
		}
	}
	return s, nil
}

// deriveAgain gives a side of TLS 1.3 the key that it had at the checkpoint, if the log has its secret.
func (s *Session) deriveAgain(suite suite, side int) bool {
	h, label := &s.sides[side], labelTraffic[s.role(side)]
	if h.resumed.Handshake {
		label = labelHandshake[s.role(side)]
	}
	k := suite.key13(s.secret(label), h.resumed.Handshake)
	for k != nil && k.updates < h.resumed.Updates {
		k = suite.updated(k)
	}
	if k != nil {
		k.seq = h.resumed.Records
		h.key, h.resumed = k, nil
	}
	return k != nil
}
