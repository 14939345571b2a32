package dense

import (
	"math"
	"testing"
)

// checkLQ factors unit*a, and checks that Q is orthogonal and maps the rows of a to those of [L 0].
func (f *fixture) checkLQ(lq *LQ, a Matrix, unit float64) {
	n, m := a.Rows, a.Cols
	work := f.matrix(n, m)
	fill(work, func(i, j int) float64 { return unit * a.At(i, j) })
	lq.Factor(work)
	l, got, want := lq.L(), clone(a), New(n, m)
	for i := range n {
		lq.Apply(false, got.Row(i))
		for j := range i + 1 {
			want.Set(i, j, l.At(i, j)/unit)
		}
	}
	f.near("a Q'", got, want, 1e-12)

	x := f.vector(m)
	before := clone(column(x))
	lq.Apply(false, x)
	f.near("|Q x|²", times(true, false, column(x), column(x)), times(true, false, before, before), 1e-11)
	lq.Apply(true, x)
	f.near("Q'Q x", column(x), before, 1e-13)
}

func TestLQ(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		var lq LQ
		for _, n := range sides {
			f.checkLQ(&lq, f.matrix(n, n), 1)
			f.checkLQ(&lq, f.matrix(n, n+f.side()), 1)
		}
		f.checkLQ(&lq, f.matrix(530, 560), 1)
	})
}

func TestLQOfDegenerateRows(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		var lq LQ
		for _, n := range []int{5, 70} {
			a := f.matrix(n, n+9)
			for _, unit := range []float64{1e-300, 1e-160, 1e160, 1e300} {
				f.checkLQ(&lq, a, unit)
			}
			clear(a.Row(1))
			copy(a.Row(3), a.Row(2))
			f.checkLQ(&lq, a, 1)
			if l := lq.L(); l.At(1, 1) != 0 || math.Abs(l.At(3, 3)) > 1e-13 {
				f.Errorf("dependent rows have the pivots %v and %v", l.At(1, 1), l.At(3, 3))
			}
			f.checkLQ(&lq, New(n, n+1), 1)
			f.checkLQ(&lq, identity(n), 1)
		}
	})
}
