//go:build !unix

package reduce

import "os/exec"

// endWithChildren does nothing where there are no process groups: only the command itself is killed.
func endWithChildren(*exec.Cmd) (kill func()) { return func() {} }
