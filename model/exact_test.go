package model_test

import (
	"math/big"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// exact is a matrix of rational numbers: an oracle that shares no arithmetic with the package.
type exact struct {
	rows, cols int
	entries    []*big.Rat
}

func tabulate(rows, cols int, entry func(i, j int) *big.Rat) exact {
	e := exact{rows: rows, cols: cols}
	for k := range rows * cols {
		e.entries = append(e.entries, entry(k/cols, k%cols))
	}
	return e
}

func rational(v float64) *big.Rat  { return new(big.Rat).SetFloat64(v) }
func plus(a, b *big.Rat) *big.Rat  { return new(big.Rat).Add(a, b) }
func times(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }

func exactly(m matrix.Dense) exact {
	return tabulate(m.Rows(), m.Cols(), func(i, j int) *big.Rat { return rational(m.At(i, j)) })
}

// at returns entry (i, j), or zero outside the matrix.
func (e exact) at(i, j int) *big.Rat {
	if i < 0 || j < 0 || i >= e.rows || j >= e.cols {
		return new(big.Rat)
	}
	return e.entries[i*e.cols+j]
}

func (e exact) rounded() matrix.Dense {
	m := matrix.Zeros(e.rows, e.cols)
	for k, v := range e.entries {
		m.Data()[k], _ = v.Float64()
	}
	return m
}

func (e exact) t() exact {
	return tabulate(e.cols, e.rows, func(i, j int) *big.Rat { return e.at(j, i) })
}

func (e exact) add(weight float64, b exact) exact {
	return tabulate(e.rows, e.cols, func(i, j int) *big.Rat {
		return plus(e.at(i, j), times(rational(weight), b.at(i, j)))
	})
}

func sumOver(n int, term func(k int) *big.Rat) *big.Rat {
	sum := new(big.Rat)
	for k := range n {
		sum.Add(sum, term(k))
	}
	return sum
}

func (e exact) mul(b exact) exact {
	return tabulate(e.rows, b.cols, func(i, j int) *big.Rat {
		return sumOver(e.cols, func(k int) *big.Rat { return times(e.at(i, k), b.at(k, j)) })
	})
}

func (e exact) kron(b exact) exact {
	return tabulate(e.rows*b.rows, e.cols*b.cols, func(i, j int) *big.Rat {
		return times(e.at(i/b.rows, j/b.cols), b.at(i%b.rows, j%b.cols))
	})
}

// beside returns a matrix with e in its first corner and b at (row, col).
func (e exact) beside(b exact, row, col int) exact {
	return tabulate(row+b.rows, col+b.cols, func(i, j int) *big.Rat { return plus(e.at(i, j), b.at(i-row, j-col)) })
}

// positiveDefinite decides by Gaussian elimination, for a symmetric matrix.
func (e exact) positiveDefinite() bool {
	if e.rows == 0 || e.at(0, 0).Sign() <= 0 {
		return e.rows == 0
	}
	factor := new(big.Rat).Quo(rational(-1), e.at(0, 0))
	return tabulate(e.rows-1, e.cols-1, func(i, j int) *big.Rat {
		return plus(e.at(i+1, j+1), times(factor, times(e.at(i+1, 0), e.at(0, j+1))))
	}).positiveDefinite()
}
