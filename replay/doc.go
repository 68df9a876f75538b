// Package replay plays one side of a capture to a live peer, and judges whether that peer
// behaves as the captured one did.
//
// A [Capture] collects events and makes a [Plan]: our side's messages in order, each with its causes,
// which are the things that the captured peer had done before it. [Plan.Play] waits for the live peer to do
// the same, learns the identifiers that it chose, writes them into the messages, and returns a [Verdict].
//
// Inside, a planner turns our side's messages into steps and the peer's into expects, a little ahead of the play.
// A player performs the steps and matches what it hears with the expects. Both learn what a message means
// from an analyzer, which is the packages dissect and state.
//
// Nothing is dialed or bound except the addresses in [Config] and the new addresses of [Options.Map].
package replay
