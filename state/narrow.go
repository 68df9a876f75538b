package state

import "slices"

// WithLeaves returns a copy of an LSP, for showing, that has only the shown instance and some of its leaves.
func (l *LSP) WithLeaves(keep func(*Leaf) bool) *LSP {
	some, in := *l, *l.Instance
	in.leaves = leafSet{list: slices.DeleteFunc(l.Leaves(), func(leaf Leaf) bool { return !keep(&leaf) })}
	some.Instance, some.Instances = &in, []*Instance{&in}
	return &some
}
