//go:build unix

package bench

import (
	"os/exec"
	"syscall"
)

// isolate gives cmd a process group of its own. Once cmd has ended, killRest ends whatever it left behind.
func isolate(cmd *exec.Cmd) (killRest func()) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) } // The group is usually empty.
}
