package pceps

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/tls"
	"encoding/binary"
	"hash"
	"slices"

	"golang.org/x/crypto/chacha20poly1305"
)

// A suite is what a cipher suite means to the record layer.
type suite struct {
	aead    func(key []byte) (cipher.AEAD, error)
	hash    func() hash.Hash
	keySize int
	// explicit is how many bytes of the nonce a TLS 1.2 record carries (RFC 5288 §3).
	explicit int
}

const nonceSize, tagSize = 12, 16

// findSuite knows TLS 1.3's suites and those of TLS 1.2 with RSA, DHE, ECDH, ECDHE and PSK.
func findSuite(id uint16) (suite, bool) {
	switch id {
	case 0x1301, 0x009c, 0x009e, 0x00a2, 0x00a8, 0x00aa, 0x00ac, 0xc02b, 0xc02d, 0xc02f, 0xc031, 0xd001:
		return suite{newGCM, sha256.New, 16, 8}, true
	case 0x1302, 0x009d, 0x009f, 0x00a3, 0x00a9, 0x00ab, 0x00ad, 0xc02c, 0xc02e, 0xc030, 0xc032, 0xd002:
		return suite{newGCM, sha512.New384, 32, 8}, true
	case 0x1303, 0xcca8, 0xcca9, 0xccaa, 0xccab, 0xccac, 0xccad, 0xccae:
		return suite{chacha20poly1305.New, sha256.New, 32, 0}, true
	}
	return suite{}, false
}

// otherSuites names the common suites that crypto/tls does not know.
var otherSuites = map[uint16]string{
	0x0033: "TLS_DHE_RSA_WITH_AES_128_CBC_SHA",
	0x0039: "TLS_DHE_RSA_WITH_AES_256_CBC_SHA",
	0x003d: "TLS_RSA_WITH_AES_256_CBC_SHA256",
	0x0067: "TLS_DHE_RSA_WITH_AES_128_CBC_SHA256",
	0x006b: "TLS_DHE_RSA_WITH_AES_256_CBC_SHA256",
	0x1304: "TLS_AES_128_CCM_SHA256",
	0x1305: "TLS_AES_128_CCM_8_SHA256",
	0xc024: "TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA384",
	0xc028: "TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA384",
}

func suiteName(id uint16) string {
	if name, ok := otherSuites[id]; ok {
		return name
	}
	return tls.CipherSuiteName(id)
}

func newGCM(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// A key opens the records of one direction, until the sender changes it.
type key struct {
	aead     cipher.AEAD
	iv       [nonceSize]byte
	explicit int
	seq      uint64

	secret    []byte // TLS 1.3 only: the source of the next key
	handshake bool   // TLS 1.3 only: it protects no application data
	updates   uint16 // TLS 1.3 only: the KeyUpdates that led to it

	// Scratch space, which would escape to the heap if it were local.
	nonce      [nonceSize]byte
	additional [13]byte
}

// newKey returns nil where the platform refuses the cipher, as it does in FIPS mode.
func (s suite) newKey(material, iv []byte) *key {
	aead, err := s.aead(material)
	if err != nil {
		return nil
	}
	k := &key{aead: aead}
	copy(k.iv[:], iv)
	return k
}

// key12 derives the key of one role from a master secret (RFC 5246 §6.3).
func (s suite) key12(master []byte, random [2][32]byte, role int) *key {
	ivSize := nonceSize - s.explicit
	seed := slices.Concat([]byte("key expansion"), random[server][:], random[client][:])
	mac := hmac.New(s.hash, master)
	sum := func(a, b []byte) []byte {
		mac.Reset()
		mac.Write(a)
		mac.Write(b)
		return mac.Sum(nil)
	}
	var block []byte
	for a := seed; len(block) < 2*(s.keySize+ivSize); {
		a = sum(a, nil)
		block = append(block, sum(a, seed)...)
	}
	k := s.newKey(block[role*s.keySize:][:s.keySize], block[2*s.keySize+role*ivSize:][:ivSize])
	if k != nil {
		k.explicit = s.explicit
	}
	return k
}

// key13 derives a key from a traffic secret (RFC 8446 §7.3). It returns nil without a secret.
func (s suite) key13(secret []byte, handshake bool) *key {
	if secret == nil {
		return nil
	}
	k := s.newKey(s.expand(secret, "key", s.keySize), s.expand(secret, "iv", nonceSize))
	if k != nil {
		k.secret, k.handshake = secret, handshake
	}
	return k
}

// updated returns the key that follows k after a KeyUpdate (RFC 8446 §7.2).
func (s suite) updated(k *key) *key {
	next := s.key13(s.expand(k.secret, "traffic upd", len(k.secret)), false)
	if next != nil {
		next.updates = k.updates + 1
	}
	return next
}

// expand is HKDF-Expand-Label with an empty context. If it fails, no key comes of it.
func (s suite) expand(secret []byte, label string, size int) []byte {
	label = "tls13 " + label
	info := append(append([]byte{0, byte(size), byte(len(label))}, label...), 0)
	out, _ := hkdf.Expand(s.hash, secret, string(info), size)
	return out
}

// open decrypts into buf the record that comes skipped records after the last one.
func (k *key) open(buf, record []byte, skipped int) (kind byte, content []byte, ok bool) {
	header, body := record[:headerSize], record[headerSize:]
	if len(body) < k.explicit+tagSize {
		return 0, nil, false
	}
	seq := k.seq + uint64(skipped)
	k.nonce = k.iv
	binary.BigEndian.PutUint64(k.nonce[4:], binary.BigEndian.Uint64(k.iv[4:])^seq)
	body = body[copy(k.nonce[4:], body[:k.explicit]):]

	additional := header
	if k.secret == nil {
		additional = append(binary.BigEndian.AppendUint64(k.additional[:0], seq), header[:3]...)
		additional = binary.BigEndian.AppendUint16(additional, uint16(len(body)-tagSize))
	}
	content, err := k.aead.Open(buf[:0], k.nonce[:], body, additional)
	if err != nil {
		return 0, nil, false
	}
	k.seq = seq + 1
	if k.secret == nil {
		return header[0], content, true
	}
	// TLS 1.3 hides the type behind the content, and pads with zeros.
	content = bytes.TrimRight(content, "\x00")
	if len(content) == 0 {
		return 0, nil, true
	}
	return content[len(content)-1], content[:len(content)-1], true
}
