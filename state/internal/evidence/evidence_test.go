package evidence

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestEveryReasonHasItsNameInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/state.md")
	if err != nil {
		t.Fatal(err)
	}
	if last := SyncUnfinished.Names(); !slices.Equal(last, []string{table[len(table)-1].name}) {
		t.Errorf("the last reason is named %q", last)
	}
	for _, reason := range table {
		if !strings.Contains(string(manual), "| `"+reason.name+"` |") {
			t.Errorf("docs/state.md lacks %s", reason.name)
		}
	}
}

func TestPatienceFollowsTheKeepalives(t *testing.T) {
	const s = time.Second
	for _, test := range []struct{ keepalive, longestPause, want time.Duration }{
		{30 * s, 0, 45 * s}, {s, 0, 6 * s}, {-1, 0, 0}, {0, 0, 45 * s}, {0, 60 * s, 90 * s}, {30 * s, 60 * s, 45 * s},
	} {
		w := Watch{Keepalive: test.keepalive, LongestPause: test.longestPause}
		if got := w.Patience(); got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestAFrameBeforeABaselineIsNotAfterNever(t *testing.T) {
	d := Direction{Seen: true}
	if !HeardSince(d.Seen, d.LastGap.Frame, -5) {
		t.Error("a direction without gaps has one after frame -5")
	}
	d.LastGap.Frame = -3
	if HeardSince(d.Seen, d.LastGap.Frame, -5) || !HeardSince(d.Seen, d.LastGap.Frame, -2) {
		t.Error("the gap at frame -3 is misplaced")
	}
}
