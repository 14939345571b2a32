//go:build (darwin || linux || windows) && (amd64 || arm64) && !android

package dynlib

import "github.com/ebitengine/purego"

// Supported says whether libraries can be loaded on this platform.
const Supported = true

// NewCallback returns a C pointer to function. A process has few of them, and never gets one back.
func NewCallback(function any) uintptr { return purego.NewCallback(function) }

func register(function any, address uintptr) { purego.RegisterFunc(function, address) }
