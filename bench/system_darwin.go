package bench

import (
	"math"

	"golang.org/x/sys/unix"
)

// limitMemory does nothing, since macOS enforces no such limit.
func limitMemory(uint64) error { return nil }

// peakMemory returns the largest resident size of this process so far in bytes, or NaN if it is not known.
func peakMemory() float64 {
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return math.NaN()
	}
	return float64(usage.Maxrss)
}

// hardware returns the processor's name and the bytes of memory, as far as they are known.
func hardware() (cpu string, memory uint64) {
	cpu, _ = unix.Sysctl("machdep.cpu.brand_string")
	memory, _ = unix.SysctlUint64("hw.memsize")
	return cpu, memory
}
