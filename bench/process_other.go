//go:build !unix

package bench

import "os/exec"

// isolate has no process groups to use: a worker ends its own children when its input closes.
func isolate(*exec.Cmd) (killRest func()) { return func() {} }
