package state

import "github.com/pcepscope/pcepscope/state/internal/paths"

// WithLeaves returns a copy of an LSP, for showing, that has only the shown instance and some of its leaves.
func (l *LSP) WithLeaves(keep func(*Leaf) bool) *LSP {
	some, in := *l, *l.Instance
	in.leaves = paths.Set{}
	for leaf := range l.AllLeaves() {
		if keep(leaf) {
			in.leaves.Put(leaf.stored())
		}
	}
	some.Instance, some.Instances = &in, []*Instance{&in}
	return &some
}
