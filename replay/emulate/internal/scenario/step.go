package scenario

import (
	"cmp"
	"encoding/hex"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/dissect/text"
)

// A grammar says how a kind of step is written.
type grammar struct {
	keys  string
	short string       // the key that a single value stands for
	by    dissect.Role // unless "by" says otherwise
	read  func(*reader, *Step, fields, *node)
}

const (
	pcc, pce = dissect.RolePCC, dissect.RolePCE

	changeKeys = "lsp router by within "
)

var grammars = map[Verb]grammar{
	Create:   {changeKeys + lspKeys + " allocate delegate", "", pce, (*reader).create},
	Graft:    {changeKeys + "path paths allocate", "", pce, (*reader).newPaths},
	Reroute:  {changeKeys + "path paths allocate", "", pce, (*reader).newPaths},
	Prune:    {changeKeys + "leaves allocate", "", pce, (*reader).prune},
	Delete:   {changeKeys, "lsp", pce, (*reader).aboutLSP},
	Delegate: {changeKeys, "lsp", pcc, (*reader).aboutLSP},
	Revoke:   {changeKeys, "lsp", pcc, (*reader).aboutLSP},
	Request:  {"router to leaves setup within", "to", pcc, (*reader).request},
	Fail:     {"lsp leaves router link node within", "lsp", pcc, (*reader).failure},
	Restore:  {"lsp leaves router link node within", "lsp", pcc, (*reader).failure},
	Behave:   {"router " + behaviorKeys, "", pcc, func(r *reader, s *Step, f fields, _ *node) { s.Behavior = r.behavior(f) }},
	Silent:   {"router by for within", "by", 0, (*reader).aboutSession},
	Close:    {"router by reason within", "by", 0, (*reader).aboutSession},
	Reset:    {"router by within", "by", 0, (*reader).aboutSession},
	Send:     {"router by record hex within", "", 0, (*reader).send},
	Wait:     {"for", "for", 0, func(r *reader, s *Step, f fields, n *node) { s.Duration = r.duration(r.need(f, n, "wait", "for")) }},
	Expect:   {"lsp router status leaves path paths delegated delivered session error label within", "lsp", 0, (*reader).expect},
}

func (r *reader) step(n *node) {
	if n.kind != kindMap || len(n.keys) == 0 {
		r.fail(n, `a step is a word and what it takes, as in "- wait: 5s"`)
		return
	}
	key, body := n.keys[0], n.items[0]
	g, known := grammars[Verb(r.text(key))]
	switch {
	case !known:
		var verbs []string
		for verb := range maps.Keys(grammars) {
			verbs = append(verbs, string(verb))
		}
		slices.Sort(verbs)
		r.fail(key, "there is no step %q%s", key.text, choices(key.text, verbs))
		return
	case len(n.keys) > 1:
		r.fail(n.keys[1], "%q is beside %q: indent it to make it a part of that step, or begin a new step with a dash", n.keys[1].text, key.text)
	case g.short != "":
		body = orKey(body, g.short)
	}
	f := r.fields(body, key.text, g.keys)
	s := &Step{
		Line: key.line, Verb: Verb(key.text), Text: describe(key.text, f), Router: r.router(f["router"]),
		By: cmp.Or(oneOf(r, f["by"], map[string]dissect.Role{"pcc": pcc, "pce": pce}), g.by), Within: cmp.Or(r.duration(f["within"]), r.timeout),
	}
	s.LSP.Name = r.text(f["lsp"])
	s.PCCAllocates = oneOf(r, f["allocate"], map[string]bool{"pcc": true, "pce": false})
	g.read(r, s, f, key)
	if last := len(r.Steps) - 1; last >= 0 && s.Expect.Error != (pcep.ErrorCode{}) {
		r.Steps[last].Refused = true
	}
	r.Steps = append(r.Steps, s)
}

// describe returns a step in a few words.
func describe(verb string, f fields) string {
	words := []string{verb}
	for _, key := range [...]string{"lsp", "link", "node", "to", "leaves", "status", "delegated", "delivered", "session", "error", "label", "for", "router", "by"} {
		n := f[key]
		if n == nil {
			continue
		}
		values := []string{n.text}
		if n.kind == kindList {
			values = nil
			for _, item := range n.items[:min(len(n.items), 4)] {
				values = append(values, item.text)
			}
			if len(n.items) > len(values) {
				values = append(values, "...")
			}
		}
		switch key {
		case "lsp", "status":
		case "router":
			words = append(words, "on")
		default:
			words = append(words, key)
		}
		words = append(words, values...)
	}
	return strings.Join(words, " ")
}

func (r *reader) router(n *node) *Router {
	if n == nil {
		return nil
	}
	a, _ := netip.ParseAddr(r.text(n))
	if router := cmp.Or(r.routers[n.text], r.byAddress[a]); router != nil || r.err != nil {
		return router
	}
	r.fail(n, "no router is named %q%s", n.text, text.DidYouMean(n.text, slices.Sorted(maps.Keys(r.routers))))
	return nil
}

func (r *reader) needRouter(s *Step, at *node) {
	if s.Router == nil && len(r.Routers) > 1 {
		r.fail(at, `%s needs "router", since there are several`, s.Verb)
	}
	s.Router = cmp.Or(s.Router, r.Routers[0])
}

// aboutLSP finds the router of a step's LSP. One that the scenario does not know may be the real peer's,
// unless its name is nearly that of one that it knows.
func (r *reader) aboutLSP(s *Step, f fields, at *node) {
	n := r.need(f, at, string(s.Verb), "lsp")
	switch roots := r.roots[s.LSP.Name]; {
	case n == nil:
	case n.text == "":
		r.fail(n, "the name is empty")
	case s.Router != nil:
	case len(roots) == 1:
		s.Router = roots[0]
	case len(roots) > 1:
		r.fail(n, `several routers have an LSP %q, so %s needs "router"`, n.text, s.Verb)
	default:
		if hint := text.DidYouMean(n.text, slices.Sorted(maps.Keys(r.roots))); hint != "" {
			r.fail(n, `no router has an LSP %q so far%s If the real peer makes it, give "router"`, n.text, hint)
		}
	}
}

func (r *reader) create(s *Step, f fields, at *node) {
	name := r.text(r.need(f, at, "create", "lsp"))
	r.needRouter(s, at)
	s.LSP = r.lsp(f, at)
	s.LSP.Name, s.LSP.Root = name, s.Router.Address
	if r.flag(f["delegate"], true) {
		s.LSP.Flags |= build.Delegate
	} else if s.By == pce {
		r.fail(f["delegate"], "an LSP that a PCE creates is delegated to it")
	}
	r.aboutLSP(s, f, at)
	r.checkRoot(cmp.Or(f["path"], f["paths"], at), s.Router, s.LSP.Leaves)
	r.setups[name] = s.LSP.Setup
	if !slices.Contains(r.roots[name], s.Router) {
		r.roots[name] = append(r.roots[name], s.Router)
	}
	r.offer(&s.LSP)
}

func (r *reader) newPaths(s *Step, f fields, at *node) {
	r.aboutLSP(s, f, at)
	s.LSP.Leaves = r.leavesOf(f)
	if len(s.LSP.Leaves) == 0 {
		r.fail(at, `%s needs "path" or "paths"`, s.Verb)
	}
	if setup, known := r.setups[s.LSP.Name]; known {
		r.checkHops(f, setup, s.LSP.Leaves)
	}
	if s.Router != nil {
		r.checkRoot(cmp.Or(f["path"], f["paths"], at), s.Router, s.LSP.Leaves)
	}
	leafType := pcep.LeafModify
	if s.Verb == Graft {
		leafType = pcep.LeafAdd
	}
	for i := range s.LSP.Leaves {
		s.LSP.Leaves[i].Type = leafType
	}
}

// namedLeaves reads a list of leaves, or several in one value.
func (r *reader) namedLeaves(n *node, leafType pcep.LeafType) (leaves []build.Leaf) {
	for _, item := range r.list(n) {
		for _, word := range r.words(item) {
			leaves = append(leaves, build.Leaf{Address: r.address(word), Type: leafType})
		}
	}
	if n != nil && len(leaves) == 0 {
		r.fail(n, "no leaf is named")
	}
	return leaves
}

func (r *reader) prune(s *Step, f fields, at *node) {
	r.aboutLSP(s, f, at)
	s.LSP.Leaves = r.namedLeaves(r.need(f, at, "prune", "leaves"), pcep.LeafRemove)
}

func (r *reader) request(s *Step, f fields, at *node) {
	r.needRouter(s, at)
	r.atMostOne(f, "to", "leaves")
	s.LSP.Setup, s.LSP.Leaves = oneOf(r, f["setup"], setupTypes), r.namedLeaves(f["leaves"], pcep.LeafAdd)
	if f["leaves"] != nil {
		s.LSP.Flags = build.P2MP
	} else {
		s.LSP.Leaves = []build.Leaf{{Address: r.address(r.need(f, at, "request", "to"))}}
	}
	r.checkRoot(at, s.Router, s.LSP.Leaves)
}

func (r *reader) failure(s *Step, f fields, at *node) {
	r.atMostOne(f, "lsp", "link", "node")
	r.atMostOne(f, "leaves", "link", "node")
	r.atMostOne(f, "router", "link", "node")
	switch ends := r.namedLeaves(f["link"], 0); {
	case f["node"] != nil:
		s.Part.A = r.address(f["node"])
	case f["link"] == nil:
		r.aboutLSP(s, f, at)
		s.LSP.Leaves = r.namedLeaves(f["leaves"], 0)
	case len(ends) != 2 || ends[0].Address == ends[1].Address:
		r.fail(f["link"], "a link has two ends, as in: lon-2 par-1")
	default:
		s.Part = Part{ends[0].Address, ends[1].Address}
	}
}

func (r *reader) aboutSession(s *Step, f fields, at *node) {
	r.need(f, at, string(s.Verb), "by")
	r.needRouter(s, at)
	s.Duration, s.Reason = r.duration(f["for"]), pcep.CloseReason(max(r.number(f["reason"], 1, math.MaxUint8), 1))
}

func (r *reader) send(s *Step, f fields, at *node) {
	r.aboutSession(s, f, at)
	r.atMostOne(f, "record", "hex")
	var err error
	if n := f["hex"]; n != nil {
		s.Bytes, err = hex.DecodeString(strings.Join(strings.Fields(r.text(n)), ""))
		if err != nil || len(s.Bytes) == 0 {
			r.fail(n, "want pairs of hex digits")
		}
		return
	}
	n := r.need(f, at, "send", "record")
	if r.err != nil {
		return
	}
	record, ok := n.plain().(map[string]any)
	if !ok {
		r.fail(n, "want a record as decode --json prints it")
		return
	}
	for _, key := range [...]string{"frame", "time", "session", "src", "dst", "src_port", "dst_port", "from", "tcp", "findings"} {
		delete(record, key)
	}
	m, err := pcep.Build(record)
	if err == nil {
		s.Bytes, err = m.Append(nil)
	}
	if err != nil {
		path, _, _ := strings.Cut(err.Error(), ":")
		r.fail(n.find(path), "%v", err)
	}
}

var statuses = map[string]pcep.Optional[pcep.Status]{
	"up": {Value: pcep.StatusUp, Set: true}, "down": {Value: pcep.StatusDown, Set: true},
	"going-up": {Value: pcep.StatusGoingUp, Set: true}, "going-down": {Value: pcep.StatusGoingDown, Set: true},
	"present": {}, "absent": {},
}

func (r *reader) expect(s *Step, f fields, at *node) {
	e := &s.Expect
	r.atMostOne(f, "lsp", "session", "error", "label")
	for _, key := range [...]string{"status", "leaves", "path", "paths", "delegated", "delivered"} {
		if f[key] != nil && f["lsp"] == nil {
			r.fail(f[key], `%q needs "lsp"`, key)
		}
	}
	switch {
	case f["session"] != nil:
		r.needRouter(s, at)
		e.SessionUp = pcep.Optional[bool]{Value: oneOf(r, f["session"], map[string]bool{"up": true, "down": false}), Set: true}
	case f["error"] != nil:
		e.Error = r.errorCode(f["error"])
	case f["label"] != nil:
		r.needRouter(s, at)
		e.Label = uint32(r.number(f["label"], 1, maxLabel))
	case f["lsp"] == nil:
		r.fail(at, `expect needs "lsp", "session", "error" or "label"`)
	default:
		r.expectLSP(s, f, at)
	}
}

func (r *reader) expectLSP(s *Step, f fields, at *node) {
	e := &s.Expect
	r.aboutLSP(s, f, at)
	r.atMostOne(f, "leaves", "path", "paths")
	s.LSP.Leaves = append(r.leavesOf(f), r.namedLeaves(f["leaves"], 0)...)
	e.Status, e.Absent = oneOf(r, f["status"], statuses), r.text(f["status"]) == "absent"
	e.Exactly, e.Delivered = f["path"] != nil || f["paths"] != nil, r.flag(f["delivered"], false)
	e.Delegated = pcep.Optional[bool]{Value: r.flag(f["delegated"], false), Set: f["delegated"] != nil}
	if f["status"] == nil && !e.Exactly && !e.Delegated.Set {
		e.Status = statuses["up"]
	}
	if f["delivered"] != nil && !e.Delivered {
		r.fail(f["delivered"], `only "delivered: true" can be expected`)
	}
	if e.Absent && (e.Exactly || e.Delivered) {
		r.fail(f["status"], "what is absent has no path")
	}
}
