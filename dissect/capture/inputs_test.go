package capture

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// origins describes each packet of a source by its frame, its input and the inputs that ended before it.
func origins(t *testing.T, src Source, err error, copyTo *Writer) (text string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	for p := new(Packet); src.Next(p) == nil; {
		text += fmt.Sprintf("%d:%d%v ", p.Frame, p.Input, p.Ended)
		if copyTo != nil {
			_ = copyTo.WritePacket(p)
		}
	}
	return text
}

func TestInputsAreToldApartAlsoInOneFile(t *testing.T) {
	var paths []string
	for i, seconds := range [][]int64{{1, 3}, {2, 4, 6}, {5, 7}} {
		var file bytes.Buffer
		w := NewWriter(&file)
		for _, s := range seconds {
			_ = w.WritePacket(&Packet{Time: time.Unix(s, 0), Link: LinkRaw, Data: plain4})
		}
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint(i)))
		if w.Flush() != nil || os.WriteFile(paths[i], file.Bytes(), 0o600) != nil {
			t.Fatal("cannot write", paths[i])
		}
	}
	const want = "1:0[] 2:1[] 3:0[] 4:1[0] 5:2[] 6:1[] 7:2[1] "
	var merged bytes.Buffer
	w := NewWriter(&merged)
	src, err := Open(paths...)
	if got := origins(t, src, err, w); got != want || w.Flush() != nil {
		t.Errorf("the files give %s, want %s", got, want)
	}
	src, err = NewReader("merged", bytes.NewReader(merged.Bytes()))
	if got := origins(t, src, err, nil); got != want {
		t.Errorf("their copy gives %s, want %s", got, want)
	}
}

func TestFramesAreNumberedAsInWireshark(t *testing.T) {
	const microseconds, optionResolution = 1_000_000, 9
	var file bytes.Buffer
	w := NewWriter(&file)
	w.block(writeInterface, append([]byte(endOfOptions), option(optionResolution, "\x00")...), uint32(LinkRaw), 0)
	for _, kind := range []uint32{ngCustom, ngJournal, ngCustomLocal, 0x7777} {
		w.block(kind, []byte("__REALTIME_TIMESTAMP=1\n"))
		w.block(writePacket, plain4, 0, 0, microseconds, uint32(len(plain4)), uint32(len(plain4)))
	}
	_ = w.Flush()
	src, err := NewReader("f", bytes.NewReader(file.Bytes()))
	if got, want := origins(t, src, err, nil), "2:0[] 4:0[] 6:0[] 7:0[] "; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	var p Packet
	src, _ = NewReader("f", bytes.NewReader(file.Bytes()))
	if err := src.Next(&p); err != nil || p.Time.Unix() != 1 {
		t.Errorf("an option after the end of the list was heeded: %v, %v", p.Time, err)
	}
}
