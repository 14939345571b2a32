//go:build !((darwin || linux || windows) && (amd64 || arm64) && !android)

package dynlib

import "errors"

// Supported says whether libraries can be loaded on this platform.
const Supported = false

// NewCallback returns a null pointer, since no library can call it.
func NewCallback(any) uintptr { return 0 }

func open(string) (uintptr, error)            { return 0, errors.ErrUnsupported }
func lookUp(uintptr, string) (uintptr, error) { return 0, errors.ErrUnsupported }
func register(any, uintptr)                   {}
