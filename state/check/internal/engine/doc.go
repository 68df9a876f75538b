// Package engine runs rules on the events of a capture. It knows PCEP, and no rule.
//
// Rules come in an [Analyzer]: a value that lists them, the state that they keep, and a [Handler] for
// each kind of event that they take, with the [Evidence] that it needs. A handler makes a finding so:
//
//	c.Flag(it, s2lsMissing).Reportf("%v has no S2LS object.", it)
//
// A handler that few items concern can be given a [Screen], which spares the others its call.
//
// State and the arguments of timers are plain structs with JSON tags, so the engine can save them all.
// A place in the capture is kept as a [state.Moment], never as a bare frame number, and a record of the
// tracker as a [RequestRef] or an [LSPRef]. Loading puts those right.
//
// # One fault, one finding
//
// What only follows from a fault draws no finding of its own. The engine sees to that:
//
//   - A malformed message goes only to the handlers made by [Malformed], and an item that lacks its RP,
//     SRP or LSP object only to those made by [IncompleteItems].
//   - A handler made by [Admission] may mark an item as Rejected. Its receiver would look no further,
//     so its contents go to no handler.
//   - An item that draws an error is Faulty. If it is a report, later items are not compared with its LSP
//     ([Item.Current] is nil). If it is a request, it is owed a PCErr and no other answer.
//   - What a bad Open offers is not held against later messages ([Session.Offer] is nil).
//   - A finding that is marked [Draft.Once] is made once for each peer of a session.
package engine
