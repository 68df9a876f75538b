package jsonlines

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestValues(t *testing.T) {
	var got strings.Builder
	err := NewWriter(&got).Write(Object(func(add func(string, any)) {
		add("nothing", nil)
		add("nowhere", netip.Addr{})
		add("empty", List(func(func(any)) {}))
		add("time", time.Unix(1, 5e8).In(time.FixedZone("", 3600)))
		add("stringer", time.March)
		add("text", "<é\x1b\x7f\u202e\U000e0041>")
	}))
	want := `{"empty":[],"time":"1970-01-01T00:00:01.5Z","stringer":"March","text":"<é\u001b\u007f\u202e\udb40\udc41>"}` + "\n"
	if err != nil || got.String() != want {
		t.Errorf("got %v and %swant %s", err, &got, want)
	}
}

func TestALongListGoesOutAsItIsWalked(t *testing.T) {
	const entries = 50_000
	var out bytes.Buffer
	writtenEarly := 0
	err := NewWriter(&out).Write(List(func(add func(any)) {
		for range entries {
			add("é")
		}
		writtenEarly = out.Len()
	}))
	var got []string
	if err := cmp.Or(err, json.Unmarshal(out.Bytes(), &got)); err != nil || len(got) != entries || out.Len()-writtenEarly > 2*flushAbove {
		t.Errorf("%d entries, %d of %d bytes before the end: %v", len(got), writtenEarly, out.Len(), err)
	}
}
