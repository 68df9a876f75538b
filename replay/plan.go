package replay

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Options say what to play.
type Options struct {
	As       dissect.Role // the side that we play
	Sessions []int        // none means all
	// From and Until are the first and the last frame to play. Zero is no limit.
	From, Until int

	Map []Mapping
	// Names pairs the capture's symbolic names with the lab's. An LSP whose name was not captured is "plsp-N".
	Names map[string]string
	// Verbatim changes no byte of a message, be it an identifier, a name or a mapped address.
	Verbatim bool
}

// A Plan is one side's steps, each with its causes. It never changes, so it can be played any number of times.
//
// It holds only what depends on the whole capture. The steps are worked out again as they are needed,
// so that its memory does not grow with the capture's length.
type Plan struct {
	capture     *Capture
	options     Options
	addresses   addressMap
	from, until int // frames, moved outward to whole items

	sessions              []*session
	notes                 []string
	laterNames            map[int]string // by lsp.serial: the names that come only after an LSP's first message
	firstFrame, lastFrame int
	start                 time.Time // of the first step
	lastActive            int       // the serial of the last step that does more than end sessions
}

func newPlan(c *Capture, options Options) (*Plan, error) {
	p := &Plan{capture: c, options: options, laterNames: map[int]string{}}
	for _, m := range options.Map {
		if err := p.addresses.add(m); err != nil {
			return nil, err
		}
	}
	p.options.Names = map[string]string{}
	for _, old := range slices.Sorted(maps.Keys(options.Names)) {
		if options.Names[old] == "" {
			return nil, fmt.Errorf("%q is to be renamed, and its new name is empty", old)
		}
		p.options.Names[state.PlainName(old)] = options.Names[old]
	}
	p.from, p.until = c.widen(options.From, cmp.Or(options.Until, math.MaxInt))
	if p.from < options.From {
		p.notes = append(p.notes, fmt.Sprintf("starting at frame %d, where a fragmented item begins", p.from))
	}
	if options.Until > 0 && p.until > options.Until {
		p.notes = append(p.notes, fmt.Sprintf("playing until frame %d, where a fragmented item ends", p.until))
	}
	return p, p.makeOutline()
}

func (p *Plan) asPCC() bool { return p.options.As == dissect.RolePCC }

// Action is what a step does.
type Action string

// The actions.
const (
	ActionConnect Action = "connect" // and send the Open, if there is one
	ActionAccept  Action = "accept"  // likewise
	ActionSend    Action = "send"
	ActionSilence Action = "silence" // stop sending, Keepalives too, so that the peer's dead timer expires
	ActionFIN     Action = "fin"
	ActionRST     Action = "rst"
	ActionWait    Action = "wait" // for the peer to end the session
	ActionFinish  Action = "finish"

	// actionPause only waits for its causes. It is not shown.
	actionPause Action = ""
)

// A Step is one step of a plan.
type Step struct {
	Action  Action
	Session int           // zero for ActionFinish
	PCC     netip.Addr    // of the session, mapped
	Frame   int           // in the capture
	Offset  time.Duration // from the first step, at the captured pace
	After   []string      // its causes, in words
	Message *pcep.Message // with the capture's identifiers; may be nil
	Silence time.Duration // for ActionSilence
	MadeUp  bool          // the capture does not hold the message here
}

// Notes says what was made up or left out.
func (p *Plan) Notes() []string { return p.notes }

// Steps yields the steps in order. The last is ActionFinish, unless the capture's temporary file can no longer be read.
func (p *Plan) Steps() iter.Seq[Step] {
	return func(yield func(Step) bool) {
		planner := newPlanner(p, 0)
		var carried []*expect // the causes of pauses
		for s := planner.nextStep(); s != nil; s = planner.nextStep() {
			s.after, carried = append(carried, s.after...), nil
			if s.action == actionPause {
				carried = slices.DeleteFunc(s.after, func(e *expect) bool { return e.optional })
			} else if !yield(p.describe(s)) {
				return
			}
		}
	}
}

func (p *Plan) describe(s *step) Step {
	out := Step{Action: s.action, Frame: s.frame, Offset: max(s.time.Sub(p.start), 0), MadeUp: s.madeUp}
	if s.session != nil {
		out.Session, out.PCC = s.session.number, s.session.pcc
	}
	if s.action == ActionSilence {
		out.Silence = s.session.silence
	} else if s.data != nil {
		out.Message = pcep.Decode(s.data)
	}
	optional := 0
	for _, e := range s.after {
		switch {
		case e.optional:
			optional++
		case e.session == s.session:
			out.After = append(out.After, e.String())
		default:
			out.After = append(out.After, fmt.Sprintf("%v in session %d", e, e.session.number))
		}
	}
	for _, item := range s.items {
		if item.use != nil {
			out.After = append(out.After, item.use.lsp.cause())
		}
	}
	if optional > 0 {
		out.After = append(out.After, count(optional, "optional message")+", but only briefly")
	}
	return out
}
