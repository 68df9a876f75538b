package paths

import (
	"fmt"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Link is a path in a list of paths: its last hop, and the number of the path before that hop.
// Numbers count from 1, and 0 is the empty path.
type Link struct {
	Parent   int
	Hop      pcep.Hop
	Detached bool // counts only if Parent is 0
}

// A Numbering lists paths for saving. Equal paths get one number, whether they share their nodes or not.
type Numbering struct {
	Links  []Link
	byNode map[*node]int
	byHash map[uint32]int // the latest link with each hash
	sameAs []int          // by link, the one before it with the same hash
}

// Number returns the number of a path, and lists it after its parents if it is new.
func (n *Numbering) Number(p Path) int {
	if p.last == nil {
		return 0
	}
	// Remembering every node would take longer than climbing a few again.
	const rememberEvery = 16
	remembered := p.last.length%rememberEvery == 0
	if remembered && n.byNode[p.last] != 0 {
		return n.byNode[p.last]
	}
	if n.byNode == nil {
		n.byNode, n.byHash = map[*node]int{}, map[uint32]int{}
	}
	link := Link{n.Number(p.Parent()), p.last.hop(), p.Detached() && p.last.parent == nil}
	latest := n.byHash[p.last.hash]
	number := latest
	// A hop that is listed twice costs only room, so a long chain of one hash is not searched to its end.
	for tries := 0; number != 0 && n.Links[number-1] != link; tries++ {
		number = n.sameAs[number-1]
		if tries == 8 {
			number = 0
		}
	}
	if number == 0 {
		n.Links, n.sameAs = append(n.Links, link), append(n.sameAs, latest)
		number = len(n.Links)
		n.byHash[p.last.hash] = number
	}
	if remembered {
		n.byNode[p.last] = number
	}
	return number
}

// FromLinks returns the paths of a list by their numbers.
func FromLinks(links []Link) ([]Path, error) {
	all, nodes := make([]Path, len(links)+1), make([]node, len(links))
	for i := range links {
		l := &links[i]
		if l.Parent < 0 || l.Parent > i {
			return nil, fmt.Errorf("hop %d follows hop %d, which is not listed before it", i+1, l.Parent)
		}
		parent := all[l.Parent]
		if parent.Len() == MaxHops {
			return nil, fmt.Errorf("hop %d ends a path of more than %d hops", i+1, MaxHops)
		}
		detached := parent.Detached() || l.Parent == 0 && l.Detached
		nodes[i].set(parent.last, &l.Hop, detached)
		nodes[i].keep()
		all[i+1] = Path{&nodes[i]}
	}
	return all, nil
}
