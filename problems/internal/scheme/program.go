package scheme

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// stageBackOff tightens stage k by (k+1) times this much. A plan that is shifted by a step thereby
// gains room, which covers the solver's tolerance even at a first stage that no move can change.
const stageBackOff = 1e-7

// Program is the second-order cone program that chooses a plan. It is compiled once;
// each step only rewrites the numbers of its start.
type Program struct {
	*statement
	compiled *model.Program
	scratch  []float64
	guess    *guess
}

// statement is the model of the program, in the loop's basis and with moves in their own units.
type statement struct {
	*model.Model
	loop *Loop
	// basis is the loop's, enlarged by size.
	basis statespace.Basis
	size  float64
	plant lti.Plant
	units []float64
	// costUnit is the cost that the objective counts as one.
	costUnit float64

	// The plan starts at predicted + trust·offset, each a state followed by the radii.
	predicted, offset model.Parameter
	trust, moves      model.Expr
	form
	// excess is how far a soft program lets the tubes pass the limits.
	excess model.Expr
}

// form says which variant of the program to state.
type form struct {
	// blends lets a plan use an estimated start.
	blends bool
	// excessPrice, if positive, makes the program soft: it drops the terminal set, and lets
	// the tubes pass the limits at this cost for each unit of the largest excess.
	excessPrice float64
}

// NewProgram compiles the loop's program. Its plans can use an estimated start if blends is set.
func (l *Loop) NewProgram(blends bool) (*Program, error) { return l.compile(form{blends: blends}) }

func (l *Loop) compile(f form) (*Program, error) {
	s := l.state(f)
	compiled, err := s.Compile()
	if err != nil {
		return nil, fmt.Errorf("stating the MPC program: %w", err)
	}
	return &Program{statement: s, compiled: compiled, scratch: make([]float64, l.Plant.Sizes().X+len(l.Bounds))}, nil
}

func (l *Loop) state(f form) *statement {
	n, horizon := l.Plant.Sizes(), l.Design.Problem.MPC.Horizon
	s := &statement{Model: model.New(), loop: l, units: l.moveUnits(), form: f, excess: model.Number(0)}
	// The terminal ellipsoid may be far smaller than the states that plans begin with.
	s.size = statespace.PowerOfTwo(max(1, l.Basis.Inverse.Mul(matrix.Column(l.NewStart().State...)).Norm()))
	s.basis = statespace.Basis{T: l.Basis.T.Scale(s.size), Inverse: l.Basis.Inverse.Scale(1 / s.size)}
	s.plant = s.basis.Plant(l.Plant)
	floats.Scale(s.size, s.units)
	units := matrix.Diagonal(s.units...)
	s.plant.Bu, s.plant.Dqu, s.plant.Dzu = s.plant.Bu.Mul(units), s.plant.Dqu.Mul(units), s.plant.Dzu.Mul(units)
	stageCost, finalCost := l.stageCost.Mul(matrix.BlockDiag(s.basis.T, units)), l.finalCost.Mul(s.basis.T)
	s.costUnit = statespace.PowerOfTwo(l.TypicalCost() / 64)
	if s.excessPrice > 0 {
		s.excess = s.Scalar("excess")
		s.Require("excess", model.GreaterEqual(s.excess, model.Number(0)))
	}

	s.moves = s.Matrix("moves", horizon, n.U)
	state, radii := s.stateStart()
	var costs []model.Operand
	for k := range l.Stages() {
		stage, move := s.Scope(stageName(k)), model.Zeros(n.U, 1)
		if k < horizon {
			move = s.moves.Slice(k, k+1, 0, n.U).T()
			costs = append(costs, model.Mul(stageCost, model.VStack(state, move)))
		}
		signal := func(c, d matrix.Dense) model.Expr { return model.Mul(c, state).Add(model.Mul(d, move)) }
		q := signal(s.plant.Cq, s.plant.Dqu)
		if s.namesQ() {
			named := stage.Matrix("q", n.Q, 1)
			stage.Require("q", model.Equal(named, q))
			q = named
		}
		radii = s.stateTubes(stage, k, q, signal(s.plant.Cz, s.plant.Dzu), radii)
		// The tail has no moves, so its states need no variables.
		if state = signal(s.plant.A, s.plant.Bu); k < horizon {
			next := stage.Matrix("next", n.X, 1)
			stage.Require("dynamics", model.Equal(next, state))
			state = next
		}
		if k == horizon-1 {
			costs = append(costs, model.Mul(finalCost, state))
		}
	}
	if s.excessPrice == 0 {
		s.stateTerminal(state, radii)
	}
	s.Minimize(model.SumSquares(model.VStack(costs...)).Add(s.excess.Scale(s.excessPrice)).Scale(1 / s.costUnit))
	return s
}

// namesQ reports whether q̂ gets variables of its own. With many states, that keeps them out of the cones.
func (s *statement) namesQ() bool { return s.plant.A.Rows()*len(s.loop.Bounds) > 16*s.plant.Cq.Rows() }

func stageName(k int) string { return fmt.Sprint("stage ", k) }
func tubeName(i int) string  { return fmt.Sprint("tube ", i) }

// stateStart declares the first nominal state and radii. Blending radii, and not the levels that
// are their squares, is what keeps the program convex.
func (s *statement) stateStart() (state, radii model.Expr) {
	n, size := s.plant.Sizes().X, s.plant.Sizes().X+len(s.loop.Bounds)
	s.predicted = s.Parameter("predicted", size, 1)
	start, source := s.Matrix("start", size, 1), s.predicted.Expr
	if s.blends {
		s.trust, s.offset = s.Scalar("trust"), s.Parameter("offset", size, 1)
		s.Require("blend", model.GreaterEqual(model.VStack(s.trust, model.Number(1).Sub(s.trust)), model.Number(0)))
		source = source.Add(model.Times(s.trust, s.offset))
	}
	s.Require("start", model.Equal(start, source))
	return start.Slice(0, n, 0, 1), start.Slice(n, size, 0, 1)
}

// stateTubes keeps each tube at stage k within its limits, and returns the next radii.
func (s *statement) stateTubes(stage *model.Model, k int, q, z, radii model.Expr) model.Expr {
	next, halves := stage.Matrix("radii", len(s.loop.Bounds), 1), stage.Matrix("half-widths", len(s.loop.Bounds), 1)
	backOff := float64(k+1) * stageBackOff
	for i, b := range s.loop.Bounds {
		tube, entry := stage.Scope(tubeName(i)), func(e model.Expr) model.Expr { return e.Slice(i, i+1, 0, 1) }
		w := model.VStack(model.Mul(matrix.Diagonal(b.Weights...), q), model.Number(b.Peak))
		tube.Require("growth", model.SecondOrder(entry(next), model.VStack(entry(radii), w.Scale(b.Growth)).Scale(b.Rho)))

		var rooms []model.Operand
		if !math.IsInf(b.High, 0) {
			rooms = append(rooms, model.Number(b.High-backOff).Sub(entry(z)).Add(s.excess))
		}
		if !math.IsInf(b.Low, 0) {
			rooms = append(rooms, entry(z).Sub(model.Number(b.Low+backOff)).Add(s.excess))
		}
		tube.Require("limits", model.LessEqual(entry(halves), model.VStack(rooms...)))
		tube.Require("width", model.SecondOrder(entry(halves), model.VStack(entry(radii), w.Scale(b.Direct))))
	}
	return next
}

func (s *statement) stateTerminal(state, radii model.Expr) {
	const inside = 1 - 1e-4
	ends := make([]float64, len(s.loop.Bounds))
	for i, b := range s.loop.Bounds {
		ends[i] = inside * b.Terminal
	}
	s.Require("terminal radii", model.LessEqual(radii, matrix.Column(ends...)))
	s.Require("terminal state", model.SecondOrder(model.Number(inside*s.loop.Design.Terminal.Radius/s.size), state))
}

// Problem returns the conic form, whose numbers Set rewrites in place.
func (p *Program) Problem() *conic.Problem { return p.compiled.Problem() }

// Set makes the program plan from between the two starts. It does not allocate.
func (p *Program) Set(predicted, estimated Start) error {
	n, basis := len(predicted.State), p.basis.Inverse
	p.writeStart(p.scratch, predicted)
	if err := p.predicted.Set(p.scratch...); err != nil {
		return err
	}
	if p.blends {
		for i := range p.scratch {
			p.scratch[i] = -p.scratch[i]
		}
		basis.AddMulVec(p.scratch[:n], estimated.State)
		for i, r := range estimated.Radii {
			p.scratch[n+i] += r
		}
		if err := p.offset.Set(p.scratch...); err != nil {
			return err
		}
	}
	return p.compiled.Update()
}

// writeStart sets dst to a start in the program's coordinates.
func (p *Program) writeStart(dst []float64, start Start) {
	clear(dst)
	p.basis.Inverse.AddMulVec(dst[:len(start.State)], start.State)
	copy(dst[len(start.State):], start.Radii)
}

var errNoPlan = errors.New("the solver returned no plan")

// Read copies the moves and ν of a solution into the plan, which Evaluate must then check.
// It does not allocate.
func (p *Program) Read(plan *Plan, solution *conic.Solution) error {
	if solution.Status == conic.Infeasible || solution.Status == conic.Unbounded || len(solution.X) == 0 {
		return errNoPlan
	}
	moves := plan.Moves.Data()
	if err := p.compiled.Read(moves, p.moves, solution.X); err != nil {
		return err
	}
	for k := range moves {
		moves[k] *= p.units[k%len(p.units)]
	}
	if plan.Nu = 1; p.blends {
		trust := p.scratch[:1]
		if err := p.compiled.Read(trust, p.trust, solution.X); err != nil {
			return err
		}
		plan.Nu = 1 - min(max(trust[0], 0), 1)
	}
	return nil
}
