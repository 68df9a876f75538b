package scenario

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

const (
	// Version is that of the format. A reader refuses a later one.
	Version = 1

	defaultTimeout = 10 * time.Second
	maxRouters     = 100_000
	maxLeaves      = 2_000_000 // of all routers
	maxLabel       = 1<<20 - 1
)

// DefaultPCE is the PCE's address in a capture that is written without a network.
var DefaultPCE = netip.MustParseAddr("192.0.2.100")

type reader struct {
	Scenario
	err *Error

	timeout   time.Duration
	addresses map[string]netip.Addr
	routers   map[string]*Router
	byAddress map[netip.Addr]*Router
	roots     map[string][]*Router // of the LSPs that are declared or created so far, by name
	setups    map[string]pcep.SetupType
	inLabels  map[inLabel]bool
	leaves    int
	ccID      uint32
}

// Read reads a scenario. Its error is an [*Error].
func Read(text string) (*Scenario, error) {
	root, mistake := parse(text)
	if mistake != nil {
		return nil, mistake
	}
	r := &reader{
		Scenario: Scenario{Names: map[netip.Addr]string{}}, addresses: map[string]netip.Addr{},
		routers: map[string]*Router{}, byAddress: map[netip.Addr]*Router{}, roots: map[string][]*Router{},
		setups: map[string]pcep.SetupType{}, inLabels: map[inLabel]bool{},
	}
	r.scenario(root)
	if r.err != nil {
		return nil, r.err
	}
	return &r.Scenario, nil
}

func (r *reader) scenario(root *node) {
	// The version comes first, since a later one may have keys that this reader does not know.
	if v := root.find("version"); v != root && r.number(v, 1, math.MaxUint32) > Version {
		r.fail(v, "the scenario has version %s, and this pcepscope reads up to %d", v.text, Version)
	}
	f := r.fields(root, "a scenario", "version hosts pce routers paths timeout steps")
	r.timeout = cmp.Or(r.duration(f["timeout"]), defaultTimeout)
	for name, value := range r.pairs(f["hosts"], `"hosts"`) {
		r.name(name, r.address(value))
	}
	r.pce(f["pce"])
	r.declareRouters(f["routers"])
	for _, n := range r.list(f["paths"]) {
		r.path(n)
	}
	for _, n := range r.list(f["steps"]) {
		r.step(n)
	}
}

func (r *reader) name(key *node, a netip.Addr) {
	name := key.text
	if _, taken := r.addresses[name]; taken {
		r.fail(key, "the name %q is taken", name)
	}
	if _, err := strconv.ParseUint(name, 10, 64); err == nil || strings.ContainsAny(name, " \t\n~=@") {
		r.fail(key, "%q can't stand in a path: a name is no number, and has no space, ~, = or @", name)
	}
	r.addresses[name] = a
	if name != a.String() {
		r.Names[a] = name
	}
}

func (r *reader) speaker(f fields, tlvs ...pcep.TLV) Speaker {
	keepalive := uint64(build.DefaultKeepalive)
	if f["keepalive"] != nil {
		keepalive = r.seconds(f["keepalive"])
	}
	dead := min(4*keepalive, math.MaxUint8)
	if f["dead-timer"] != nil {
		dead = r.seconds(f["dead-timer"])
	}
	return Speaker{
		Address: r.address(f["address"]), Open: Everything(uint8(keepalive), uint8(dead), tlvs...),
		Fragments: int(r.number(f["fragments"], 1, math.MaxUint16)),
	}
}

func (r *reader) seconds(n *node) uint64 {
	d := r.duration(n)
	if d%time.Second != 0 || d > math.MaxUint8*time.Second {
		r.fail(n, "want whole seconds from 0s to 255s, got %q", n.text)
	}
	return uint64(d / time.Second)
}

// orKey reads a single value as a map with one key.
func orKey(n *node, key string) *node {
	if n == nil || n.kind == kindMap || n.kind == kindNull {
		return n
	}
	name := &node{line: n.line, column: n.column, kind: kindScalar, text: key}
	return &node{line: n.line, column: n.column, kind: kindMap, keys: []*node{name}, items: []*node{n}}
}

func (r *reader) pce(n *node) {
	r.PCE = r.speaker(r.fields(orKey(n, "address"), `"pce"`, "address keepalive dead-timer fragments"), &pcep.P2MPCapable{})
	r.PCE.Address = cmp.Or(r.PCE.Address, DefaultPCE)
}

// declareRouters reads all names before any LSP, whose paths may use them.
func (r *reader) declareRouters(n *node) {
	type declared struct {
		routers []*Router
		lsps    *node
	}
	var all []declared
	for key, value := range r.pairs(n, `"routers"`) {
		f := r.fields(orKey(value, "address"), "a router", "address count keepalive dead-timer fragments label-range lsps "+behaviorKeys)
		all = append(all, declared{r.routersOf(key, f), f["lsps"]})
	}
	if len(r.Routers) == 0 {
		r.Routers = []*Router{{Name: "pcc", Speaker: r.speaker(nil)}}
		r.routers["pcc"] = r.Routers[0]
	}
	for _, d := range all {
		for key, value := range r.pairs(d.lsps, `"lsps"`) {
			r.declareLSP(d.routers, key, value)
		}
	}
}

// routersOf returns one router, or as many as count says with one address after the other.
func (r *reader) routersOf(key *node, f fields) (routers []*Router) {
	first := Router{Speaker: r.speaker(f), Behavior: r.behavior(f)}
	first.FirstLabel, first.LastLabel = r.labelRange(f["label-range"])
	if known, ok := r.addresses[key.text]; ok && !first.Address.IsValid() {
		first.Address = known
		delete(r.addresses, key.text)
	}
	if a, err := netip.ParseAddr(key.text); err == nil && !first.Address.IsValid() {
		first.Address = a
	}
	if !first.Address.IsValid() {
		r.fail(key, "router %q needs an address", key.text)
	}
	address, count := first.Address, max(r.number(f["count"], 1, maxRouters), 1)
	for i := uint64(1); i <= count && r.err == nil; i++ {
		router, name := first, *key
		if f["count"] != nil {
			name.text = fmt.Sprintf("%s-%d", key.text, i)
		}
		switch other := r.byAddress[address]; {
		case other != nil:
			r.fail(key, "%s and %s have the same address, %v", other.Name, name.text, address)
		case !address.IsValid() || len(r.Routers) == maxRouters:
			r.fail(key, "there are too many routers: the most is %d, each with an address", maxRouters)
		}
		// A PCE can tell the routers apart by this, from whichever address they connect.
		open := *first.Open
		open.TLVs = append(slices.Clip(open.TLVs), &pcep.SpeakerEntityID{ID: name.text})
		router.Name, router.Address, router.Open = name.text, address, &open
		r.name(&name, address)
		r.routers[name.text], r.byAddress[address] = &router, &router
		r.Routers, routers, address = append(r.Routers, &router), append(routers, &router), address.Next()
	}
	return routers
}

func (r *reader) labelRange(n *node) (first, last uint32) {
	if n == nil {
		return 0, 0
	}
	from, to, _ := strings.Cut(r.text(n), "-")
	a, errA := strconv.ParseUint(from, 10, 20)
	b, errB := strconv.ParseUint(to, 10, 20)
	if errA != nil || errB != nil || a < 16 || a > b {
		r.fail(n, "want a range of labels from 16 to %d, such as 9000-9999; got %q", maxLabel, n.text)
	}
	return uint32(a), uint32(b)
}

const behaviorKeys = "delay refuse ignore error times"

func (r *reader) behavior(f fields) Behavior {
	kinds := func(n *node) (set Requests) {
		for _, item := range r.list(n) {
			set |= oneOf(r, item, requestKinds)
		}
		return set
	}
	if f["error"] != nil && f["refuse"] == nil {
		r.fail(f["error"], `"error" needs "refuse", which says to which requests it is the answer`)
	}
	return Behavior{
		Delay: r.duration(f["delay"]), Refuse: kinds(f["refuse"]), Ignore: kinds(f["ignore"]),
		Error: r.errorCode(f["error"]), Times: int(r.number(f["times"], 1, math.MaxInt32)),
	}
}

func (r *reader) path(n *node) {
	f := r.fields(orKey(n, "path"), "a path", "from path to setup")
	r.need(f, n, "a path", "path")
	l := r.lsp(f, n)
	if r.err == nil {
		l.Root = r.address(f["from"])
		r.offer(&l)
	}
}

// offer lets the PCE answer a PCReq with the paths of an LSP.
func (r *reader) offer(l *build.LSP) {
	for _, leaf := range AsReported(l.Setup, l.Leaves) {
		r.Paths = append(r.Paths, Path{From: l.Root, To: leaf.Address, Setup: l.Setup, Hops: leaf.Intended})
	}
}
