// Package outage works out who lost traffic, for how long, and where the network broke.
//
// A [Detector] follows the events of a [state.Tracker]. When leaves that were up are reported down, it waits
// a few seconds for the reports of other roots. Then it compares the last known paths of the lost leaves with
// the paths of all leaves that stayed up, and makes one [Outage] for each place that explains some of them.
//
// [Totals] adds outages up by LSP and by leaf, and [Via] tells which leaves depend on a router or link.
package outage
