//go:build unix

package reduce

import (
	"os/exec"
	"syscall"
)

// endWithChildren gives the command a process group, so that what a script has started ends with it.
// The group is asked to end when the command's context does, and the result kills what is left of it.
func endWithChildren(cmd *exec.Cmd) (kill func()) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	return func() {
		if cmd.Process != nil {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // nothing may be left
		}
	}
}
