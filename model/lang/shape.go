package lang

import (
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// direction says where each part of a block matrix goes, after the one before.
type direction uint8

const (
	beside direction = 1 << iota
	below
	diagonally = beside | below
)

var joiners = [...]func(...model.Operand) model.Expr{
	beside: model.HStack, below: model.VStack, diagonally: model.BlockDiag,
}

// stack joins parts that fit.
func (r *runner) stack(d direction, parts ...*value) *value {
	if len(parts) == 1 {
		return parts[0]
	}
	rows, cols, varies, logical := 0, 0, false, true
	for _, v := range parts {
		if d&below == 0 {
			rows = 0
		}
		if d&beside == 0 {
			cols = 0
		}
		rows, cols, varies, logical = rows+v.rows, cols+v.cols, varies || v.varies, logical && v.logical
	}
	r.reserve(rows, cols)
	if varies {
		return r.stackVarying(d, parts)
	}
	m, i, j := matrix.Zeros(rows, cols), 0, 0
	for _, v := range parts {
		m.SetBlock(i, j, v.numbers)
		if d&below != 0 {
			i += v.rows
		}
		if d&beside != 0 {
			j += v.cols
		}
	}
	joined := constant(m)
	joined.logical = logical
	return joined
}

func (r *runner) stackVarying(d direction, parts []*value) *value {
	operands, curved, size := make([]model.Operand, len(parts)), affine, bulk{}
	r.spend(float64(len(parts)) * workPerNode / 2)
	for k, v := range parts {
		v = r.lower(v)
		operands[k], curved = v.operand(), curved|v.curved
		size.terms, size.width = size.terms+v.size().terms, max(size.width, v.size().width)
	}
	return r.varying(joiners[d](operands...), curved, size)
}

// rearranged returns a constant whose entries come from v.
func rearranged(v *value, m matrix.Dense) *value {
	w := constant(m)
	w.logical = v.logical
	return w
}

func (r *runner) transpose(v *value) *value {
	switch {
	case v.isScalar():
		return v
	case v.varies:
		return r.varying(v.expr.T(), v.curved, v.spread(1, 1))
	}
	r.reserve(v.cols, v.rows)
	return rearranged(v, v.numbers.T())
}

// slice returns rows r0 to r1−1 and columns c0 to c1−1, from zero. A constant is always copied.
func (r *runner) slice(v *value, r0, r1, c0, c1 int) *value {
	switch {
	case !v.varies:
		r.reserve(r1-r0, c1-c0)
		return rearranged(v, v.numbers.Slice(r0, r1, c0, c1))
	case r1-r0 == v.rows && c1-c0 == v.cols:
		return v
	}
	v = r.lower(v)
	return r.varying(v.expr.Slice(r0, r1, c0, c1), v.curved, v.spread(1, 1))
}

// pick returns a rows×cols matrix of v's entries. Positions in both count down the columns, from zero.
func (r *runner) pick(v *value, positions []int, rows, cols int) *value {
	if !v.varies || len(positions) == 0 {
		picked := r.tabulate(rows, cols, func(i, j int) float64 {
			k := positions[j*rows+i]
			return v.numbers.At(k%v.rows, k/v.rows)
		})
		picked.logical = v.logical
		return picked
	}
	if rows == 1 && cols > 1 {
		return r.transpose(r.pick(v, positions, cols, 1))
	}
	v = r.lower(v)
	if v.rows == 1 {
		v = r.transpose(v)
	}
	columns := make([]*value, cols)
	for j := range columns {
		var runs []*value
		for rest := positions[j*rows:][:rows]; len(rest) > 0; {
			top, column := rest[0]%v.rows, rest[0]/v.rows
			n := consecutive(rest[:min(len(rest), v.rows-top)])
			runs, rest = append(runs, r.slice(v, top, top+n, column, column+1)), rest[n:]
		}
		columns[j] = r.stack(below, runs...)
	}
	return r.stack(beside, columns...)
}

// consecutive returns how many positions at the start follow one another.
func consecutive(positions []int) int {
	n := 0
	for n < len(positions) && positions[n] == positions[0]+n {
		n++
	}
	return n
}

// gather returns the rows×cols matrix whose entry (i, j) is v's at the given position.
func (r *runner) gather(v *value, rows, cols int, position func(i, j int) int) *value {
	r.reserve(rows, cols)
	positions := make([]int, rows*cols)
	for k := range positions {
		positions[k] = position(k%rows, k/rows)
	}
	return r.pick(v, positions, rows, cols)
}

func (r *runner) reshape(v *value, rows, cols int) *value {
	if v.varies && v.rows == rows && v.cols == cols {
		return v
	}
	return r.gather(v, rows, cols, func(i, j int) int { return j*rows + i })
}

func (r *runner) vec(v *value) *value { return r.reshape(v, v.count(), 1) }

// diagonalMatrix returns the square matrix with a column on its diagonal.
func (r *runner) diagonalMatrix(column *value) *value {
	r.reserve(column.rows, column.rows)
	entries := make([]*value, column.rows)
	for i := range entries {
		entries[i] = r.slice(column, i, i+1, 0, 1)
	}
	return r.stack(diagonally, entries...)
}

// padded returns v with its first entry at (top, left) in a rows×cols matrix of zeros.
func (r *runner) padded(v *value, top, left, rows, cols int) *value {
	if v.rows == rows && v.cols == cols {
		return v
	}
	return r.stack(diagonally, r.filled(top, left, 0), v, r.filled(rows-top-v.rows, cols-left-v.cols, 0))
}
