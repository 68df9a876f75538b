// Package scenario describes an emulated network and what happens in it, and reads that from YAML.
// docs/emulate.md has the format.
package scenario

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/state"
)

// A Scenario is routers, a controller and a script. It never changes once it has been read.
type Scenario struct {
	PCE     Speaker
	Routers []*Router
	Names   map[netip.Addr]string
	Paths   []Path // with which the PCE answers a PCReq
	Steps   []*Step
}

// A Speaker is one end of a session.
type Speaker struct {
	Address netip.Addr // zero for a router that is whichever PCC connects
	Open    *pcep.Open
	// Fragments is the most leaves that it puts into one message. Zero is as many as fit.
	Fragments int
}

// A Router is a PCC with what it holds at the start.
type Router struct {
	Speaker
	Name    string
	LSPs    []LSP
	Entries []Entry
	// FirstLabel and LastLabel bound the in-labels that a PCE may give it. Zero is no bound.
	FirstLabel, LastLabel uint32
	Behavior              Behavior
}

// An LSP is one that a router holds at the start.
type LSP struct {
	build.LSP
	// Captured has the objects of its last report, whose attributes and TLVs the router goes on reporting.
	Captured []pcep.Object
}

// An Entry is the labels that one request installs on one router.
type Entry struct {
	LSP    build.LSP // its PLSP-ID and identifiers
	Labels []build.Label
}

// A Path is one way to a leaf.
type Path struct {
	From, To netip.Addr // without From, it serves any root
	Setup    pcep.SetupType
	Hops     []pcep.Hop
}

// Behavior says how a router falls short.
type Behavior struct {
	Delay          time.Duration // before it acts on a request
	Refuse, Ignore Requests
	Error          pcep.ErrorCode // of a refusal; zero picks one that suits the request
	Times          int            // how many requests are refused or ignored; zero is all
}

// Requests is a set of kinds of request.
type Requests uint32

var requestKinds = map[string]Requests{
	"create": 1 << state.ActionCreate, "update": 1 << state.ActionUpdate, "delete": 1 << state.ActionDelete,
	"download": 1 << state.ActionDownload, "cleanup": 1 << state.ActionCleanup, "all": ^Requests(0),
}

// ParseRequests reads words for kinds of request.
func ParseRequests(words []string) (set Requests, err error) {
	for _, word := range words {
		if requestKinds[word] == 0 {
			return 0, fmt.Errorf("%q is no kind of request: want create, update, delete, download, cleanup or all", word)
		}
		set |= requestKinds[word]
	}
	return set, nil
}

// Has reports whether requests with an action are in the set.
func (r Requests) Has(a state.Action) bool { return r&(1<<a) != 0 }

// A Verb is what a step does. It is the step's key in the file.
type Verb string

// The verbs.
const (
	Create   Verb = "create"
	Graft    Verb = "graft"
	Prune    Verb = "prune"
	Reroute  Verb = "reroute"
	Delete   Verb = "delete"
	Delegate Verb = "delegate"
	Revoke   Verb = "revoke"
	Request  Verb = "request"
	Fail     Verb = "fail"
	Restore  Verb = "restore"
	Behave   Verb = "behave"
	Silent   Verb = "silent"
	Close    Verb = "close"
	Reset    Verb = "reset"
	Send     Verb = "send"
	Wait     Verb = "wait"
	Expect   Verb = "expect"
)

// A Step is one line of the script. The side that By names carries it out, and the other waits to see its effect.
type Step struct {
	Line   int
	Text   string // for the log
	Verb   Verb
	By     dissect.Role // zero for Wait and Expect
	Router *Router      // nil if it is whichever has the LSP, or for Fail, Restore and Behave, all
	Within time.Duration

	// LSP has the name, and the leaves that the step names. For Create it is whole. The hops of a PCECC path
	// may have the in-labels of their routers.
	LSP          build.LSP
	PCCAllocates bool // the routers choose the labels
	// Refused means that the next step expects an error, so that this one need not succeed.
	Refused bool

	Part     Part          // Fail, Restore
	Duration time.Duration // Wait, Silent
	Behavior Behavior
	Reason   pcep.CloseReason
	Bytes    []byte // Send
	Expect   Expectation
}

// A Part is the router A, or the link between A and B.
type Part struct{ A, B netip.Addr }

// An Expectation is what Expect waits for. The step's LSP has the leaves and paths that it is about.
type Expectation struct {
	Status    pcep.Optional[pcep.Status] // of the leaves that the step names, or else of all
	Absent    bool                       // those leaves, or else the LSP
	Exactly   bool                       // the LSP has no other leaves
	Delegated pcep.Optional[bool]
	Delivered bool // the labels take a packet to each leaf once

	SessionUp pcep.Optional[bool]
	Error     pcep.ErrorCode
	Label     uint32 // an in-label that the router holds
}

// Everything is the Open of a peer that can do all that the emulator does.
func Everything(keepalive, deadTimer uint8, tlvs ...pcep.TLV) *pcep.Open {
	return build.Offer{
		Keepalive: keepalive, DeadTimer: deadTimer, Can: build.Stateful | build.StatefulP2MP, TLVs: tlvs,
		SetupTypes: []pcep.SetupType{pcep.SetupRSVPTE, pcep.SetupSR, pcep.SetupPCECC},
	}.Object()
}

// Identify gives a new LSP its PLSP-ID, and the identifiers that go with that.
func Identify(l *build.LSP, plspID uint32) {
	l.PLSPID = plspID
	l.IDs = pcep.Identifiers{Tunnel: pcep.Tunnel{Sender: l.Root, LSPID: 1, TunnelID: uint16(plspID), ExtendedTunnelID: l.Root}}
	if l.Flags&build.P2MP != 0 {
		l.IDs.P2MPID = plspID
	} else if len(l.Leaves) > 0 && l.Leaves[0].Address.BitLen() == l.Root.BitLen() {
		l.IDs.Endpoint = l.Leaves[0].Address
	}
}
