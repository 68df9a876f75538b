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

// HeardSince reports whether nothing is lost that a peer sent after a frame of its session. It takes Seen and
// the frame of LastGap, and not a Direction, because rules ask this several times for each message.
func HeardSince(seen bool, lastGap, frame int) bool {
	return seen && !(Point{Frame: lastGap}).Since(frame)
}

// A Watch is what the capture shows of one session.
type Watch struct {
	Directions [2]Direction // by dissect.Side
	LastSeen   Point        // the latest sign of either peer
	// Unwatched tells why no input shows the session at present.
	Unwatched Reasons
	// FileEnd is when its file ended, for as long as the other files may be ending with it.
	FileEnd time.Time
	// Hidden tells why the peers may hold LSPs that the session's own messages don't show.
	Hidden Reasons
	// WholeSince is the first frame of the latest full sync that was captured whole, or 0.
	WholeSince int
	// Disordered means that the session began, or had a gap, when newer messages had been read already.
	Disordered bool
	Input      int

	// Keepalive is the shortest interval at which a peer has promised to speak: negative for none, and 0 if that is not known.
	Keepalive time.Duration
	// LongestPause is the longest silence after which the session went on with nothing missed.
	LongestPause time.Duration
}

// Lacks tells why the peers may hold state that the capture does not show.
func (w *Watch) Lacks() Reasons {
	return w.Directions[0].Lacks() | w.Directions[1].Lacks() | w.standing()
}

func (w *Watch) standing() Reasons { return w.Hidden | w.Unwatched | If(w.Disordered, TimeBackward) }

// LacksReports tells why the peer on one side may have LSPs of which the capture shows no report.
func (w *Watch) LacksReports(side int) Reasons {
	d := &w.Directions[side]
	if w.WholeSince == 0 {
		return w.standing() | d.Lacks()
	}
	return w.standing() | If(d.LastGap.Since(w.WholeSince), d.Lost)
}

// LacksSince tells why the capture may lack something that either peer sent after a frame of the session.
func (w *Watch) LacksSince(frame int) Reasons {
	why := w.Unwatched | If(w.Disordered, TimeBackward)
	for _, d := range w.Directions {
		why |= If(!d.Seen, OneDirection) | If(d.LastGap.Since(frame), d.Lost)
	}
	return why
}

// Lose notes that some bytes of one side are missing, or could not be read.
func (w *Watch) Lose(side int, at Point, why Reasons) {
	d := &w.Directions[side]
	d.Gaps++
	d.LastGap = at
	d.Lost |= why
}

// Patience returns for how long both peers may be silent before we take it that nobody is capturing. 0 is forever.
func (w *Watch) Patience() time.Duration {
	const usual, longest, delay = 30 * time.Second, 255 * time.Second, 5 * time.Second // RFC 5440 §7.3
	interval := w.Keepalive
	switch {
	case interval < 0:
		return 0
	case interval == 0:
		interval = min(max(usual, w.LongestPause), longest)
	}
	return interval + max(interval/2, delay)
}

// SilentAt reports whether the peers have been silent for too long by a time.
func (w *Watch) SilentAt(now time.Time) bool {
	return w.Patience() != 0 && now.After(w.LastSeen.Time.Add(w.Patience()))
}

// Resume notes that an input shows the session again, and whether something was missed meanwhile.
func (w *Watch) Resume(at Point, missed bool) {
	if !missed && w.Unwatched == Silent {
		w.LongestPause = max(w.LongestPause, at.Time.Sub(w.LastSeen.Time))
	}
	w.Unwatched, w.LastSeen = 0, at
}
