// Package viewer shows a capture in a browser: its messages, and its trees and label tables as
// they were after any one of them.
//
// A [Recording] subscribes to a pipeline, or takes a capture's events itself. [Recording.Handler] serves it while it grows, and
// [Recording.Save] writes it as one HTML file.
//
// Each message, gap and end of a connection is a row, and the index of a row is a moment. While
// the capture is read, every leaf, label and step of a trace is noted with the span of rows over
// which it held. Going to a moment then costs a pass over one LSP's spans, however long the
// capture is and however many LSPs it has.
//
// The page is the plain ES modules in web. It has no build step and loads nothing else.
package viewer
