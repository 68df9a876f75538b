package rewrite

import (
	"crypto/hmac"
	"crypto/sha256"
	"math/rand/v2"
	"strconv"
	"strings"
)

// shortName is the length from which a hash of a name is unlikely to equal that of another.
const shortName = 7

func (m *Mapping) digest(p purpose, text string) [sha256.Size]byte {
	mac := hmac.New(sha256.New, m.key[:])
	mac.Write(append([]byte{byte(p)}, text...))
	return [sha256.Size]byte(mac.Sum(nil))
}

// Name returns the replacement of a name, which has the same length. Closing NULs stay, since
// some routers send a name both with and without them.
func (m *Mapping) Name(name string) string { return m.replaceText(m.names, name) }

// id is Name for an identifier that is no text, such as an IS-IS area.
func (m *Mapping) id(b []byte) string { return m.replaceText(m.ids, string(b)) }

func (m *Mapping) replaceText(table map[string]string, text string) string {
	plain := strings.TrimRight(text, "\x00")
	to, known := table[plain]
	if !known {
		if len(plain) < shortName {
			to = m.rotate(plain)
		} else {
			to = m.hash(plain)
		}
		table[strings.Clone(plain)], m.issued[to] = to, true
	}
	return to + text[len(plain):]
}

// hash returns a letter and then letters and digits, which no other name has been given.
func (m *Mapping) hash(name string) string {
	const letters, alphabet = 26, "abcdefghijklmnopqrstuvwxyz0123456789"
	random, to := rand.NewChaCha8(m.digest(purposeName, name)), make([]byte, len(name))
	for {
		to[0] = alphabet[random.Uint64()%letters]
		for i := 1; i < len(to); i++ {
			to[i] = alphabet[random.Uint64()%uint64(len(alphabet))]
		}
		if !m.issued[string(to)] {
			return string(to)
		}
	}
}

// byteClasses are the ranges within which rotate moves a byte. Punctuation is in none.
var byteClasses = [...]struct{ first, last byte }{{'a', 'z'}, {'A', 'Z'}, {'0', '9'}, {0x01, 0x1f}, {0x80, 0xff}}

// rotate replaces a short name. It moves each byte within its class, by a distance that depends on
// all the other bytes. That can be undone step by step, so no two names get the same result.
func (m *Mapping) rotate(name string) string {
	to := []byte(name)
	for i, c := range to {
		for _, class := range byteClasses {
			if c < class.first || c > class.last {
				continue
			}
			sum := m.digest(purposeName, strconv.Itoa(i)+string(to[:i])+string(to[i+1:]))
			size := int(class.last-class.first) + 1
			distance := 1 + (int(sum[0])<<8|int(sum[1]))%(size-1)
			to[i] = class.first + byte((int(c-class.first)+distance)%size)
		}
	}
	return string(to)
}
