//go:build !((linux || darwin || windows) && (amd64 || arm64) && !android && !ios)

package mosek

import (
	"fmt"
	"runtime"
)

var errPlatform = fmt.Errorf("MOSEK cannot be loaded on %s/%s; use another backend", runtime.GOOS, runtime.GOARCH)

func openShared(string) (uintptr, error)      { return 0, errPlatform }
func lookUp(uintptr, string) (uintptr, error) { return 0, errPlatform }
func register(any, uintptr)                   {}
func newCallback(any) uintptr                 { return 0 }
