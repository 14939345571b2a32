package conic

import (
	"math"
	"strings"
	"testing"
)

func validProblem() *Problem {
	return &Problem{
		P: fromRows([][]float64{{2, 1}, {0, 2}}),
		Q: []float64{1, 2},
		A: fromRows([][]float64{{1, 2}, {3, 4}}),
		B: []float64{1, 1},
		Cones: []Cone{{Kind: Zero, Size: 1}, {Kind: SecondOrder}, {Kind: Semidefinite, Size: 1,
			Factors: &Factors{Inner: 1, Outer: []float64{1}, Middle: fromRows([][]float64{{3, 4}})}}},
	}
}

func TestValidateAccepts(t *testing.T) {
	linear := validProblem()
	linear.P = Sparse{}
	for _, p := range []*Problem{validProblem(), linear, {}, {A: NewSparse(0, 0, nil)}} {
		if err := p.Validate(); err != nil {
			t.Error(err)
		}
	}
}

func TestValidateNamesTheDefect(t *testing.T) {
	for want, damage := range map[string]func(p *Problem){
		"offset is NaN":                      func(p *Problem) { p.Offset = math.NaN() },
		"q[1] is +Inf":                       func(p *Problem) { p.Q[1] = math.Inf(1) },
		"b[0] is -Inf":                       func(p *Problem) { p.B[0] = math.Inf(-1) },
		"shape is 2×2, want 1×2":             func(p *Problem) { p.B = p.B[:1] },
		"Index has 4 entries but Value has":  func(p *Problem) { p.A.Value = nil },
		"Start has 0 entries, want 3":        func(p *Problem) { p.A.Start = nil },
		"Start runs from 1 to 4":             func(p *Problem) { p.A.Start[0] = 1 },
		"column 0 runs from 0 to 9":          func(p *Problem) { p.A.Start[1] = 9 },
		"column 0 runs from 0 to -1":         func(p *Problem) { p.A.Start[1] = -1 },
		"column 1 has an entry in row 2":     func(p *Problem) { p.A.Index[3] = 2 },
		"column 0 lists row 0 after row 0":   func(p *Problem) { p.A.Index[1] = 0 },
		"entry (0, 1) is NaN":                func(p *Problem) { p.A.Value[2] = math.NaN() },
		"P: the shape is 1×1":                func(p *Problem) { p.P = NewSparse(1, 1, nil) },
		"P: entry (1, 0) lies below":         func(p *Problem) { p.P.Index[0] = 1 },
		"cone 0 (Kind(9)): unknown kind":     func(p *Problem) { p.Cones[0].Kind = 9 },
		"cone 1 (second-order): size -1":     func(p *Problem) { p.Cones[1].Size = -1 },
		"cone 2 (semidefinite): side":        func(p *Problem) { p.Cones[2].Size = math.MaxInt },
		"but only 1 of A's 2 are left":       func(p *Problem) { p.Cones[1].Size = math.MaxInt },
		"the cones take 1 rows, but A has 2": func(p *Problem) { p.Cones[0].Size = 0 },
		"cone 0 (zero): only a semidefinite": func(p *Problem) { p.Cones[0].Factors = &Factors{} },
		"Factors.Inner is -1":                func(p *Problem) { p.Cones[2].Factors.Inner = -1 },
		"Factors.Outer has 0 entries":        func(p *Problem) { p.Cones[2].Factors.Outer = nil },
		"Factors.Outer[0] is NaN":            func(p *Problem) { p.Cones[2].Factors.Outer[0] = math.NaN() },
		"Factors.Middle: the shape is 0×0":   func(p *Problem) { p.Cones[2].Factors.Middle = Sparse{} },
	} {
		p := validProblem()
		damage(p)
		if err := p.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
