package matrix

import (
	"fmt"
	"slices"
)

// Slice returns a copy of rows r0 to r1−1 and columns c0 to c1−1.
func (m Dense) Slice(r0, r1, c0, c1 int) Dense {
	part := Zeros(r1-r0, c1-c0)
	for i := range part.rows {
		copy(part.Row(i), m.Row(r0 + i)[c0:c1])
	}
	return part
}

// SliceRows returns a copy of rows r0 to r1−1.
func (m Dense) SliceRows(r0, r1 int) Dense { return m.Slice(r0, r1, 0, m.cols) }

// SliceCols returns a copy of columns c0 to c1−1.
func (m Dense) SliceCols(c0, c1 int) Dense { return m.Slice(0, m.rows, c0, c1) }

// SetBlock copies b into m, with b's first entry at (i, j).
func (m Dense) SetBlock(i, j int, b Dense) {
	for k := range b.rows {
		copy(m.Row(i + k)[j:j+b.cols], b.Row(k))
	}
}

// HStack returns [a b …].
func HStack(parts ...Dense) Dense {
	rows, cols := 0, 0
	for k, p := range parts {
		if k > 0 && p.rows != rows {
			panic(fmt.Sprintf("matrix: %d rows beside %d", p.rows, rows))
		}
		rows, cols = p.rows, cols+p.cols
	}
	m, j := Zeros(rows, cols), 0
	for _, p := range parts {
		m.SetBlock(0, j, p)
		j += p.cols
	}
	return m
}

// VStack returns [a; b; …].
func VStack(parts ...Dense) Dense {
	var m Dense
	size := 0
	for _, p := range parts {
		size += len(p.data)
	}
	m.data = slices.Grow(m.data, size)
	for k, p := range parts {
		if k > 0 && p.cols != m.cols {
			panic(fmt.Sprintf("matrix: %d columns below %d", p.cols, m.cols))
		}
		m = Dense{m.rows + p.rows, p.cols, append(m.data, p.data...)}
	}
	return m
}

// BlockDiag returns the block-diagonal matrix of the parts, which need not be square.
func BlockDiag(parts ...Dense) Dense {
	rows, cols := 0, 0
	for _, p := range parts {
		rows, cols = rows+p.rows, cols+p.cols
	}
	m, i, j := Zeros(rows, cols), 0, 0
	for _, p := range parts {
		m.SetBlock(i, j, p)
		i, j = i+p.rows, j+p.cols
	}
	return m
}

// Kron returns the Kronecker product a⊗b.
func Kron(a, b Dense) Dense {
	m := Zeros(a.rows*b.rows, a.cols*b.cols)
	for i := range a.rows {
		for k := range b.rows {
			row, factors := m.Row(i*b.rows+k), b.Row(k)
			for j, v := range a.Row(i) {
				for l, w := range factors {
					row[j*b.cols+l] = v * w
				}
			}
		}
	}
	return m
}

// Selectors splits a vector into consecutive parts of the given sizes, and returns for each
// part the matrix [0 … I … 0] that picks it out.
func Selectors(sizes ...int) []Dense {
	total := 0
	for _, n := range sizes {
		total += n
	}
	picks, at := make([]Dense, len(sizes)), 0
	for k, n := range sizes {
		picks[k] = Zeros(n, total)
		for i := range n {
			picks[k].Set(i, at+i, 1)
		}
		at += n
	}
	return picks
}
