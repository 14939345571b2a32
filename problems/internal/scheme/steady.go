package scheme

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
)

// Setpoints returns the set points that a design is for, as columns counted from the operating point:
// the problem's own, and then that with one output at each end of its range.
func (m *Model) Setpoints() matrix.Dense {
	origin := m.Origin().Outputs
	own := make([]float64, len(origin))
	for j, o := range m.Problem.Outputs {
		own[j] = o.Setpoint - origin[j]
	}
	columns := matrix.Column(own...)
	for j, o := range m.Problem.Outputs {
		for _, end := range o.Range {
			moved := matrix.Column(own...)
			moved.Set(j, 0, end-origin[j])
			columns = matrix.HStack(columns, moved)
		}
	}
	return columns
}

// SteadyStates returns the matrix that gives a tracking loop's steady [θ; u] from the set points.
func SteadyStates(l *online.Loop) matrix.Dense {
	t := l.Tracking
	return matrix.VStack(t.State, l.Applied.Mul(t.State).Add(matrix.Identity(l.Applied.Rows()))).Mul(t.ForSetpoint)
}

// WithAims returns the model with the steady states of its set points, given a tracking loop of it.
func (m *Model) WithAims(l *online.Loop) *Model {
	aimed := *m
	aimed.Aims = SteadyStates(l).Mul(m.Setpoints())
	return &aimed
}

const (
	// targetFactor is the price of a steady state's distance from the set point, relative to the cost of moving that
	// far.
	targetFactor = 300
	// spareShare is the price of the choice among steady states with the same outputs, relative to that.
	// It leaves an offset of about this share where a limit rules out the cheapest one.
	spareShare = 1e-5
)

// unitNorm returns m scaled to the given norm, unless it is zero.
func unitNorm(m matrix.Dense, norm float64) matrix.Dense { return m.Scale(norm / cmp.Or(m.Norm(), 1)) }

// track gives a loop its steady states, and its typical numbers the moves between the set points.
func (s Nominal) track(l *online.Loop) error {
	g, n := l.Basis.Plant(s.System), s.System.Sizes()
	ends, err := matrix.Identity(n.X).Sub(g.A).Solve(g.Bu)
	if err != nil {
		return fmt.Errorf("the steady states: %w", err)
	}
	t := &online.Tracking{State: l.Basis.T.Mul(ends), Q: g.Cq.Mul(ends).Add(g.Dqu), Z: g.Cz.Mul(ends).Add(g.Dzu)}
	inputs := s.Applied.Mul(t.State).Add(matrix.Identity(n.U))
	steady := matrix.VStack(t.State, inputs)
	t.Outputs, t.Present = s.Outputs.Mul(steady), s.Outputs.Mul(matrix.VStack(matrix.Identity(n.X), s.Applied))

	// In these coordinates, the length of v_s is the cost by which steady states are chosen.
	// Without Q and R, they keep the inputs near the operating point.
	_, values, right := matrix.VStack(unitNorm(s.steadyCost().Mul(steady), 1),
		unitNorm(statespace.DiagonalBasis(l.MoveUnits()).Inverse.Mul(inputs), 1e-2), unitNorm(ends, 1e-4)).
		Mul(matrix.Diagonal(l.MoveUnits()...)).SVD()
	stretch := statespace.DiagonalBasis(values)
	toMove := matrix.Diagonal(l.MoveUnits()...).Mul(right).Mul(stretch.Inverse)
	fromMove := stretch.T.Mul(right.T()).Mul(statespace.DiagonalBasis(l.MoveUnits()).Inverse)

	moving := s.movingDirections(t, ends.Mul(toMove), toMove, l.Basis)
	weights := matrix.Diagonal(s.OutputWeights()...)
	left, gains, turn := weights.Mul(t.Outputs).Mul(toMove).Mul(moving).SVD()
	t.ForSetpoint = toMove.Mul(moving).Mul(turn).Mul(statespace.DiagonalBasis(gains).Inverse).Mul(left.T()).Mul(weights)

	perDistance := t.State.Mul(t.ForSetpoint).Mul(statespace.DiagonalBasis(s.OutputWeights()).Inverse)
	effort := max(l.FinalCost.Mul(perDistance).Norm(), 1)
	price := math.Sqrt(targetFactor) * effort
	t.Weights = floats.ScaleTo(make([]float64, t.Outputs.Rows()), price, s.OutputWeights())
	weakest := l.FinalCost.Mul(t.State).Mul(toMove).Norm() / math.Sqrt(spareShare)
	if len(gains) > 0 {
		weakest = price * slices.Min(gains)
	}
	t.Spare = matrix.Identity(n.U).Sub(moving.Mul(moving.T())).Mul(fromMove).Scale(math.Sqrt(spareShare) * weakest)
	if len(gains) == n.U {
		t.Spare = matrix.Zeros(0, n.U)
	}

	// The span is the longest move that the design expects, or else one that just meets a limit.
	setpoints, span := s.Setpoints(), 1/cmp.Or(l.Basis.Inverse.Mul(perDistance).Norm(), 1)
	for k := range setpoints.Cols() {
		setpoint := setpoints.SliceCols(k, k+1)
		move := t.State.Mul(t.ForSetpoint).Mul(setpoint).Sub(matrix.Column(l.Initial.State...))
		span = max(span, weights.Mul(t.Present).Mul(move).Norm())
		l.TypicalSize = max(l.TypicalSize, l.Basis.Inverse.Mul(move).Norm())
	}
	t.Stride, l.TypicalCost = 2*price*span, l.TypicalCost+effort*effort*span*span
	l.Tracking, l.Initial.Setpoint = t, setpoints.SliceCols(0, 1).Data()
	l.Initial.Aim = l.NewState(l.Origin.Estimate, l.Origin.Input).Predicted.Aim
	return nil
}

// movingDirections returns an orthonormal basis of the steady moves that change some output.
// Ends gives the steady state in the basis, and toMove the move itself.
func (s Nominal) movingDirections(t *online.Tracking, ends, toMove matrix.Dense, basis statespace.Basis) matrix.Dense {
	const roundOff = 1e-9
	rows := t.Outputs.Mul(toMove)
	for j := range rows.Rows() {
		// An output such as a speed may be zero at every steady state, up to round-off in its terms.
		terms := t.Present.SliceRows(j, j+1).Mul(basis.T).Norm() * ends.Norm()
		if length := floats.Norm(rows.Row(j), 2); length > roundOff*terms {
			floats.Scale(1/length, rows.Row(j))
		} else {
			clear(rows.Row(j))
			clear(t.Outputs.Row(j))
		}
	}
	_, values, directions := rows.SVD()
	return directions.SliceCols(0, floats.Count(func(v float64) bool { return v > roundOff }, values))
}
