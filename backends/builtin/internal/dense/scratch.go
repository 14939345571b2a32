package dense

import (
	"math/bits"
	"sync"
)

// buffer is storage that grows on demand.
type buffer struct{ data []float64 }

// scratch lends buffers to the functions that have no workspace of their own. A sync.Pool
// would not do: it drops them at a garbage collection, and an MPC step would then allocate.
var scratch struct {
	sync.Mutex
	free []*buffer
}

func borrow() *buffer {
	scratch.Lock()
	defer scratch.Unlock()
	last := len(scratch.free) - 1
	if last < 0 {
		return new(buffer)
	}
	b := scratch.free[last]
	scratch.free = scratch.free[:last]
	return b
}

func (b *buffer) release() {
	scratch.Lock()
	defer scratch.Unlock()
	scratch.free = append(scratch.free, b)
}

// floats returns n entries of unspecified value, and invalidates earlier results.
func (b *buffer) floats(n int) []float64 {
	if n > len(b.data) {
		// The allocator starts large objects, and small ones whose size is a
		// power of two, on a cache line.
		size := n
		if n < 1<<16 {
			size = 1 << bits.Len(uint(n-1))
		}
		b.data = make([]float64, size)
	}
	return b.data[:n]
}

// matrix is floats for a matrix whose rows are padded to whole cache lines.
func (b *buffer) matrix(rows, cols int) Matrix {
	stride := roundUp(cols, lineFloats)
	if stride%128 == 0 {
		stride += lineFloats // keeps a column from falling into a few cache sets
	}
	return Matrix{Rows: rows, Cols: cols, Stride: stride, Data: b.floats(rows * stride)}
}

func roundUp(n, multiple int) int { return ceilDiv(n, multiple) * multiple }
