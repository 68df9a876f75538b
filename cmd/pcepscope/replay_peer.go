package main

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/replay/speaker"
)

// peerOptions are the options of the commands that speak to a live peer: the side, the addresses, security and --record.
type peerOptions struct {
	as, connect, listen, source string
	record                      string
	// severalPCEs, set before addFlags, lets --connect and --listen also take PCE=ADDRESS, any number of times.
	severalPCEs             bool
	connectPCEs, listenPCEs []string

	md5KeyFile                                 string
	tlsCert, tlsKey, tlsCA, tlsName, tlsKeyLog string
	tlsInsecure                                bool
}

// A peerSetup is what peerOptions come to.
type peerSetup struct {
	As      dissect.Role
	Address string                // HOST:PORT to connect to or listen on
	PCEs    map[netip.Addr]string // the same for captured PCEs that have their own
	Source  netip.AddrPort
	MD5Key  []byte
	TLS     *tls.Config
	Record  io.Writer // set by createFiles
}

func (o *peerOptions) addFlags(f *pflag.FlagSet) {
	f.StringVar(&o.as, "as", "", "the `SIDE` to play: pcc or pce")
	address := func(name string, usual *string, byPCE *[]string, usage string) {
		if !o.severalPCEs {
			f.StringVar(usual, name, "", usage)
			return
		}
		f.Func(name, usage+"; PCE=... is for that captured PCE alone (repeatable)", func(value string) error {
			if strings.Contains(value, "=") {
				*byPCE = append(*byPCE, value)
			} else {
				*usual = value
			}
			return nil
		})
	}
	address("connect", &o.connect, &o.connectPCEs, "as PCC, connect to `HOST[:PORT]`")
	address("listen", &o.listen, &o.listenPCEs, "as PCE, listen on `ADDRESS[:PORT]`; port 0 picks a free one")
	f.StringVar(&o.source, "source", "", "as PCC, connect from `[ADDRESS][:PORT]`, for instance :4189")
	f.StringVar(&o.record, "record", "", "save the new conversation to `FILE`, as pcapng")
}

func (o *peerOptions) addSecurityFlags(f *pflag.FlagSet) {
	group(f, "Security", func() {
		f.StringVar(&o.md5KeyFile, "md5-key-file", "", "sign TCP segments with the key in `FILE` (Linux)")
		f.StringVar(&o.tlsCert, "tls-cert", "", "speak PCEPS, with the PEM certificate in `FILE`")
		f.StringVar(&o.tlsKey, "tls-key", "", "the certificate's private key is in `FILE` (default: that of --tls-cert)")
		f.StringVar(&o.tlsCA, "tls-ca", "", "trust the PEM certificates in `FILE` (default: the system's)")
		f.StringVar(&o.tlsName, "tls-name", "", "the peer's certificate must be for `NAME` (default: the host of --connect)")
		f.BoolVar(&o.tlsInsecure, "tls-insecure", false, "do not verify the peer's certificate")
		f.StringVar(&o.tlsKeyLog, "tls-keylog", "", "append the TLS secrets to `FILE`, for --keylog or Wireshark")
	})
}

// resolve checks the options and reads the keys. A run that is offline opens no socket, and so needs no address.
func (o *peerOptions) resolve(a *app, offline bool) (s peerSetup, err error) {
	s.As = map[string]dissect.Role{"pcc": dissect.RolePCC, "pce": dissect.RolePCE}[strings.ToLower(o.as)]
	connects, listens := o.connect != "" || o.connectPCEs != nil, o.listen != "" || o.listenPCEs != nil
	switch pcc := s.As == dissect.RolePCC; {
	case o.as == "":
		return s, errors.New("say which side to play: --as pcc --connect HOST, or --as pce --listen ADDRESS")
	case s.As == dissect.RoleUnknown:
		return s, fmt.Errorf("--as %q: want pcc or pce", o.as)
	case pcc && (listens || !connects && !offline):
		return s, errors.New("--as pcc needs --connect HOST[:PORT] and no --listen; there is no default target")
	case !pcc && (connects || !listens && !offline):
		return s, errors.New("--as pce needs --listen ADDRESS[:PORT] and no --connect; there is no default address")
	case !pcc && o.source != "":
		return s, errors.New("--source needs --as pcc")
	}
	if s.Source, err = speaker.ParseSource(o.source); err != nil {
		return s, fmt.Errorf("--source %w", err)
	}
	if s.Address, err = speaker.WithPort(o.connect+o.listen, s.As == dissect.RolePCC); err != nil {
		return s, err
	}
	if s.PCEs, err = parsePCEs(slices.Concat(o.connectPCEs, o.listenPCEs), connects); err != nil {
		return s, err
	}
	if s.MD5Key, err = readMD5Key(o.md5KeyFile); err != nil {
		return s, err
	}
	s.TLS, err = o.tlsConfig(a, s.Address)
	return s, err
}

func parsePCEs(pairs []string, dials bool) (map[netip.Addr]string, error) {
	addresses := map[netip.Addr]string{}
	for _, pair := range pairs {
		captured, live, _ := strings.Cut(pair, "=")
		pce, err := netip.ParseAddr(captured)
		if err != nil || live == "" {
			return nil, fmt.Errorf("%q: want the captured PCE's address and then the lab's, such as 192.0.2.100=127.0.0.1:4190", pair)
		}
		if addresses[pce] != "" {
			return nil, fmt.Errorf("the PCE %v is given two addresses", pce)
		}
		if addresses[pce], err = speaker.WithPort(live, dials); err != nil {
			return nil, err
		}
	}
	return addresses, nil
}

func (o *peerOptions) tlsConfig(a *app, address string) (*tls.Config, error) {
	if o.tlsCert == "" {
		if o.tlsKey+o.tlsCA+o.tlsName+o.tlsKeyLog != "" || o.tlsInsecure {
			return nil, errors.New("PCEPS needs --tls-cert: both peers show a certificate")
		}
		return nil, nil
	}
	certPEM, certErr := readKeyFile(o.tlsCert)
	keyPEM, keyErr := readKeyFile(cmp.Or(o.tlsKey, o.tlsCert))
	if err := cmp.Or(certErr, keyErr); err != nil {
		return nil, err
	}
	cert, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	trust := speaker.Trust{Name: o.tlsName, Insecure: o.tlsInsecure}
	if o.tlsInsecure {
		a.warnf("the peer's certificate will not be verified")
	}
	if o.tlsCA != "" {
		trusted, err := readKeyFile(o.tlsCA)
		trust.Authorities = x509.NewCertPool()
		if !trust.Authorities.AppendCertsFromPEM(trusted) {
			return nil, cmp.Or(err, fmt.Errorf("%s holds no PEM certificate", o.tlsCA))
		}
	}
	return speaker.TLSConfig(cert, trust, address), nil
}

func (o *peerOptions) keyFiles() []string {
	return []string{o.md5KeyFile, o.tlsCert, o.tlsKey, o.tlsCA}
}

// readKeyFile reads a file of keys or certificates.
func readKeyFile(path string) ([]byte, error) {
	const most = 4 << 20
	f, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, most))
	return data, fileError(path, err)
}

func readMD5Key(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	key, err := readKeyFile(path)
	key = bytes.TrimRight(key, "\r\n")
	if err == nil && len(key) == 0 {
		err = fmt.Errorf("%s holds no MD5 key", path)
	}
	return key, err
}

// createFiles opens the recording and the key log. They grow as the play goes, so that a killed one leaves them usable.
func (o *peerOptions) createFiles(a *app, s *peerSetup) (closeAll func() error, err error) {
	var files []*os.File
	closeAll = func() (err error) {
		for _, f := range files {
			err = cmp.Or(err, fileError(f.Name(), f.Close()))
		}
		return err
	}
	create := func(path string, flag int, mode os.FileMode, other string) (io.Writer, error) {
		if path == "-" {
			return nil, errors.New("standard output carries the log; name a file to write to")
		}
		if err := a.guardOutput(path, append(o.keyFiles(), other)...); err != nil {
			return nil, err
		}
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, mode)
		if err != nil {
			return nil, fileError(path, err)
		}
		files = append(files, f)
		return namedWriter{f, path}, nil
	}
	if o.tlsKeyLog != "" {
		s.TLS.KeyLogWriter, err = create(o.tlsKeyLog, os.O_APPEND, 0o600, "")
	}
	if o.record != "" && err == nil {
		s.Record, err = create(o.record, os.O_TRUNC, 0o666, o.tlsKeyLog)
	}
	if err != nil {
		return nil, cmp.Or(err, closeAll())
	}
	return closeAll, nil
}
