package model_test

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// residualOf returns the residual of a constraint on numbers alone.
func residualOf(t *testing.T, c model.Constraint, strict bool) model.Residual {
	t.Helper()
	m := model.New()
	if strict {
		m.Strict("c", c)
	} else {
		m.Require("c", c)
	}
	r, _ := evaluate(t, m, nil).Residual("c")
	return r
}

func TestResiduals(t *testing.T) {
	number, inf := model.Number, math.Inf(1)
	for name, c := range map[string]struct {
		model.Constraint
		margin         float64
		closed, strict bool
	}{
		"entries":         {model.LessEqual(matrix.Column(1, 2), number(5)), 3, true, true},
		"violated entry":  {model.LessEqual(matrix.Column(1, 7), number(5)), -2, false, false},
		"cancelled entry": {model.LessEqual(number(1), number(1)), 0, false, false},
		"zero entry":      {model.LessEqual(number(0), number(0)), 0, true, false},
		"no entries":      {model.LessEqual(model.Zeros(0, 3), number(5)), inf, true, true},
		"norm":            {model.SecondOrder(number(6), matrix.Column(3, 4)), 1, true, true},
		"norm on its rim": {model.SecondOrder(number(5), matrix.Column(3, 4)), 0, false, false},
		"empty norm":      {model.SecondOrder(number(-1), model.Expr{}), -1, false, false},
		"definite":        {model.Semidefinite(square2(2, 1, 1, 2)), 1, true, true},
		"indefinite":      {model.Semidefinite(square2(1, 2, 2, 1)), -1, false, false},
		"singular":        {model.Semidefinite(square2(1, 1, 1, 1)), 0, false, false},
		"mixed units":     {model.Semidefinite(square2(1e-60, 0.5, 0.5, 1e60).Scale(1e-60)), 0, true, true},
		"zero row":        {model.Semidefinite(matrix.Diagonal(1, 0)), 0, true, false},
		"zero diagonal":   {model.Semidefinite(square2(1, 1e-30, 1e-30, 0)), 0, false, false},
		"empty matrix":    {model.Semidefinite(model.Expr{}), inf, true, true},
	} {
		closed, strict := residualOf(t, c.Constraint, false), residualOf(t, c.Constraint, true)
		if closed.Holds != c.closed || strict.Holds != c.strict ||
			closed.Margin != c.margin && !(math.Abs(closed.Margin-c.margin) < tight) {
			t.Errorf("%s: got %+v, and if strict %+v", name, closed, strict)
		}
	}
	sum := number(0.1).Add(number(0.2))
	if !residualOf(t, model.Equal(sum, number(0.3)), false).Holds ||
		residualOf(t, model.Equal(sum, number(0.3+1e-12)), false).Holds {
		t.Error("an equality must hold within round-off, and only then")
	}
}

// Each expression is negative, though floating point does not find it so.
func TestFloatingPointDoesNotFoolHolds(t *testing.T) {
	number, tiny := model.Number, model.Number(1e-200)
	const n = 4000
	// Each small term is lost when it is added to the first.
	terms := matrix.Diagonal(slices.Concat([]float64{1}, slices.Repeat([]float64{-0x1p-55}, n/2))...)
	chain := number(1)
	for range n {
		chain = chain.Sub(number(0x1p-55))
	}
	for name, e := range map[string]model.Expr{
		"underflow":           model.Mul(tiny, tiny).Neg(),
		"amplified underflow": number(1).Sub(model.Mul(tiny, tiny, number(1e300), number(1e300))),
		"underflowing weight": number(1).Sub(number(1e-30).Scale(1e-300).Scale(1e300).Scale(1e40)),
		"overflow":            number(1e300).Scale(1e10).Scale(1e-300).Sub(number(1e20)),
		"long trace":          model.Trace(terms).Sub(number(1 - 0.99*n/2*0x1p-55)),
		"long chain":          chain.Sub(number(1 - 0.99*n*0x1p-55)),
	} {
		for _, c := range []model.Constraint{
			model.GreaterEqual(e, number(0)), model.Semidefinite(e), model.SecondOrder(e, number(0)),
		} {
			if r := residualOf(t, c, false); r.Holds {
				t.Errorf("%s: got %+v", name, r)
			}
		}
	}
}

// The test pushes a shift up to the last value at which Holds is true, and checks that point exactly.
func TestHoldsImpliesTheExactInequality(t *testing.T) {
	for seed := range uint64(300) {
		g := newGenerator(seed)
		side := 1 + g.size()
		s, v := g.symmetric(side, 3), g.expression(kind{side, 1, true}, 3)
		shift := g.m.Parameter("shift", 1, 1)
		g.m.Strict("matrix", model.Semidefinite(s.Sub(model.Times(shift, matrix.Identity(side)))))
		g.m.Strict("entries", model.GreaterEqual(v.Expr, shift))
		g.m.Strict("norm", model.SecondOrder(shift.Neg(), v.Expr))
		at, err := g.redraw()
		must(t, err)
		for name, trulyHolds := range map[string]func(shift float64) bool{
			"matrix": func(shift float64) bool {
				return s.value().add(-shift, exactly(matrix.Identity(side))).positiveDefinite()
			},
			"entries": func(shift float64) bool {
				return !slices.ContainsFunc(v.value().entries, func(e *big.Rat) bool {
					return e.Cmp(rational(shift)) <= 0
				})
			},
			"norm": func(shift float64) bool {
				return shift < 0 &&
					v.value().t().mul(v.value()).at(0, 0).Cmp(times(rational(shift), rational(shift))) < 0
			},
		} {
			low, high := -1e6, 1e6
			for range 75 {
				middle := (low + high) / 2
				must(t, shift.Set(middle))
				if r, _ := evaluate(t, g.m, at).Residual(name); r.Holds {
					low = middle
				} else {
					high = middle
				}
			}
			if !trulyHolds(low) {
				t.Errorf("seed %d: %s is said to hold with the shift %v, but does not", seed, name, low)
			}
			if trulyHolds(low + 1e-8*max(1, math.Abs(low))) {
				t.Errorf("seed %d: %s holds well beyond the shift %v", seed, name, low)
			}
		}
	}
}
