//go:build !linux && !darwin

package bench

import "os"

// limitMemory does nothing on this system.
func limitMemory(uint64) error { return nil }

// hardware returns the processor's name as Windows gives it, and no size of the memory.
func hardware() (cpu string, memory uint64) { return os.Getenv("PROCESSOR_IDENTIFIER"), 0 }
