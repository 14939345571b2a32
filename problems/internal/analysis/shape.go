package analysis

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Shape is one admissible multiplier of a block, for q and p in the user's units and μ = 1.
// Its positive multiples are admissible too, unless a custom block's constraints hold constants.
type Shape struct {
	M, X      matrix.Dense
	variables map[string]matrix.Dense
}

// Scale returns the multiple of a shape.
func (s Shape) Scale(c float64) Shape {
	scaled := Shape{s.M.Scale(c), s.X.Scale(c), map[string]matrix.Dense{}}
	for name, v := range s.variables {
		scaled.variables[name] = v.Scale(c)
	}
	return scaled
}

// Rigid reports whether the block's multipliers differ in size only.
func (s Shape) Rigid() bool {
	count := 0
	for _, v := range s.variables {
		count += len(v.Data())
	}
	return count <= 1
}

// Supply returns the matrix of s'Ms + ψ⁺'Xψ⁺ − ψ'Xψ over [ψ; q; p], given the block's filter.
func (s Shape) Supply(filter lti.System) matrix.Dense {
	state := matrix.Selectors(filter.Order(), filter.B.Cols())[0]
	outer := matrix.VStack(matrix.HStack(filter.C, filter.D), matrix.HStack(filter.A, filter.B), state)
	return outer.T().Mul(matrix.BlockDiag(s.M, s.X, s.X.Scale(-1))).Mul(outer)
}

// Shapes returns, for each block, the sum of the two copies of its multiplier in a peak-to-peak certificate.
func (s *Solution) Shapes() []Shape {
	m, x := s.result.Value(s.statement.multiplier.M), s.result.Value(s.statement.multiplier.X)
	var shapes []Shape
	output, state := 0, 0
	for i, b := range s.Problem.Blocks {
		outputs, states := b.Filter(s.Rho).C.Dims()
		shape := Shape{
			M:         m.Slice(output, output+outputs, output, output+outputs),
			X:         x.Slice(state, state+states, state, state+states),
			variables: map[string]matrix.Dense{},
		}
		for name, v := range s.Witness.Variables {
			if own, found := strings.CutPrefix(name, scopeOf("M1", i)); found {
				shape.variables[own] = v.Add(s.Witness.Variables[scopeOf("M2", i)+own])
			}
		}
		unit := s.frame.channels[i].Q
		shapes = append(shapes, shape.Scale(1/(unit*unit*s.Mu*s.frame.output)))
		output, state = output+outputs, state+states
	}
	return shapes
}

func scopeOf(copyName string, block int) string { return copyName + "." + strconv.Itoa(block+1) + "." }

// NeutralShape returns a multiplier of a block that suits no loop in particular: the one that
// best bounds the response of a lag to the block's output, for a w equal to q.
func NeutralShape(ctx context.Context, solver conic.Solver, block iqc.Multiplier, rho float64) (Shape, error) {
	nq, np := block.Channels()
	zero, eye := matrix.Zeros, matrix.Identity(np)
	lag := lti.Plant{
		A: eye.Scale(rho * rho), Bp: eye, Bd: zero(np, 0), Bu: zero(np, 0),
		Cq: zero(nq, np), Dqp: zero(nq, np), Dqd: zero(nq, 0), Dqu: zero(nq, 0),
		Cz: eye, Dzp: zero(np, np), Dzd: zero(np, 0), Dzu: zero(np, 0),
		Cy: zero(0, np), Dyp: zero(0, np), Dyd: zero(0, 0),
	}
	p := Problem{Gain: PeakToPeak, Plant: lag, Blocks: []iqc.Multiplier{block}, Tube: &Tube{Scale: 1}}
	s, err := p.Solve(ctx, solver, rho)
	if err != nil {
		return Shape{}, err
	}
	return s.Shapes()[0], nil
}

// Rigid reports whether all shapes are.
func Rigid(shapes []Shape) bool {
	return !slices.ContainsFunc(shapes, func(s Shape) bool { return !s.Rigid() })
}
