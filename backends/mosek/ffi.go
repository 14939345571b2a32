//go:build (linux || darwin || windows) && (amd64 || arm64) && !android && !ios

package mosek

import "github.com/ebitengine/purego"

// errPlatform says why no library can be loaded on this platform, if none can.
var errPlatform error

func register(function any, address uintptr) { purego.RegisterFunc(function, address) }

// newCallback returns a C pointer to function. A process has few of them, and never gets one back.
func newCallback(function any) uintptr { return purego.NewCallback(function) }
