package state

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Tree is the paths of some leaves, merged where they run together: the shape to draw.
type Tree struct {
	Root *Branch // its Hop is zero
	// Detached has the parts whose way from the root is unknown.
	Detached []*Branch
	// Pathless has the leaves without a path, as one that is down often is.
	Pathless []Leaf
}

// A Branch is a hop of a Tree with all that lies behind it.
type Branch struct {
	Hop      pcep.Hop
	Children []*Branch // by address
	// Leaves end here. Their address differs from the hop's if the path names links or labels.
	Leaves    []Leaf
	Total, Up int // leaves here and behind
}

// NewTree merges the paths of leaves. It visits each shared hop once.
func NewTree(leaves []Leaf) *Tree {
	b := treeBuilder{
		root: new(Branch), detached: new(Branch),
		byNode: make(map[Path]*Branch, len(leaves)), byStep: make(map[treeStep]*Branch, len(leaves)),
	}
	tree := &Tree{Root: b.root}
	for _, l := range leaves {
		if p := l.Path(); p.Len() == 0 {
			tree.Pathless = append(tree.Pathless, l)
		} else {
			end := b.branch(p)
			end.Leaves = append(end.Leaves, l)
		}
	}
	b.root.finish()
	b.detached.finish()
	tree.Detached = b.detached.Children
	return tree
}

type treeBuilder struct {
	root, detached *Branch
	byNode         map[Path]*Branch
	byStep         map[treeStep]*Branch
}

// A treeStep is a hop from a branch, without what two paths may say differently about the same one.
type treeStep struct {
	from         *Branch
	address, sid netip.Addr
	number       uint32
}

func (b *treeBuilder) branch(p Path) *Branch {
	if known := b.byNode[p]; known != nil {
		return known
	}
	hop := p.Last()
	step := treeStep{from: b.root, address: hop.Address, sid: hop.SID, number: hop.ID}
	if p.Len() > 1 {
		step.from = b.branch(p.Parent())
	} else if p.Detached() {
		step.from = b.detached
	}
	if hop.IDKind == pcep.IDInterface { // the branches of one router leave it by different links
		step.number = 0
	}
	if !step.address.IsValid() && hop.HasLabel {
		step.number = hop.Label
	}
	branch := b.byStep[step]
	if branch == nil {
		branch = &Branch{Hop: hop}
		b.byStep[step], step.from.Children = branch, append(step.from.Children, branch)
	}
	b.byNode[p] = branch
	return branch
}

func (b *Branch) finish() {
	slices.SortStableFunc(b.Children, func(x, y *Branch) int {
		return cmp.Or(x.Hop.Address.Compare(y.Hop.Address), cmp.Compare(x.Hop.Label, y.Hop.Label))
	})
	for _, l := range b.Leaves {
		b.Total++
		if l.Status.IsUp() {
			b.Up++
		}
	}
	for _, child := range b.Children {
		child.finish()
		b.Total, b.Up = b.Total+child.Total, b.Up+child.Up
	}
}
