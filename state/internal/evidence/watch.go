package evidence

import "time"

// A Point is a place in a capture. Frames before a baseline are negative, and frame 0 means never.
type Point struct {
	Frame int
	Time  time.Time
}

// Since reports whether p exists, and is at or after a frame.
func (p Point) Since(frame int) bool { return p.Frame != 0 && p.Frame >= frame }

// A Direction is what the capture holds of the bytes that one peer sent.
type Direction struct {
	Seen      bool // some packet was captured
	FromStart bool // the bytes were captured from their first
	Gaps      int  // places where some are missing or could not be read
	LastGap   Point
	Lost      Reasons // the kinds of those gaps
}

// Lacks tells why the capture may lack some of what the peer sent.
func (d Direction) Lacks() Reasons {
	if !d.Seen {
		return OneDirection
	}
	return If(!d.FromStart, LateStart) | d.Lost
}

// HeardSince reports whether nothing is lost that the peer sent after a frame of its session.
func (d Direction) HeardSince(frame int) bool { return d.Seen && !d.LastGap.Since(frame) }

// A Watch is what the capture shows of one session.
type Watch struct {
	Directions [2]Direction // by dissect.Side
	Start      Point
	LastSeen   Point // the latest sign of either peer

	// Hidden tells why the peers may hold LSPs that the session's own messages don't show.
	Hidden Reasons
	// PastKnown means that the capture shows all that the peers' previous session left, on which a partial sync builds.
	PastKnown bool
	// Unwatched tells why no input shows the session at present.
	Unwatched Reasons
}

// Lacks tells why the peers may hold state that the capture does not show.
func (w *Watch) Lacks() Reasons {
	return w.Directions[0].Lacks() | w.Directions[1].Lacks() | w.Hidden | w.Unwatched
}

// Lose notes that some bytes of one side are missing, or could not be read.
func (w *Watch) Lose(side int, at Point, why Reasons) {
	d := &w.Directions[side]
	d.Gaps++
	d.LastGap = at
	d.Lost |= why
}

// LacksSince tells why the capture may lack something that either peer sent after a frame.
func (w *Watch) LacksSince(frame int) Reasons {
	why := w.Unwatched
	for _, d := range w.Directions {
		why |= If(!d.Seen, OneDirection) | If(d.LastGap.Since(frame), d.Lost)
	}
	return why
}
