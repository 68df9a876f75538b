//go:build !unix

package speaker

// On Windows TIME-WAIT does not block a bind, and SO_REUSEADDR would take the port from its owner.
func reuseAddress(uintptr) error { return nil }
