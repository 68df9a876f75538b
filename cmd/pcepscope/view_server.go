package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/export/viewer"
)

// usualPort is tried first, so that a bookmark holds from one run to the next.
const usualPort = "41890"

// A viewerServer serves the viewer until it is closed.
type viewerServer struct {
	*http.Server
	address string     // to open in a browser, with the token if one is needed
	failed  chan error // gets why it has stopped
}

// serveViewer serves a recording's handler on the address of --listen, under the viewer's rules for access.
func (a *app) serveViewer(listen string, handler http.Handler) (*viewerServer, error) {
	listener, guard, address, err := listenForViewer(listen)
	if err != nil {
		return nil, fmt.Errorf("--listen %s: %w", listen, err)
	}
	s := &viewerServer{&http.Server{Handler: guard.Protect(handler), ReadHeaderTimeout: 10 * time.Second}, address, make(chan error, 1)}
	go func() { s.failed <- s.Serve(listener) }()
	if guard.Token != "" {
		a.warnf("whoever has the viewer's address can read the capture, and it is not encrypted on the way")
	}
	return s, nil
}

// listenForViewer binds HOST, HOST:PORT, :PORT or PORT, and returns the address to open.
func listenForViewer(wanted string) (l net.Listener, guard viewer.Guard, address string, err error) {
	host, port, err := net.SplitHostPort(wanted)
	if _, notPort := strconv.Atoi(wanted); notPort == nil || wanted == "" {
		host, port = "127.0.0.1", wanted
	} else if err != nil {
		host = strings.Trim(wanted, "[]")
	}
	l, err = net.Listen("tcp", net.JoinHostPort(host, cmp.Or(port, usualPort)))
	if err != nil && port == "" {
		l, err = net.Listen("tcp", net.JoinHostPort(host, "0"))
	}
	if err != nil {
		return nil, guard, "", cmp.Or(errors.Unwrap(err), err)
	}
	bound := l.Addr().(*net.TCPAddr)
	if bound.IP.IsUnspecified() {
		host, _ = os.Hostname()
	}
	host = cmp.Or(host, "localhost")
	guard.Names, address = []string{host}, "http://"+net.JoinHostPort(host, strconv.Itoa(bound.Port))+"/"
	if !bound.IP.IsLoopback() {
		guard.Token = rand.Text()
		address += "?token=" + guard.Token
	}
	return l, guard, address, nil
}
