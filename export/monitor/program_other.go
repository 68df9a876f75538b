//go:build !unix

package monitor

import "os/exec"

// killWithChildren does nothing here: the time limit ends only the program itself.
func killWithChildren(*exec.Cmd) {}
