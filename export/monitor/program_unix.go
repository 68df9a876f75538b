//go:build unix

package monitor

import (
	"os/exec"
	"syscall"
)

// killWithChildren gives a program its own process group, so that the time limit also ends what a script has started.
func killWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
