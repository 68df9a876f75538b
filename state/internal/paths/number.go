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
	byHash map[uint32]int // the latest link with each hash
	links  []linkKey      // by link

	// Remembering every node would take longer than climbing a few again. So byNode has every sixteenth of a path,
	// and recent the last that were numbered, which the other leaves of their tree share.
	byNode map[*node]int
	recent [256]struct {
		node   *node
		number int
	}
}

type linkKey struct {
	node           *node // the first that was given the number
	parent, sameAs int32 // the numbers of the path before it, and of the link before it with the same hash
}

// Number returns the number of a path, and lists it after its parents if it is new.
func (n *Numbering) Number(p Path) int {
	const rememberEvery = 16
	if p.last == nil {
		return 0
	}
	recent, remembered := &n.recent[p.last.hash%uint32(len(n.recent))], p.last.length%rememberEvery == 0
	switch {
	case recent.node == p.last:
		return recent.number
	case remembered && n.byNode[p.last] != 0:
		return n.byNode[p.last]
	case n.byNode == nil:
		n.byNode, n.byHash = map[*node]int{}, map[uint32]int{}
	}
	number := n.numberAfter(int32(n.Number(p.Parent())), p.last)
	recent.node, recent.number = p.last, number
	if remembered {
		n.byNode[p.last] = number
	}
	return number
}

func (n *Numbering) numberAfter(parent int32, last *node) int {
	const mostTries = 8 // a hop that is listed twice costs only room
	latest := n.byHash[last.hash]
	for tries, number := 0, latest; number != 0 && tries <= mostTries; tries++ {
		link := &n.links[number-1]
		if link.parent == parent && link.node.equal(last) {
			return number
		}
		number = int(link.sameAs)
	}
	n.links = append(n.links, linkKey{last, parent, int32(latest)})
	n.byHash[last.hash] = len(n.links)
	return len(n.links)
}

// Links returns the list. Like the paths themselves, it may be read on any goroutine once numbering has ended.
func (n *Numbering) Links() []Link {
	list := make([]Link, len(n.links))
	for i, l := range n.links {
		list[i] = Link{int(l.parent), l.node.hop(), l.parent == 0 && l.node.flags&isDetached != 0}
	}
	return list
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
