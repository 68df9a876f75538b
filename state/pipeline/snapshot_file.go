package pipeline

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/pcepscope/pcepscope/dissect"
)

// A snapshot's file is a line with its format, and then one zstd frame, whose checksum finds damage.
// The frame holds a line for each stage: its name, a space and its JSON. docs/snapshots.md says more.
const (
	snapshotMagic   = "pcepscope snapshot "
	snapshotVersion = 1

	// largestSnapshot bounds what a small file can expand to.
	largestSnapshot = 2 << 30
)

// The ways in which ReadSnapshot, or New with a baseline, refuses one.
var (
	ErrNoSnapshot      = errors.New("not a snapshot")
	ErrNewerSnapshot   = errors.New("the snapshot is too new")
	ErrDamagedSnapshot = errors.New("the snapshot is damaged")
)

// Write stores the snapshot.
func (s *Snapshot) Write(w io.Writer) error {
	reader, err := s.reader.MarshalJSON()
	if err != nil {
		return err
	}
	state, err := s.state()
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(w, "%s%d\n", snapshotMagic, snapshotVersion); err != nil {
		return err
	}
	z, err := zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20))
	if err != nil {
		return err
	}
	lines := bufio.NewWriter(z) // it keeps the first error
	for _, section := range []struct {
		name string
		json []byte
	}{{"reader", reader}, {"state", state}, {"findings", s.findings}, {"outages", s.outages}} {
		if section.json != nil {
			_, _ = lines.WriteString(section.name + " ")
			_, _ = lines.Write(bytes.TrimSpace(section.json))
			_ = lines.WriteByte('\n')
		}
	}
	return cmp.Or(lines.Flush(), z.Close())
}

// ReadSnapshot reads what Write stored. New finds what is wrong within the state.
func ReadSnapshot(r io.Reader) (*Snapshot, error) {
	in := bufio.NewReader(r)
	if err := readFormatLine(in); err != nil {
		return nil, err
	}
	s, err := readSections(in)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, fmt.Errorf("%w: it is cut short", ErrDamagedSnapshot)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamagedSnapshot, err)
	}
	return s, nil
}

func readFormatLine(in *bufio.Reader) error {
	line, err := in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return err
	}
	number, ok := strings.CutPrefix(string(line), snapshotMagic)
	if !ok {
		return fmt.Errorf("%w: it does not begin with %q, as the files of the snapshot command do", ErrNoSnapshot, strings.TrimSpace(snapshotMagic))
	}
	version, err := strconv.Atoi(strings.TrimSpace(number))
	switch {
	case err != nil || version < 1:
		return fmt.Errorf("%w: its first line gives no format version", ErrDamagedSnapshot)
	case version > snapshotVersion:
		return fmt.Errorf("%w: it has format version %d, and this release reads up to %d; use a newer pcepscope", ErrNewerSnapshot, version, snapshotVersion)
	default:
		return nil
	}
}

func readSections(in io.Reader) (*Snapshot, error) {
	z, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(64<<20))
	if err != nil {
		return nil, err
	}
	defer z.Close()
	text, err := io.ReadAll(io.LimitReader(z, largestSnapshot))
	if err != nil {
		return nil, err
	}
	sections := map[string][]byte{} // those that a later release adds are ignored
	for line := range bytes.Lines(text) {
		name, section, _ := bytes.Cut(line, []byte(" "))
		sections[string(name)] = section
	}
	if !bytes.HasSuffix(text, []byte("\n")) || sections["reader"] == nil {
		return nil, io.ErrUnexpectedEOF
	}
	s := &Snapshot{reader: new(dissect.Checkpoint), state: encoded(sections["state"]), findings: sections["findings"], outages: sections["outages"]}
	return s, s.reader.UnmarshalJSON(sections["reader"])
}
