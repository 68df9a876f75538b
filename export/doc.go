// Package export shows what a capture holds: as text for a terminal, JSON Lines, CSV, DOT and SVG.
//
// A [Report] prints state and findings, and a [MessageWriter] prints messages. This package selects what
// is shown and picks the format. The work is done below it:
//
//   - internal/record has a file for each record, with the one table of columns behind its text, CSV and JSON
//   - internal/format has a folder for each format
//   - internal/words and internal/summary word the state and the messages
//
// Text from a capture is hostile until escaped. [Escape] does that for a terminal, and a [Table]
// does it for its cells.
package export
