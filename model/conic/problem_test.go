package conic

import (
	"reflect"
	"testing"
)

func TestCloneSharesNothing(t *testing.T) {
	build := func() *Problem {
		one := func() Sparse { return NewSparse(1, 1, []Entry{{Value: 1}}) }
		return &Problem{
			P: one(), Q: []float64{1}, Offset: 2, Maximize: true, A: one(), B: []float64{1},
			Cones: []Cone{{Semidefinite, 1, &Factors{1, []float64{1}, one()}}},
		}
	}
	p := build()
	c := p.Clone()
	f := p.Cones[0].Factors
	for _, m := range []Sparse{p.P, p.A, f.Middle} {
		m.Start[1], m.Index[0], m.Value[0] = 9, 9, 9
	}
	p.Q[0], p.B[0], p.Cones[0].Size, f.Outer[0] = 9, 9, 9, 9
	if !reflect.DeepEqual(c, build()) {
		t.Errorf("the clone became %+v", c)
	}
}
