package main

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"
	"net"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples/lab"
)

// A turn is one message of a session; side 0 is the PCC.
type turn struct {
	side int
	data []byte
}

// turnsOf returns the messages of the first session of a capture.
func turnsOf(t *testing.T, src capture.Source) (turns []turn) {
	t.Helper()
	defer src.Close()
	for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
		if ev.Kind == dissect.KindMessage && ev.Conn.Session == 1 {
			turns = append(turns, turn{int(ev.Conn.Roles[ev.From] - dissect.RolePCC), bytes.Clone(ev.Message.Raw)})
		}
	}
	if len(turns) == 0 {
		t.Fatal("the capture has no session")
	}
	return turns
}

func succeed(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// dialLoopback returns the PCC's and the PCE's end of a new connection to a port of 127.0.0.1.
func dialLoopback(t *testing.T, port string) (ends [2]net.Conn) {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:"+port)
	succeed(t, err)
	defer l.Close()
	ends[0], err = (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}).Dial("tcp", l.Addr().String())
	succeed(t, err)
	ends[1], err = l.Accept()
	succeed(t, err)
	for _, end := range ends {
		succeed(t, end.SetDeadline(time.Now().Add(lab.Patience)), end.(*net.TCPConn).SetKeepAlive(false)) // quiet means quiet
		t.Cleanup(func() { _ = end.Close() })
	}
	return ends
}

// takeTurns sends each message once the one before it has arrived.
func takeTurns(t *testing.T, ends [2]net.Conn, turns []turn) {
	t.Helper()
	for _, m := range turns {
		_, writeErr := ends[m.side].Write(m.data)
		_, readErr := io.ReadFull(ends[m.side^1], make([]byte, len(m.data)))
		succeed(t, writeErr, readErr)
	}
}

// switchToTLS does what RFC 8253 §3.3 asks of both peers, and logs the secrets.
func switchToTLS(t *testing.T, ends [2]net.Conn, version uint16, keyLog io.Writer) [2]net.Conn {
	t.Helper()
	startTLS := []byte{0x20, 13, 0, 4}
	takeTurns(t, ends, []turn{{0, startTLS}, {1, startTLS}})
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	der, err := x509.CreateCertificate(rand.Reader, new(x509.Certificate), new(x509.Certificate), public, private)
	succeed(t, err)
	config := &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}},
		MinVersion:   version, MaxVersion: version, InsecureSkipVerify: true, ClientAuth: tls.RequireAnyClientCert,
	}
	pcc, pce := tls.Client(ends[0], config), tls.Server(ends[1], config.Clone())
	config.KeyLogWriter = keyLog
	served := make(chan error)
	go func() { served <- pce.Handshake() }()
	succeed(t, pcc.Handshake(), <-served)
	return [2]net.Conn{pcc, pce}
}

// tapLoopback starts a command on loopback, and waits until it listens.
func tapLoopback(t *testing.T, args ...string) *lab.Process {
	t.Helper()
	p := lab.Start(t, exec.Command("pcepscope", append(args, "-i", "lo")...))
	p.Expect("listening on lo")
	return p
}

// outputOf returns the standard output and error of a command that has to succeed.
func outputOf(t *testing.T, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, warnings strings.Builder
	if code := run(args, nil, &out, &warnings); code != exitDone {
		t.Fatalf("%q: exit code %d: %s", args, code, &warnings)
	}
	return out.String(), warnings.String()
}

// without returns JSON Lines less the keys, at any depth, that match a pattern.
func without(t *testing.T, keys, lines string) string {
	t.Helper()
	unwanted := regexp.MustCompile(keys)
	var strip func(any)
	strip = func(v any) {
		list, _ := v.([]any)
		object, _ := v.(map[string]any)
		for key, value := range object {
			list = append(list, value)
			if unwanted.MatchString(key) {
				delete(object, key)
			}
		}
		for _, value := range list {
			strip(value)
		}
	}
	var out strings.Builder
	for line := range strings.Lines(lines) {
		var record any
		succeed(t, json.Unmarshal([]byte(line), &record))
		strip(record)
		succeed(t, json.NewEncoder(&out).Encode(record))
	}
	return out.String()
}
