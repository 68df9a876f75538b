package pasted

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// What this package must know of PCEP (RFC 5440 §6.1, §7.2).
const (
	firstByte    = 0x20 // version 1, no flags
	lastType     = 13
	headerLength = 4 // of a message, and of an object too
	maxLength    = 65535
)

func lengthOf(header []byte) int { return int(binary.BigEndian.Uint16(header[2:])) }

// IsMessageHeader reports whether b begins with the header of a message of a known type.
func IsMessageHeader(b []byte) bool {
	return len(b) >= headerLength && b[0] == firstByte && b[1] >= 1 && b[1] <= lastType && lengthOf(b) >= headerLength
}

// areObjects reports whether the lengths of objects fill b exactly.
func areObjects(b []byte) bool {
	for len(b) >= headerLength && b[0] != 0 && b[1]>>4 != 0 {
		n := lengthOf(b)
		if n < headerLength || n%4 != 0 || n > len(b) {
			return false
		}
		b = b[n:]
	}
	return len(b) == 0
}

// The score of a byte, by what it is part of.
const scoreSound, scoreFlawed = 2, 1

// rateMessages scores b by how many of its bytes lie in messages, and reports whether all lie in sound ones.
func rateMessages(b []byte) (score int, sound bool) {
	sound = len(b) > 0
	for len(b) > 0 {
		if !IsMessageHeader(b) {
			b, sound = b[1:], false
			continue
		}
		n := min(lengthOf(b), len(b))
		if n == lengthOf(b) && areObjects(b[headerLength:n]) {
			score += scoreSound * n
		} else {
			score, sound = score+scoreFlawed*n, false
		}
		b = b[n:]
	}
	return score, sound
}

// WrapObjects returns a message around b, and a remark that says so, if b is nothing but objects.
func WrapObjects(b []byte) (message []byte, remark string) {
	const lastClass, lastObjectType = 63, 5 // a little above those that are registered
	if len(b) == 0 || len(b) > maxLength-headerLength || !areObjects(b) || b[0] > lastClass || b[1]>>4 > lastObjectType {
		return nil, ""
	}
	var classes []byte
	for rest := b; len(rest) > 0; rest = rest[lengthOf(rest):] {
		classes = append(classes, rest[0])
	}
	c := carriers[slices.IndexFunc(carriers, func(c carrier) bool { return c.class == 0 || slices.Contains(classes, c.class) })]
	message = binary.BigEndian.AppendUint16([]byte{firstByte, c.messageType}, uint16(headerLength+len(b)))
	return append(message, b...), fmt.Sprintf(
		"objects without a message header are shown in a made-up %s, and only their format is checked", c.name)
}

// A carrier is the message that usually has an object of a class.
type carrier struct {
	class, messageType byte
	name               string
}

// carriers is in order of precedence. The last takes any class.
var carriers = []carrier{
	{13, 6, "PCErr"},  // PCEP-ERROR
	{1, 1, "Open"},    // OPEN
	{15, 7, "Close"},  // CLOSE
	{12, 5, "PCNtf"},  // NOTIFICATION
	{32, 10, "PCRpt"}, // LSP
	{33, 10, "PCRpt"}, // SRP
	{3, 4, "PCRep"},   // NO-PATH
	{7, 4, "PCRep"},   // ERO
	{0, 3, "PCReq"},
}
