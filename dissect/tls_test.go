package dissect

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"math/big"
	"net"
	"strings"
	"sync"
	"testing"
)

// A tappedEnd copies what one end of a pipe writes to a link.
type tappedEnd struct {
	net.Conn
	mu   *sync.Mutex
	link *link
	side int
	lose bool
}

func (e *tappedEnd) Write(b []byte) (int, error) {
	e.mu.Lock()
	if e.lose {
		e.link.lose(e.side, b)
	} else {
		e.link.send(e.side, b)
	}
	e.mu.Unlock()
	return e.Conn.Write(b)
}

// overTLS has the PCC send messages through crypto/tls, and returns the key log. The capture misses a nil message.
func overTLS(t *testing.T, l *link, messages ...[]byte) []byte {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	a, b := net.Pipe()
	var mu sync.Mutex
	var keys bytes.Buffer
	end := &tappedEnd{Conn: a, mu: &mu, link: l, side: pcc}
	client := tls.Client(end, &tls.Config{InsecureSkipVerify: true, KeyLogWriter: &keys})
	server := tls.Server(&tappedEnd{Conn: b, mu: &mu, link: l, side: pce},
		&tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}}, SessionTicketsDisabled: true})
	var done sync.WaitGroup
	done.Go(func() { _, _ = io.Copy(io.Discard, server) })
	for _, m := range messages {
		end.lose = m == nil
		if end.lose {
			m = report
		}
		if _, err := client.Write(m); err != nil {
			t.Error(err)
		}
	}
	a.Close()
	done.Wait()
	return keys.Bytes()
}

func TestTLS(t *testing.T) {
	const started = "1>StartTLS 1<StartTLS "
	start := func(w *wire) *link { return w.late(1).connect().send(pcc, startTLS).send(pce, startTLS) }
	embed := func(l *link, messages ...[]byte) {
		keys := overTLS(t, l, messages...)
		l.packets[0].Secrets = keys
	}
	tell(t, describeEvent, []story{
		{"secrets in the capture", func(w *wire) { embed(start(w), open, report[:9], report[9:]) }, started + "1>Open 1>PCRpt"},
		{"a gap", func(w *wire) { embed(start(w), open, nil, report) }, started + "1>Open 1>gap:missed 1>PCRpt"},
		{"no TCP handshake", func(w *wire) { embed(w.late(1).send(pce, startTLS).send(pcc, startTLS), report) }, "1<StartTLS 1>StartTLS 1>PCRpt"},
		{"no StartTLS", func(w *wire) { embed(w.late(1).connect(), open) }, "1>Open"},
		{"no secrets", func(w *wire) { overTLS(t, start(w), open, report) }, started + "1<gap:encrypted 1>gap:encrypted"},
		{"refused in the clear", func(w *wire) { w.late(1).connect().send(pcc, startTLS).send(pce, refusal(1)).send(pcc, closing) },
			"1>StartTLS 1<PCErr 1>Close"},
	})

	var w wire
	keys := overTLS(t, start(&w), open)
	got := read(t, NewReader(&w, Options{KeyLog: bytes.NewReader(keys)}), func(e *Event) string {
		if e.Kind == KindMessage && e.Conn.Encrypted {
			return describeEvent(e)
		}
		return ""
	})
	if !strings.HasSuffix(got, "1>Open") {
		t.Errorf("with a key log, got %s", got)
	}
}
