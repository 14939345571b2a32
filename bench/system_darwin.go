package bench

import "golang.org/x/sys/unix"

// limitMemory does nothing, since macOS enforces no such limit.
func limitMemory(uint64) error { return nil }

// hardware returns the processor's name and the bytes of memory, as far as they are known.
func hardware() (cpu string, memory uint64) {
	cpu, _ = unix.Sysctl("machdep.cpu.brand_string")
	memory, _ = unix.SysctlUint64("hw.memsize")
	return cpu, memory
}
