// Package reduce makes a capture smaller while it stays a sound conversation.
//
// An [Extractor] cuts out what a selection names, and [Script.Minimize] removes whatever a problem can do
// without. Both see a message as pieces, one for each item or fragment, and know of each piece which LSP it
// is about and which request it belongs to. Both write through a [rewrite.Writer], and fill the silence
// that removed messages leave with Keepalives.
package reduce
