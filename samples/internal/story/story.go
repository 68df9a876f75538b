// Package story writes the synthetic samples. Each obeys the RFCs, apart from a fault that it says it plants.
package story

import (
	"math/rand/v2"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/samples/synth"
)

// Files returns the pcapng file of each story, by file name.
func Files() map[string][]byte {
	files := map[string][]byte{}
	for name, tell := range map[string]func(*network){
		"pcecc-example": pceccExample,
		"black-hole":    blackHole,
		"rsvp-tree":     rsvpTree,
		"link-failure":  linkFailure,
		"big-tree":      bigTree,
	} {
		n := &network{Capture: synth.New(), random: rand.New(rand.NewPCG(1, 2))}
		n.Acks, n.Step = true, 400*time.Microsecond
		tell(n)
		files[name+".pcapng"] = n.Bytes()
	}
	return files
}

const pce = "192.0.2.100"

// A network is a capture taken at the PCE.
type network struct {
	*synth.Capture
	random *rand.Rand
}

// think lets a peer take between d and twice that, so that latencies differ as real ones do.
func (n *network) think(d time.Duration) {
	n.Wait(d + time.Duration(n.random.Int64N(int64(d))).Truncate(time.Microsecond))
}

// routers turns "2 4 11" into "192.0.2.2 192.0.2.4 192.0.2.11".
func routers(numbers string) string {
	const prefix = "192.0.2."
	return prefix + strings.ReplaceAll(numbers, " ", " "+prefix)
}

// paths is routers for each of several paths.
func paths(numbers ...string) []string {
	list := make([]string, len(numbers))
	for i, path := range numbers {
		list[i] = routers(path)
	}
	return list
}
