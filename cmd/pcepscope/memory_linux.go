package main

import (
	"math"
	"os"
	"path"
	"runtime/debug"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// heedMemoryCap tells the collector of a cap that a container, systemd or ulimit -d has set.
// It would otherwise let the heap grow to twice what is live, and be killed at half the cap.
func heedMemoryCap() {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	membership, _ := os.ReadFile("/proc/self/cgroup") // without it there is no cap to find
	limit := cgroupCap("/sys/fs/cgroup", string(membership))
	var data unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_DATA, &data) == nil {
		limit = min(limit, data.Cur)
	}
	if limit < math.MaxInt64 {
		debug.SetMemoryLimit(int64(limit / 4 * 3)) // the rest is for what is not the heap, such as a tap's ring
	}
}

// cgroupCap returns the lowest memory.max of a process's control group and those above it (cgroup v2).
func cgroupCap(root, membership string) uint64 {
	limit := uint64(math.MaxUint64)
	for line := range strings.Lines(membership) {
		group, ok := strings.CutPrefix(strings.TrimSpace(line), "0::/")
		for group = path.Clean("/" + group); ok; group, ok = path.Dir(group), group != "/" {
			text, _ := os.ReadFile(path.Join(root, group, "memory.max"))
			if n, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
				limit = min(limit, n)
			}
		}
	}
	return limit
}
