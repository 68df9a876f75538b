package state

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/prepared"
)

// An Item is a request, reply or report as the tracker reads it, just before it takes effect.
// It is reused, so it is valid only during the call to Options.OnItem.
type Item struct {
	*dissect.Item
	Moment
	Session *Session
	From    dissect.Side
	Action  Action

	Key     LSPKey // either part may be zero
	LSPName string // from the item, or else from what is known
	// Known is the LSP that it is about, as it stands before the item, or nil.
	// For a label instruction that is the root's record, from any session.
	Known *LSP
	// Answers has the requests that it answers, refuses or cancels. They may be settled already,
	// since peers repeat themselves.
	Answers []*Request

	// Fulfills is a request that a report evidently answers, although it has another SRP-ID or none. That goes on waiting.
	Fulfills *Request

	Leaves []NamedLeaf
	// Paths has every path of a multipath item, and is nil for any other.
	Paths []WeightedPath
	// Dangling has the first hop of each SERO or SRRO that begins on no known path.
	Dangling []netip.Addr
	// TooLong means that a path has more than MaxHops. Such an item is not applied, nor is a malformed one.
	TooLong bool

	heading  *prepared.Heading
	ready    *prepared.Item // nil unless the reader has prepared it
	tree     bool
	replaces bool    // it is a report that gives its whole instance, in the place of what was known
	unnamed  bool    // it is a PCErr whose request is inferred
	doubts   Reasons // why what it shows may be outdated already
}

// Action is what an item does.
type Action uint8

// The actions.
const (
	ActionNone        Action = iota // it lacks its RP or LSP object, or comes from the wrong peer
	ActionReport                    // PCRpt
	ActionRemoval                   // PCRpt with the R flag
	ActionSyncEnd                   // PCRpt: the end-of-sync marker
	ActionLabelReport               // PCRpt with CCI objects
	ActionUpdate                    // PCUpd
	ActionResync                    // PCUpd with the S flag, for one LSP or all (RFC 8232 §5.2, §6.2)
	ActionCreate                    // PCInitiate
	ActionDelete                    // PCInitiate with the R flag
	ActionAdopt                     // PCInitiate for an orphan (RFC 8281 §6)
	ActionDownload                  // PCInitiate with CCI objects
	ActionCleanup                   // PCInitiate with CCI objects and the R flag
	ActionCompute                   // PCReq
	ActionReply                     // PCRep
	ActionError                     // PCErr
	ActionNotify                    // PCNtf
)

func (a Action) String() string {
	return [...]string{
		"none", "report", "removal", "sync-end", "label-report", "update", "resync", "create", "delete",
		"adopt", "download", "cleanup", "compute", "reply", "error", "notify",
	}[a]
}

func (a Action) aboutLabels() bool {
	return a == ActionLabelReport || a == ActionDownload || a == ActionCleanup
}

func (it *Item) answers(a Action) bool { return len(it.Answers) > 0 && it.Answers[0].Action == a }

// classify tells an item's action. The CCI test comes first, since a label instruction looks like much else.
func classify(it *pcep.Item, from dissect.Role) Action {
	removes := it.SRP != nil && it.SRP.Remove
	switch fromPCC := from != dissect.RolePCE; {
	case it.Type == pcep.MessagePCErr:
		return ActionError
	case it.Type == pcep.MessagePCNtf:
		return ActionNotify
	case it.Type == pcep.MessagePCReq && it.RP != nil:
		return ActionCompute
	case it.Type == pcep.MessagePCRep && it.RP != nil:
		return ActionReply
	case it.Type == pcep.MessagePCRpt && fromPCC && it.LSP != nil:
		return classifyReport(it)
	case it.Type != pcep.MessagePCUpd && it.Type != pcep.MessagePCInitiate, from == dissect.RolePCC, it.LSP == nil:
		return ActionNone
	case it.Has(pcep.ClassCCI) && removes:
		return ActionCleanup
	case it.Has(pcep.ClassCCI):
		return ActionDownload
	case it.Type == pcep.MessagePCUpd && it.LSP.Sync:
		return ActionResync
	case it.Type == pcep.MessagePCUpd:
		return ActionUpdate
	case removes:
		return ActionDelete
	case it.LSP.PLSPID != 0 && !it.Has(pcep.ClassERO):
		return ActionAdopt
	default:
		return ActionCreate
	}
}

func classifyReport(it *pcep.Item) Action {
	switch {
	case it.Has(pcep.ClassCCI):
		return ActionLabelReport
	case it.LSP.PLSPID == 0 && it.LSP.Sync:
		return ActionNone
	case it.LSP.PLSPID == 0:
		return ActionSyncEnd
	case it.LSP.Remove:
		return ActionRemoval
	default:
		return ActionReport
	}
}
