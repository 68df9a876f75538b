package alert

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

var start = time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)

func at(seconds int) time.Time { return start.Add(time.Duration(seconds) * time.Second) }

// openBook returns a book, and what it has told: each alert's event and count.
func openBook(t testing.TB, path string) (*Book, *[]string) {
	t.Helper()
	var told []string
	b, _, err := Open(Options{
		Path: path, Send: true, Incident: func(id string) string { return id }, Failed: func(err error) { t.Error(err) },
		Tell: func(a Alert, _ time.Time) { told = append(told, fmt.Sprint(a.Event, " ", max(a.Count, 1))) },
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Close() })
	return b, &told
}

func lost(router, second int) Problem {
	return Problem{Code: "lost", Subject: fmt.Sprint(router), Since: at(second), Severity: "error", Lasts: true}
}

func TestASlowStormIsOneAlertAMinute(t *testing.T) {
	b, told := openBook(t, filepath.Join(t.TempDir(), "journal"))
	for second := range 600 {
		b.Advance(at(second))
		if second < 180 && second%3 == 0 {
			b.Raise(lost(second, second))
		}
	}
	b.Raise(lost(1000, 600))
	b.Advance(at(602))
	want := []string{"raised 1", "raised 1", "raised 1", "raised 1", "raised 1", "raised 1", "raised 20", "raised 20", "raised 14", "raised 1"}
	if !slices.Equal(*told, want) {
		t.Errorf("got %q", *told)
	}
}

func TestAGroupIsClearedByItsLastMemberAfterARestart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	b, _ := openBook(t, path)
	for router := range 10 {
		b.Raise(lost(router, 0))
	}
	b.Advance(at(5))
	for router := range 9 {
		b.Resolve("lost", fmt.Sprint(router), at(6), "back")
	}
	_ = b.Close()

	b, told := openBook(t, path)
	b.SetRecovering(true)
	b.Resolve("lost", "9", at(-5), "the end of an earlier loss, read again")
	for router := range 10 {
		b.Raise(lost(router, 0))
	}
	b.Flush()
	if len(*told) > 0 || b.Active()["lost"] != 1 || b.Unsent() != 1 {
		t.Fatalf("told %q, with %v active and %d unsent", *told, b.Active(), b.Unsent())
	}
	b.Resolve("lost", "9", at(7), "back")
	if !slices.Equal(*told, []string{"cleared 10"}) || len(b.Active()) > 0 {
		t.Errorf("told %q, with %v active", *told, b.Active())
	}
}

func TestACompactedJournalIsSmallAndRepeatsNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	play := func(b *Book) {
		for hour := range 200 {
			b.Advance(at(3600 * hour))
			b.Raise(Problem{Code: "fault", Since: at(3600 * hour)})
			b.Flush()
			b.NextUnsent()
		}
	}
	b, _ := openBook(t, path)
	play(b)
	b.Compact(at(3600 * 195))
	_ = b.Close()
	if info, err := os.Stat(path); err != nil || info.Size() > 1000 {
		t.Fatalf("%v, %v", info, err)
	}
	b, told := openBook(t, path)
	b.SetRecovering(true)
	play(b)
	if len(*told) > 0 {
		t.Errorf("told %d again", len(*told))
	}
}

func FuzzJournal(f *testing.F) {
	path := filepath.Join(f.TempDir(), "journal")
	b, _ := openBook(f, path)
	b.Raise(lost(1, 0))
	b.Raise(lost(2, 0))
	b.Flush()
	b.Resolve("lost", "1", at(1), "back")
	b.NextUnsent()
	seed, _ := os.ReadFile(path)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text []byte) {
		path := filepath.Join(t.TempDir(), "journal")
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		b, _ := openBook(t, path)
		for _, p := range b.Lasting() {
			b.Resolve(p.Code, p.Subject, p.Since, "over")
		}
		if left := b.Lasting(); len(left) > 0 {
			t.Errorf("these can't be resolved: %v", left)
		}
	})
}
