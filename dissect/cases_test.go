package dissect_test

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
)

// TestCases holds the reader to the expected files, which an independent encoder or tshark wrote.
func TestCases(t *testing.T) {
	paths, _ := filepath.Glob("../samples/testdata/*/*.expect.json")
	if len(paths) < 80 {
		t.Fatalf("found only %d cases", len(paths))
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".expect.json"), func(t *testing.T) { checkCase(t, path) })
	}
}

type peers struct{ PCC, PCE string }

func checkCase(t *testing.T, path string) {
	var want struct {
		Capture  any // a name, or a list of them
		Messages map[string]int
		Sessions []peers
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, &want); err != nil {
		t.Fatal(err)
	}
	names, several := want.Capture.([]any)
	if !several {
		names = []any{want.Capture}
	}
	var files []string
	for _, name := range names {
		files = append(files, filepath.Join(filepath.Dir(path), name.(string)))
	}
	src, err := capture.Open(files...)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()

	messages := map[string]int{}
	var sessions []peers
	r := dissect.NewReader(src, dissect.Options{})
	for e := range r.Events() {
		switch e.Kind {
		case dissect.KindMessage:
			messages[e.Message.TypeName()]++
		case dissect.KindConnect:
			pcc := max(slices.Index(e.Conn.Roles[:], dissect.RolePCC), 0)
			sessions = append(sessions, peers{e.Conn.Addr[pcc].Addr().String(), e.Conn.Addr[pcc^1].Addr().String()})
		default:
		}
	}
	if r.Err() != nil {
		t.Error(r.Err())
	}
	if want.Messages != nil && !maps.Equal(messages, want.Messages) {
		t.Errorf("messages: got %v, want %v", messages, want.Messages)
	}
	if want.Sessions != nil && !slices.Equal(sessions, want.Sessions) {
		t.Errorf("sessions: got %v, want %v", sessions, want.Sessions)
	}
	lossy := want.Capture == "partial-gap.pcap" || want.Capture == "partial-snaplen.pcap"
	if gaps := r.Stats().Gaps; (gaps > 0) != lossy {
		t.Errorf("got %d gaps", gaps)
	}
}
