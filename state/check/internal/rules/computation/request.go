package computation

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var requests = &engine.Analyzer{
	Rules: []*engine.Rule{requestIDUnknown, objectUnknown, oldPathMissing, oldLeavesMissing, bncInvalid, svecIncomplete, requestForDelegated},
	State: []engine.Store{requestIDs},
	On: []engine.Handler{
		engine.Items(checkRequestID, state.ActionCompute),
		engine.Items(checkNotDelegated, state.ActionCompute),
		revocationTimer.Calls(checkStillDelegated),
		engine.Items(checkRequestObjects, state.ActionCompute),
		engine.Items(checkExisting, state.ActionCompute).Needs(engine.AllFragments),
		engine.Record(noteRequestID, state.ActionCompute),
		engine.Items(checkReplyID, state.ActionReply),
		engine.Messages(checkSVECs, pcep.MessagePCReq),
		svecTimer.Calls(checkSynchronized).Needs(engine.Watched),
	},
}

var (
	requestIDUnknown = &engine.Rule{
		Code: "request-id-unknown", Severity: engine.Error, Reference: "RFC 5440 §7.4.2", Errors: engine.PCErrs(8, 0),
		Summary:     "A reply has a Request-ID that was never asked, or a request has Request-ID 0",
		Explanation: "The receiver discards it, and closes the session after five in a minute. The PCE may be answering an earlier session.",
	}
	objectUnknown = &engine.Rule{
		Code: "object-unknown", Severity: engine.Error, Reference: "RFC 5440 §7.2", Errors: engine.PCErrs(3, 1, 3, 2),
		Summary: "A request has an unregistered object with the P flag",
		Explanation: "A PCE that does not know an object which it must heed refuses the request. If it answers with a path, " +
			"the peers share a private extension, and this is only a note.",
	}
	oldPathMissing = &engine.Rule{
		Code: "old-path-missing", Severity: engine.Error, Reference: "RFC 8306 §3.10", Errors: engine.PCErrs(6, 2),
		Summary: "A request for an existing LSP or old leaves lacks their paths",
		Explanation: "Without an RRO the PCE counts the old bandwidth twice, and can't keep a leaf where it is. It is only a warning if " +
			"some of the old leaves have their paths, since the others may be down, or if an LSP object lets a stateful PCE look them up. " +
			"A request for a tree that has an LSP object needs none.",
	}
	oldLeavesMissing = &engine.Rule{
		Code: "old-leaves-missing", Severity: engine.Error, Reference: "RFC 8306 §3.10", Errors: engine.PCErrs(17, 1, 17, 2, 17, 3),
		Summary: "A request that changes a tree does not list all the old leaves",
		Explanation: "Each must stand under leaf type 2 to go (17/1), 3 to be reoptimized (17/2) or 4 to stay as it is (17/3). " +
			"If the PCE answers all the same, it is milder. A request with an LSP object may name only the leaves that change.",
	}
	bncInvalid = &engine.Rule{
		Code: "bnc-invalid", Severity: engine.Warning, Reference: "RFC 8306 §3.11.1",
		Summary:     "A BNC object holds something other than IPv4 and IPv6 prefixes",
		Explanation: "The PCE can't tell which node is meant, and may branch where the PCC can't.",
	}
	svecIncomplete = &engine.Rule{
		Code: "svec-incomplete", Severity: engine.Error, Reference: "RFC 5440 §7.13.3", Errors: engine.PCErrs(7, 0),
		Summary:     "An SVEC names a request that did not come within 60 s",
		Explanation: "The PCE computes none of the synchronized requests until it has all, and in the end cancels them.",
	}
	requestForDelegated = &engine.Rule{
		Code: "request-for-delegated", Severity: engine.Warning, Reference: "RFC 8231 §5.8.3",
		Summary:     "A PCC asks for a path for an LSP that it has delegated, to this PCE or another",
		Explanation: "The reply and the PCE's own updates would compete. The PCC must take the delegation back first.",
	}
)

// requestIDs has the Request-IDs of all PCReqs of a session.
var requestIDs = engine.NewPerSession[map[uint32]bool]("request-ids")

// maxRequestIDs bounds the Request-IDs that a session remembers. Past it, no reply is called unknown.
const maxRequestIDs = 1 << 16

func noteRequestID(_ *engine.Context, it *engine.Item) {
	ids := requestIDs.Of(it.Session)
	if *ids == nil {
		*ids = map[uint32]bool{}
	}
	if len(*ids) < maxRequestIDs {
		(*ids)[it.ID()] = true
	}
}

// neverAsked reports whether the capture proves that a peer sent no request with an ID.
func neverAsked(s *engine.Session, by dissect.Side, id uint32) bool {
	ids := *requestIDs.Of(s)
	return !ids[id] && len(ids) < maxRequestIDs && s.Peers[by].Complete() && !s.Sides[by].Unreadable
}

func checkRequestID(c *engine.Context, it *engine.Item) {
	if it.RP.RequestID == 0 {
		c.Flag(it, requestIDUnknown).Reportf("a request from %v has Request-ID 0, which is invalid.", it.Sender())
	}
}

func checkReplyID(c *engine.Context, it *engine.Item) {
	if len(it.Answers) == 0 && neverAsked(it.Session, it.From.Other(), it.ID()) {
		c.Flag(it, requestIDUnknown).Reportf("%v replies to request %d, which %v never sent.", it.Sender(), it.ID(), it.Receiver())
	}
}

func checkNotDelegated(c *engine.Context, it *engine.Item) {
	if it.LSP == nil || it.LSP.PLSPID == 0 {
		return
	}
	if l := it.Current(); l != nil && l.Delegated {
		c.Flag(it, requestForDelegated).Relate(l.Last.Frame).Reportf("%v is for %v, which is delegated.", it, l)
		return
	}
	routers := c.Tracker.Routers()
	for _, l := range c.Tracker.Records(it.Key) {
		s := c.Session(l.Session)
		elsewhere := s != nil && s != it.Session && routers.Of(l.PCC) == routers.Of(it.Sender().Addr.Addr())
		// Between two sessions the revocation may be captured after the request.
		if elsewhere && l.Delegated && s.ShowsLatest(l) && s.Watched() && !l.Uncertain && (it.LSPName == "" || it.LSPName == l.Name) {
			d := c.Flag(it, requestForDelegated).Relate(l.Last.Frame).Wordf("%v is for %v, which is delegated to %v.", it, l, s.PCE())
			revocationTimer.StartOrAtEnd(c, s, engine.FlightTime+c.Tracker.Skew(), competing{*d, engine.LSPRef{LSP: l}})
			return
		}
	}
}

// competing is a request for an LSP that is delegated to another PCE.
type competing struct {
	Draft engine.Draft  `json:"draft"`
	LSP   engine.LSPRef `json:"lsp"`
}

const revocationTimer engine.SessionTimer[competing] = "await-revocation"

func checkStillDelegated(c *engine.Context, s *engine.Session, r competing) {
	if l := r.LSP.LSP; l.Delegated && s.LSP(l.PLSPID) == l && s.ShowsLatest(l) {
		c.Report(&r.Draft)
	}
}

// checkExisting wants a request for an LSP that exists to describe it.
func checkExisting(c *engine.Context, it *engine.Item) {
	switch {
	case it.P2MP():
		if it.LSP == nil || it.LSP.PLSPID == 0 { // else a stateful PCE looks the paths up (RFC 8623 §5.6.1)
			checkOldPaths(c, it)
		}
		checkOldLeaves(c, it)
	case it.RP.Reoptimize && !it.Has(pcep.ClassRRO) && slices.ContainsFunc(it.Objects, reservesBandwidth):
		c.Flag(it, oldPathMissing).Cite("RFC 5440 §7.4.2").WarnIf(it.LSP != nil).Reportf(
			"%v is to reoptimize an LSP with bandwidth, and has no RRO.", it)
	}
}

func reservesBandwidth(o pcep.Object) bool {
	b, ok := o.(*pcep.Bandwidth)
	return ok && b.Bandwidth != 0
}

func checkRequestObjects(c *engine.Context, it *engine.Item) {
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *pcep.RawObject:
			if o.ProcessingRule && o.Definition() == nil {
				reportUnknownObject(c, it, o)
				return
			}
		case *pcep.BNC:
			if i := slices.IndexFunc(o.Subobjects, func(s pcep.Subobject) bool { return !wire.Is[*pcep.Prefix](s) }); i >= 0 {
				c.Flag(it, bncInvalid).Reportf("the BNC of %v holds a subobject of type %d.", it, o.Subobjects[i].Header().Type)
				return
			}
		}
	}
}

func reportUnknownObject(c *engine.Context, it *engine.Item, o *pcep.RawObject) {
	d := c.Flag(it, objectUnknown).Expect(3, 1).UnlessAccepted(engine.Note)
	if slices.ContainsFunc(pcep.Definitions(), func(def *pcep.Definition) bool { return def.Space == pcep.SpaceObject && def.Class == o.Class }) {
		d.Expect(3, 2)
	}
	d.Reportf("%v has an object of the unregistered class %d and type %d, with the P flag.", it, o.Class, o.Type)
}

func checkOldPaths(c *engine.Context, it *engine.Item) {
	var bare []netip.Addr
	old := 0
	for _, l := range it.Leaves {
		if l.Type < pcep.LeafRemove || l.Type > pcep.LeafKeep {
			continue
		}
		old++
		if !l.HasRecorded && !l.HasIntended {
			bare = append(bare, l.Address)
		}
	}
	if len(bare) > 0 {
		c.Flag(it, oldPathMissing).WarnIf(len(bare) < old).Reportf("%v has no RRO for the old %s.", it, c.Leaves(bare))
	}
}

func checkOldLeaves(c *engine.Context, it *engine.Item) {
	var listed [pcep.LeafKeep + 1]bool
	for _, l := range it.Leaves {
		if l.Type > pcep.LeafKeep || l.Type == 0 {
			return
		}
		listed[l.Type] = true
	}
	// A stateful PCE knows the tree, so a request may name only what changes (RFC 8623 §5.6.1). Type 4 shows one that is meant to be whole.
	if it.LSP != nil && it.LSP.PLSPID != 0 {
		if omitted := omittedLeaves(it); len(omitted) > 0 && listed[pcep.LeafKeep] {
			c.Flag(it, oldLeavesMissing).Expect(17, 1).UnlessAccepted(engine.Note).Reportf("%v neither keeps nor removes %s of %v.", it, c.Leaves(omitted), it.Known)
		}
		return
	}
	value := map[bool]uint8{true: 2, false: 3}[it.RP.Reoptimize]
	switch stay := listed[pcep.LeafModify] || listed[pcep.LeafKeep]; {
	case len(it.Leaves) == 0:
	case !stay && it.RP.Reoptimize && !listed[pcep.LeafRemove]:
		c.Flag(it, oldLeavesMissing).Expect(17, value).UnlessAccepted(engine.Warning).Reportf("%v is to reoptimize a tree, and lists none of its old leaves.", it)
	case !stay && listed[pcep.LeafRemove] && !listed[pcep.LeafAdd]:
		c.Flag(it, oldLeavesMissing).Expect(17, value).UnlessAccepted(engine.Warning).Reportf("%v removes leaves, and lists none that stay.", it)
	}
}

// omittedLeaves returns the leaves with a path that a request's tree is known to have, and that it does not name.
func omittedLeaves(it *engine.Item) (omitted []netip.Addr) {
	tree := it.WholeTree()
	if tree == nil {
		return nil
	}
	named := make(map[netip.Addr]bool, len(it.Leaves))
	for _, l := range it.Leaves {
		named[l.Address] = true
	}
	for _, l := range tree.Leaves() {
		if !named[l.Address] && l.Path().Len() > 0 {
			omitted = append(omitted, l.Address)
		}
	}
	return omitted
}

// An svec is a set of requests that belong together, of which some have yet to come.
type svec struct {
	At      state.Moment `json:"at"`
	From    dissect.Side `json:"from"`
	Missing []uint32     `json:"missing"`
}

const svecTimer engine.SessionTimer[svec] = "await-svec"

func (v *svec) dropAsked(s *engine.Session) {
	v.Missing = slices.DeleteFunc(v.Missing, func(id uint32) bool { return !neverAsked(s, v.From, id) })
}

func checkSVECs(c *engine.Context, s *engine.Session, e *dissect.Event) {
	v := svec{At: c.Now, From: e.From}
	for _, o := range e.Message.Objects {
		if o, ok := o.(*pcep.SVEC); ok {
			v.Missing = append(v.Missing, o.RequestIDs...)
		}
	}
	v.dropAsked(s)
	if len(v.Missing) > 0 {
		svecTimer.Start(c, s, engine.AnswerTime, v)
	}
}

func checkSynchronized(c *engine.Context, s *engine.Session, v svec) {
	v.dropAsked(s)
	if len(v.Missing) == 0 || s.Over() {
		return
	}
	d := c.FlagAt(s, v.From, v.At, svecIncomplete).NoteRefusal(s)
	d.Reportf("an SVEC from %v names request %s, which did not come within %v.", &s.Peers[v.From], engine.List(v.Missing), engine.AnswerTime)
}
