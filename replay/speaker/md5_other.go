//go:build !linux

package speaker

import "errors"

func signSegments(uintptr, bool, []byte) error { return errors.New("TCP MD5 needs Linux") }
