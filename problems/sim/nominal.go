package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const (
	// nominalBackOff is the share of each limit that a nominal plan leaves free, so that the
	// solver's tolerance does not count as a violation.
	nominalBackOff = 1e-6
	// excessPrice is the cost of passing a normalised limit by one for a step, in typical costs.
	excessPrice = 1e3
)

var errSoftened = errors.New("no nominal plan keeps the limits, so they were softened")

// RunNominal is Run for an MPC with the problem's horizon, cost, limits and solvers, but without tubes.
// It plans for p = 0 and d = 0 from the estimate of a Kalman filter, and guarantees nothing.
//
// Where it finds no plan, it softens the limits that involve a state, and the step's status is
// mpc.Fallback. Every HalfWidth is +Inf.
func RunNominal(ctx context.Context, p *spec.Problem, s Scenario) (*Result, error) {
	if err := errors.Join(scheme.Admit(p), s.fits(p)); err != nil {
		return nil, err
	}
	return simulateNominal(ctx, p, s)
}

func simulateNominal(ctx context.Context, p *spec.Problem, s Scenario) (r *Result, err error) {
	chain, err := backends.New(p.Solver)
	if err != nil {
		return nil, err
	}
	var programs [2]*nominalProgram
	for i := range programs {
		if programs[i], err = newNominalProgram(p, chain, i > 0); err != nil {
			return nil, fmt.Errorf("stating the nominal MPC: %w", err)
		}
		defer func() { err = errors.Join(err, programs[i].session.Close()) }()
	}
	filter, n := newKalman(p), len(p.Constraints)
	r, err = simulate(ctx, p, func(y []float64) (mpc.Move, error) {
		move := mpc.Move{Status: mpc.Optimal, Center: make([]float64, n), HalfWidth: slices.Repeat([]float64{math.Inf(1)}, n)}
		x, err := filter.measure(y)
		if err != nil {
			return move, err
		}
		if move.U, err = programs[0].input(ctx, x); err != nil {
			move.Status, move.Reason = mpc.Fallback, errSoftened
			if move.U, err = programs[1].input(ctx, x); err != nil {
				return move, err
			}
		}
		filter.advance(move.U)
		return move, nil
	}, s)
	r.Usage = chain.Usage()
	return r, err
}

// nominalProgram is the quadratic program of a nominal MPC, in units in which a typical cost is one.
type nominalProgram struct {
	compiled *model.Program
	session  *backends.Session
	start    model.Parameter
	inputs   model.Expr
	// x and u lead from the program's states and inputs to the user's.
	x, u statespace.Basis
}

func newNominalProgram(p *spec.Problem, chain *backends.Chain, soft bool) (*nominalProgram, error) {
	g, horizon := scheme.NewModel(p, scheme.Published).Plant, p.MPC.Horizon
	n, weight := g.Sizes(), matrix.BlockDiag(p.MPC.Q, p.MPC.R)
	regulator, err := statespace.Regulate(g.A, g.Bu, weight)
	if err != nil { // The last state then costs as much as any other.
		regulator = statespace.Regulator{Cost: p.MPC.Q, Curvature: p.MPC.R}
	}
	final := statespace.Root(regulator.Cost)
	start := matrix.HStack(matrix.Column(p.Initial.Estimate...), matrix.Diagonal(p.Initial.Error...))
	typical := matrix.HStack(start, g.Bd.Mul(peaks(p)))
	size := statespace.PowerOfTwo(final.Mul(typical).Norm())
	c := &nominalProgram{x: unitsOf(regulator.Cost, size), u: unitsOf(regulator.Curvature, size)}
	g = c.x.Plant(g)
	g.Bu, g.Dzu = g.Bu.Mul(c.u.T), g.Dzu.Mul(c.u.T)
	stageCost := statespace.Root(weight).Mul(matrix.BlockDiag(c.x.T, c.u.T)).Scale(1 / size)

	m := model.New()
	c.start, c.inputs = m.Parameter("start", n.X, 1), m.Matrix("inputs", horizon, n.U)
	var costs []model.Operand
	source, penalty := c.start.Expr, model.Number(0)
	for k := range horizon + 1 {
		stage := m.Scope(fmt.Sprint("stage ", k))
		x, u := stage.Matrix("x", n.X, 1), model.Zeros(n.U, 1)
		stage.Require("dynamics", model.Equal(x, source))
		if k < horizon {
			u = c.inputs.Slice(k, k+1, 0, n.U).T()
			costs = append(costs, model.Mul(stageCost, model.VStack(x, u)))
		} else {
			costs = append(costs, model.Mul(final.Mul(c.x.T).Scale(1/size), x))
		}
		z := model.Mul(g.Cz, x).Add(model.Mul(g.Dzu, u))
		for i, row := range p.Constraints {
			// No input changes the first state, and the last stage has no input.
			if direct := row.Du.MaxAbs() > 0; k == 0 && !direct || k == horizon && direct {
				continue
			}
			excess := stateLimit(stage.Scope(fmt.Sprint("limit ", i)), z.Slice(i, i+1, 0, 1), scheme.Published.Limit(row), soft && row.C.MaxAbs() > 0)
			penalty = penalty.Add(excess.Scale(excessPrice))
		}
		source = model.Mul(g.A, x).Add(model.Mul(g.Bu, u))
	}
	m.Minimize(model.SumSquares(model.VStack(costs...)).Add(penalty))
	if c.compiled, err = m.Compile(); err != nil {
		return nil, err
	}
	c.session, err = chain.Open(c.compiled.Problem())
	return c, err
}

// unitsOf returns the units in which each entry alone costs about size² under a quadratic weight.
func unitsOf(weight matrix.Dense, size float64) statespace.Basis {
	units := make([]float64, weight.Rows())
	for i := range units {
		units[i] = statespace.PowerOfTwo(size / math.Sqrt(weight.At(i, i)))
	}
	return statespace.DiagonalBasis(units)
}

// stateLimit keeps z within a limit, and returns how far it may pass a soft one.
func stateLimit(m *model.Model, z model.Expr, limit online.Limit, soft bool) model.Expr {
	excess := model.Number(0)
	if soft {
		excess = m.Scalar("excess")
		m.Require("excess", model.GreaterEqual(excess, model.Number(0)))
	}
	if !math.IsInf(limit.High, 0) {
		m.Require("max", model.LessEqual(z.Sub(excess), model.Number(limit.High-nominalBackOff)))
	}
	if !math.IsInf(limit.Low, 0) {
		m.Require("min", model.GreaterEqual(z.Add(excess), model.Number(limit.Low+nominalBackOff)))
	}
	return excess
}

// input returns the first input of the optimal plan from the state x.
func (c *nominalProgram) input(ctx context.Context, x matrix.Dense) ([]float64, error) {
	if err := errors.Join(c.start.Set(c.x.Inverse.Mul(x).Data()...), c.compiled.Update()); err != nil {
		return nil, err
	}
	solution, err := c.session.Solve(ctx)
	if err != nil {
		return nil, err
	}
	if solution.Status != conic.Optimal && solution.Status != conic.Inaccurate {
		return nil, fmt.Errorf("the nominal MPC has no plan, as its program's status is %v", solution.Status)
	}
	plan := matrix.Zeros(c.inputs.Dims())
	err = c.compiled.Read(plan.Data(), c.inputs, solution.X)
	return c.u.T.Mul(matrix.Column(plan.Row(0)...)).Data(), err
}
