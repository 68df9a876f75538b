package record

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/picture"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// TreePicture draws an LSP as its root reported it, with the labels that t knows.
func TreePicture(d words.Describer, t *state.Tracker, l *state.LSP) picture.Picture {
	drawer := treeDrawer{words: d, routers: t.Routers(), statuses: true, told: l.Because}
	var root *state.Step
	if len(t.LabelsOf(l.Key())) > 0 {
		root = drawer.index(t, t.Trace(l))
	}
	p := lspPicture(d, l)
	p.Root = drawer.tree(l.Root, l.Leaves(), root)
	if len(l.Paths) > 1 && !l.P2MP {
		p.Root = &picture.Node{Name: p.Root.Name}
		for _, row := range LeavesOf(l) {
			for _, branch := range drawer.tree(l.Root, []state.Leaf{row.Leaf}, nil).Children {
				branch.Note = term.Toned(term.Accent, words.PathRole(*row.path))
				p.Root.Add(branch)
			}
		}
	}
	return p
}

// replyPicture draws the paths of a PCRep.
func replyPicture(d words.Describer, q *state.Request) picture.Picture {
	drawer := treeDrawer{words: d}
	p := picture.Picture{
		Title:    fmt.Sprint(words.RequestID(q), " of session ", q.Session),
		Subtitle: []term.Cell{words.Outcome(q), {Text: d.Answer(q)}},
		Root:     drawer.tree(q.Key.Root, q.Computed, nil),
	}
	for _, a := range q.Unreachable {
		p.Root.Add(&picture.Node{Name: d.Addr(a), Broken: true, Leaf: term.Toned(term.Bad, "unreachable"), Total: 1, Troubled: true})
	}
	return p
}

// lspPicture returns the heading of an LSP.
func lspPicture(d words.Describer, l *state.LSP) picture.Picture {
	control := "reported to "
	if l.Delegated {
		control = "delegated to "
	}
	p := picture.Picture{Title: words.LSPName(l.Name, l.PLSPID), Subtitle: []term.Cell{
		words.Status(l.Status), {Text: l.SetupType.String()}, {Text: control + d.Addr(l.PCE)}, d.Destination(l),
	}}
	for _, doubt := range words.Doubts(l.Stale, l.Because, l.Last) {
		p.Subtitle = append(p.Subtitle, term.Toned(term.Warning, doubt))
	}
	for _, note := range d.LSPNotes(l) {
		p.Subtitle = append(p.Subtitle, term.Cell{Text: note})
	}
	return p
}

// A treeDrawer turns the paths of leaves into nodes, and lays the steps of a trace over them.
type treeDrawer struct {
	words    words.Describer
	routers  state.Routers
	statuses bool          // the leaves have one; computed ones don't
	told     state.Reasons // what the heading says of the whole tree

	tracker *state.Tracker
	steps   map[stepTo]*state.Step
}

type stepTo struct {
	from   *state.Step
	router netip.Addr
}

func (d *treeDrawer) index(t *state.Tracker, trace *state.Trace) *state.Step {
	d.tracker, d.steps = t, map[stepTo]*state.Step{}
	trace.Walk(func(s *state.Step) {
		d.steps[stepTo{s.Parent, d.routers.Of(s.Router)}] = s
		if s.Via != nil {
			d.steps[stepTo{s.Parent, d.routers.Of(s.Via.Hop.Address)}] = s
		}
	})
	return trace.Root
}

func (d *treeDrawer) tree(root netip.Addr, leaves []state.Leaf, step *state.Step) *picture.Node {
	tree := state.NewTree(leaves)
	top := d.branch(tree.Root, step)
	top.Name = d.words.Addr(root)
	for _, b := range tree.Detached {
		n := d.branch(b, nil)
		n.Broken, n.Note = true, term.Toned(term.Warning, "its way from the root is unknown")
		top.Add(n)
	}
	for _, l := range tree.Pathless {
		n := d.leaf(l)
		n.Broken, n.Note = true, term.Toned(term.Faint, "no path")
		top.Add(n)
	}
	return top
}

func (d *treeDrawer) branch(b *state.Branch, step *state.Step) *picture.Node {
	n := &picture.Node{Name: d.words.Hop(b.Hop)}
	if b.Hop.HasLabel && b.Hop.Address.IsValid() {
		n.Link = fmt.Sprint(b.Hop.Label)
	}
	if step != nil && step.Via != nil {
		n.Link = words.LabelValue(step.Via)
	}
	if step != nil && len(step.CutsOff) > 0 {
		n.Note = d.words.FaultNote(d.tracker, step)
	}
	for _, l := range b.Leaves {
		leaf := d.leaf(l)
		if n.Leaf.Text != "" {
			n.Add(leaf)
			continue
		}
		n.Leaf, n.Total, n.Up, n.Down = leaf.Leaf, 1, leaf.Up, leaf.Down
		if leaf.Name != n.Name && "~"+leaf.Name != n.Name {
			n.Name = leaf.Name + " via " + n.Name
		}
	}
	for _, child := range b.Children {
		var next *state.Step
		if step != nil {
			next = d.steps[stepTo{step, d.routers.Of(child.Hop.Address)}]
		}
		n.Add(d.branch(child, next))
	}
	return n
}

func (d *treeDrawer) leaf(l state.Leaf) *picture.Node {
	n := &picture.Node{Name: cmp.Or(d.words.Addr(l.Address), "?"), Leaf: term.Toned(term.Good, "leaf"), Total: 1}
	if d.statuses {
		n.Leaf, n.Up = words.Status(l.Status), 1
		if !l.Status.IsUp() {
			n.Up, n.Down = 0, 1
		}
		if own := l.Because &^ d.told; own != 0 {
			n.Leaf = term.Toned(term.Warning, n.Leaf.Text+", "+words.Uncertain(own, state.Moment{}))
		}
	}
	return n
}
