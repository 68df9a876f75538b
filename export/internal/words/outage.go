package words

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/state/outage"
)

// OutageHeadline says who lost traffic: "5 leaves of 3 LSPs reported down".
func OutageHeadline(o *outage.Outage) string {
	who := Count(o.LeafCount(), "leaf", "leaves") + " of " + Count(len(o.LSPs), "LSP", "LSPs")
	if !slices.ContainsFunc(o.LSPs, func(l outage.LSP) bool { return l.P2MP }) {
		who = Count(len(o.LSPs), "LSP", "LSPs")
	}
	if o.Cause == outage.CauseBlackHole {
		return who + " in a label black hole"
	}
	return who + " reported down"
}

// OutageLength returns how long an outage lasted, with a plus if the capture lacks its start or its end.
func OutageLength(s *outage.Span) string {
	if !s.Ended() || s.Doubts&(outage.DoubtFirstSeenDown|outage.DoubtFoundInSync) != 0 {
		return Duration(s.Duration()) + "+"
	}
	return Duration(s.Duration())
}

// Suspect names a link, a router or a segment.
func (d Describer) Suspect(s outage.Suspect) string {
	switch {
	case s.Link[0].IsValid():
		return "the link " + d.Addr(s.Link[0]) + " – " + d.Addr(s.Link[1])
	case s.Router.IsValid():
		return "the router " + d.Addr(s.Router)
	default:
		return fmt.Sprint("the segment ", s.Label)
	}
}

// Suspects says where the network broke, and why we think so. Unless all is set, it counts those beyond a few.
func (d Describer) Suspects(o *outage.Outage, all bool) string {
	const most = 6
	var names []string
	for i, s := range o.Suspects {
		if i == most && !all {
			names = append(names, fmt.Sprint(len(o.Suspects)-most, " more"))
			break
		}
		names = append(names, d.Suspect(s))
	}
	switch {
	case o.Cause == outage.CauseBlackHole && len(names) == 0:
		return o.Message
	case len(names) == 0 && o.Doubts&outage.DoubtPathUnknown != 0:
		return "No suspect: the capture does not show enough of the paths."
	case len(names) == 0:
		return "No link or router fits: none is on the path of every lost leaf and of no leaf that stayed up. The fault may lie with the LSPs themselves."
	case o.Cause == outage.CauseBlackHole:
		return "The traffic is lost at " + names[0] + ", because of the message at " + When(o.Fault) + ". " + o.Message
	case len(names) == 1:
		return "Likely " + names[0] + ": " + d.evidence(o, "it", "does")
	default:
		last := len(names) - 1
		return "Either " + strings.Join(names[:last], ", ") + " or " + names[last] + ": " + d.evidence(o, "each", "crosses any")
	}
}

func (d Describer) evidence(o *outage.Outage, it, does string) string {
	text := "every lost leaf crossed " + it
	if o.Unplaced > 0 {
		text = "every lost leaf whose path is known crossed " + it
	}
	switch first := o.Suspects[0]; {
	case first.Silent:
		return text + ". " + d.Addr(first.Router) + " has sent nothing since, so the leaves that it had reported up prove nothing."
	case o.StayedUp == 0:
		text += ", and the capture shows no leaf that stayed up"
	case o.StayedUp == 1:
		text += ", and the one that stayed up does not"
	default:
		text += fmt.Sprintf(", and none of the %d that stayed up %s", o.StayedUp, does)
	}
	return text + "."
}

// OutageErrors gives the reasons that the roots reported, or "".
func (d Describer) OutageErrors(o *outage.Outage) string {
	const most = 3
	var seen []outage.Error
	var texts []string
	for i := range o.LSPs {
		for _, leaf := range o.LSPs[i].Leaves {
			if leaf.Error == (outage.Error{}) || len(seen) == most || slices.Contains(seen, leaf.Error) {
				continue
			}
			seen, texts = append(seen, leaf.Error), append(texts, d.LeafError(leaf.Error))
		}
	}
	return strings.Join(texts, "; ")
}

// LeafError gives the reason for which a leaf was reported down, or "".
func (d Describer) LeafError(e outage.Error) string {
	switch {
	case e.Node.IsValid():
		return e.RSVP.String() + ", from " + d.Addr(e.Node)
	case e.Code != 0:
		return e.Code.String()
	default:
		return ""
	}
}

// OutageEnd says how an outage ended, or that it has not.
func OutageEnd(s *outage.Span) string {
	switch by := s.RestoredBy; {
	case s.Ending == outage.EndingNone:
		return "Still down at " + Clock(s.Until.Time) + "."
	case s.Ending == outage.EndingUnknown:
		return "Down until at least " + When(s.Until) + ". No session tells of it after that, so we don't know."
	case s.Ending == outage.EndingRemoved:
		return "Ended at " + When(s.Until) + ", when the last leaf that was down was removed."
	case by.Type != 0:
		return fmt.Sprintf("Restored at %s by %v srp %d (%s).", Clock(s.Until.Time), by.Type, by.ID, place(by.Frame))
	default:
		return "Restored at " + When(s.Until) + "."
	}
}

func place(frame int) string {
	if frame < 0 {
		return "before this capture"
	}
	return fmt.Sprint("frame ", frame)
}

// OutageDoubts says why the times of an outage may be off, a sentence for each reason.
func OutageDoubts(o *outage.Outage) (sentences []string) {
	add := func(applies bool, sentence string) {
		if applies {
			sentences = append(sentences, sentence)
		}
	}
	add(o.Doubts&outage.DoubtFirstSeenDown != 0, "Some were never seen up, and may have been down since before the capture.")
	add(o.Doubts&outage.DoubtFoundInSync != 0, "A state sync told of it, so it began at some time before that.")
	add(o.Unwatched > 0, "For "+Duration(o.Unwatched)+" of this time no session would have told of a change.")
	add(o.Doubts&outage.DoubtGap != 0, "The capture lacks some reports of that time.")
	add(o.Unplaced > 0, "For "+Count(o.Unplaced, "leaf", "leaves")+" the path is not known, and only the time fits.")
	add(o.Unplaced == 0 && len(o.Suspects) > 0 && o.Doubts&outage.DoubtPathUnknown != 0, "Parts of the paths are not known, and the failure may be there.")
	return sentences
}
