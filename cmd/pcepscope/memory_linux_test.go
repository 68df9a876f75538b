package main

import (
	"math"
	"os"
	"path/filepath"
	"testing"
)

func TestTheLowestCapOfTheControlGroupsCounts(t *testing.T) {
	root := t.TempDir()
	for group, limit := range map[string]string{"system.slice": "4096\n", "system.slice/a.service": "max\n", "system.slice/b.service": "1024\n"} {
		dir := filepath.Join(root, group)
		if os.MkdirAll(dir, 0o700) != nil || os.WriteFile(filepath.Join(dir, "memory.max"), []byte(limit), 0o600) != nil {
			t.Fatal("cannot write in", dir)
		}
	}
	for membership, want := range map[string]uint64{
		"0::/system.slice/a.service\n": 4096, "1:cpu:/\n0::/system.slice/b.service\n": 1024, "0::/\n": math.MaxUint64, "": math.MaxUint64,
	} {
		if got := cgroupCap(root, membership); got != want {
			t.Errorf("%q: got %d, want %d", membership, got, want)
		}
	}
}
