// Package emulate is a PCEP peer that reacts: routers that do what they are told, or a controller that follows
// a script. It starts from a [Scenario], which is read from YAML or taken from a capture.
//
// The routers (internal/router) and the controller (internal/controller) have no I/O and no clock. A player joins
// them to sessions and runs the script. It learns what the peer said from the analyzer's own pipeline, so
// expectations are about the same state that every other command shows. [Scenario.Run] drives a player over TCP,
// and [Scenario.Write] drives two of them on a made-up clock.
package emulate
