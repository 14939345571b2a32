//go:build !linux && !darwin

package bench

import (
	"math"
	"os"
)

// limitMemory does nothing on this system.
func limitMemory(uint64) error { return nil }

// peakMemory is not known on this system.
func peakMemory() float64 { return math.NaN() }

// hardware returns the processor's name as Windows gives it, and no size of the memory.
func hardware() (cpu string, memory uint64) { return os.Getenv("PROCESSOR_IDENTIFIER"), 0 }
