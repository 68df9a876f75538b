package engine

import "time"

// Pacing spaces out passes over a whole tree, so that many small changes to a large tree cost little.
type Pacing struct {
	Since   time.Time `json:"since"` // the last pass, or the first change
	Changes int       `json:"changes,omitzero"`
}

// Delay returns how much longer a pass over a tree of some size should be put off.
func (p *Pacing) Delay(size int, now time.Time) time.Duration {
	const free, perChange, perLeaf = 256, 16, time.Second / 10
	if size <= free+perChange*p.Changes {
		return 0
	}
	return max(time.Duration(size)*perLeaf-now.Sub(p.Since), 0)
}
