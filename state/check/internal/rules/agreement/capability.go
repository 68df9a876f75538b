package agreement

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/opening"
)

var capabilities = &engine.Analyzer{
	Rules: []*engine.Rule{
		statefulNotAgreed, updateNotAgreed, delegationNotAgreed, initiateNotAgreed, p2mpNotAgreed, computeNotOffered, pceccNotAgreed,
	},
	On: []engine.Handler{engine.Admission(checkAgreed, engine.AboutLSPs...)},
}

const reportedOnce = " Reported once for a session."

var (
	statefulNotAgreed = &engine.Rule{
		Code: "stateful-not-agreed", Severity: engine.Error, Reference: "RFC 8231 §5.4", Errors: engine.PCErrs(19, 2, 19, 5),
		Summary:     "A report or update is sent although an Open lacks STATEFUL-PCE-CAPABILITY",
		Explanation: "The receiver refuses it, and should end the session. Enable stateful PCEP on both peers." + reportedOnce,
	}
	updateNotAgreed = &engine.Rule{
		Code: "update-not-agreed", Severity: engine.Error, Reference: "RFC 8231 §5.4", Errors: engine.PCErrs(19, 1),
		Summary:     "An update is sent although an Open lacks the U flag",
		Explanation: "Without U on both sides the PCE is passive: it may watch, and not change." + reportedOnce,
	}
	delegationNotAgreed = &engine.Rule{
		Code: "delegation-not-agreed", Severity: engine.Warning, Reference: "RFC 8231 §5.4", Errors: engine.PCErrs(19, 1),
		Summary:     "An LSP is delegated although an Open lacks the U flag",
		Explanation: "The PCC believes that a PCE controls the LSP, and this one can't. Many PCEs just ignore the D flag." + reportedOnce,
	}
	initiateNotAgreed = &engine.Rule{
		Code: "initiate-not-agreed", Severity: engine.Error, Reference: "RFC 8281 §4.1",
		Summary:     "A PCInitiate is sent although an Open lacks the I flag",
		Explanation: "Both peers must offer instantiation. The RFC names no PCErr for this, and PCCs differ in what they send." + reportedOnce,
	}
	p2mpNotAgreed = &engine.Rule{
		Code: "p2mp-not-agreed", Severity: engine.Error, Reference: "RFC 8623 §9", Errors: engine.PCErrs(19, 11, 19, 12, 19, 13),
		Summary: "A tree is reported, updated or initiated although an Open lacks the N, M or P flag",
		Explanation: "Each needs its flag from both peers. The receiver should refuse it and end the session. " +
			"Reported once for a session and a flag.",
	}
	computeNotOffered = &engine.Rule{
		Code: "p2mp-compute-not-offered", Severity: engine.Warning, Reference: "RFC 8306 §3.1.2",
		Summary: "A PCE that did not offer P2MP computation is asked for a tree",
		Explanation: "Neither its Open nor a captured advertisement says that it computes trees. If it does not, it answers 16/2." +
			reportedOnce,
	}
	pceccNotAgreed = &engine.Rule{
		Code: "pcecc-not-agreed", Severity: engine.Error, Reference: "RFC 9050 §5.4", Errors: engine.PCErrs(19, 16),
		Summary:     "Central control is used although an Open lacks it",
		Explanation: "Both peers must list setup type 2 and set the L flag of PCECC-CAPABILITY. The receiver ends the session." + reportedOnce,
	}
)

// A need is a capability that both Opens must offer before an item may be sent.
type need struct {
	capability state.Capabilities
	what       string
	rule       *engine.Rule
	code       pcep.ErrorCode
}

var (
	needReports        = need{state.CapStateful, "STATEFUL-PCE-CAPABILITY", statefulNotAgreed, pcep.ErrorCode{Type: 19, Value: 5}}
	needStateful       = need{state.CapStateful, "STATEFUL-PCE-CAPABILITY", statefulNotAgreed, pcep.ErrorCode{Type: 19, Value: 2}}
	needUpdates        = need{state.CapUpdate, "the U flag", updateNotAgreed, pcep.ErrorCode{Type: 19, Value: 1}}
	needDelegation     = need{state.CapUpdate, "the U flag, which delegation needs", delegationNotAgreed, pcep.ErrorCode{Type: 19, Value: 1}}
	needInitiation     = need{state.CapInstantiation, "the I flag", initiateNotAgreed, pcep.ErrorCode{}}
	needTreeReports    = need{state.CapP2MPReport, "the N flag for P2MP reports", p2mpNotAgreed, pcep.ErrorCode{Type: 19, Value: 11}}
	needTreeUpdates    = need{state.CapP2MPUpdate, "the M flag for P2MP updates", p2mpNotAgreed, pcep.ErrorCode{Type: 19, Value: 12}}
	needTreeInitiation = need{
		state.CapP2MPInstantiation, "the P flag for P2MP instantiation", p2mpNotAgreed, pcep.ErrorCode{Type: 19, Value: 13},
	}
	needLabels = need{state.CapLabels, "PCECC with the L flag", pceccNotAgreed, pcep.ErrorCode{Type: 19, Value: 16}}
)

// checkAgreed holds an item to the Opens. Only the most basic thing that it lacks is reported.
func checkAgreed(c *engine.Context, it *engine.Item) {
	tree, update := it.P2MP() && !it.AboutLabels(), it.Action == state.ActionUpdate
	// The other types of CCI object have capabilities of their own.
	labels := it.Setup == pcep.SetupPCECC || it.Has(pcep.ClassCCI) && pcep.Find[*pcep.CCI](it.Objects) != nil
	switch it.Type {
	case pcep.MessagePCRpt:
		require(c, it, needReports.when(true), needTreeReports.when(tree && !pceBroke(it.Session, p2mpNotAgreed)),
			needLabels.when(labels && !pceBroke(it.Session, pceccNotAgreed)), needDelegation.when(it.LSP.Delegate && !it.LSP.Create))
	case pcep.MessagePCUpd:
		require(c, it, needStateful.when(true), needUpdates.when(update), needTreeUpdates.when(tree && update), needLabels.when(labels))
	case pcep.MessagePCInitiate:
		require(c, it, needLabels.when(labels), needInitiation.when(true), needTreeInitiation.when(tree))
	case pcep.MessagePCReq:
		checkComputes(c, it)
	default:
	}
}

func (n *need) when(applies bool) *need {
	if applies {
		return n
	}
	return nil
}

// require reports the first need that the Opens don't meet.
func require(c *engine.Context, it *engine.Item, needs ...*need) {
	for _, n := range needs {
		if n == nil || it.Session.Agrees(n.capability) {
			continue
		}
		if p := it.Session.Lacking(n.capability, it.From); p != nil {
			it.Rejected = n.rule.Severity == engine.Error
			c.Flag(it, n.rule).Expect(n.code.Type, n.code.Value).Relate(p.Offer.Frame).Once().Reportf(
				"%v is not allowed: the Open of %v lacks %s.", it, p, n.what)
			return
		}
	}
}

// pceBroke reports whether the PCE has broken a rule, so that a PCC which does too only follows suit.
func pceBroke(s *engine.Session, r *engine.Rule) bool {
	return len(s.Reported) > 0 && s.Broke(s.SideOf(s.PCE()), r)
}

func checkComputes(c *engine.Context, it *engine.Item) {
	pce := it.Receiver()
	offer := it.Session.Offer(pce)
	if !it.P2MP() || offer == nil || offer.Capabilities.Has(state.CapP2MPCompute) || opening.Advertises(c, pce, dissect.CapabilityP2MP) {
		return
	}
	c.Flag(it, computeNotOffered).Relate(offer.Frame).Once().Reportf("%v asks for a tree, and the Open of %v lacks the P2MP-capable TLV.", it, pce)
}
