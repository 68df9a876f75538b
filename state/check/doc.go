// Package check finds what is wrong in a capture of PCEP: messages that an RFC says to reject,
// timers that ran out, trees that aren't trees, and labels that lose traffic.
//
// Feed a [Checker] the events of a [dissect.Reader] and call [Checker.Finish] at the end. Each
// [Finding] breaks one [Rule]. Three principles keep false alarms out. What the capture did not see is
// unknown, and no peer is blamed for it. Messages may cross on the wire, so a peer is held only to
// what it had time to learn. And a fault is reported once, not again for all that follows from it.
package check
