package bench

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"strings"
	"syscall"
)

// limitMemory makes allocations fail once this process, or any that it starts, has grown by size bytes.
func limitMemory(size uint64) error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_DATA, &limit); err != nil {
		return err
	}
	limit.Cur = min(limit.Cur, procBytes("/proc/self/status", "VmData")+size)
	// Garbage is collected before it counts against the limit.
	debug.SetMemoryLimit(int64(size / 10 * 9))
	return syscall.Setrlimit(syscall.RLIMIT_DATA, &limit)
}

// peakMemory returns the largest resident size of this process so far in bytes, or NaN if it is not known.
func peakMemory() float64 {
	return cmp.Or(float64(procBytes("/proc/self/status", "VmHWM")), math.NaN())
}

// hardware returns the processor's name and the bytes of memory, as far as they are known.
func hardware() (cpu string, memory uint64) {
	return procField("/proc/cpuinfo", "model name"), procBytes("/proc/meminfo", "MemTotal")
}

// procField returns the value on a file's first line of the form "key: value", or nothing.
func procField(path, key string) string {
	data, _ := os.ReadFile(path)
	for line := range strings.Lines(string(data)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func procBytes(path, key string) uint64 {
	var kibibytes uint64
	_, _ = fmt.Sscan(procField(path, key), &kibibytes) // What is unknown stays zero.
	return kibibytes << 10
}
