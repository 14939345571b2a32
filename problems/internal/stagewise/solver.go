package stagewise

import (
	"cmp"
	"math"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// Stop says why a solve has ended.
type Stop int

// The reasons.
const (
	Solved Stop = iota
	// Unsolved is a solve that has diverged, or has used up its iterations.
	Unsolved
	Late
	// rejected is a solution of the relaxation that passes a limit which it left out.
	rejected
)

// Solver solves one loop's program step after step. It does not allocate once it is made.
type Solver struct {
	*Problem
	// MaxIterations bounds the iterations of each call to Solve, and Tolerance the relative duality gap.
	MaxIterations int
	Tolerance     float64

	loop                 *online.Loop
	free                 *online.Free
	predicted, estimated online.Start
	// warm says that the stages hold the last step's multipliers.
	warm bool
	scope

	stages []stage
	// steady and trust are the variables that come before the first stage, and opening is their step.
	steady, opening []float64
	trust           float64
	// first holds the first stage's state at a trust of zero, and offset its change with trust.
	first, offset []float64
	// settled is θ where the cost to go begins.
	settled []float64
	cost    float64
	recursion
}

// stage holds one stage's variables, their step, and its share of the Newton system.
type stage struct {
	kind *Kind
	// moves counts the entries of the move that are variables.
	moves                 int
	point, step, gradient []float64
	// factor has a row for each variable that the stage chooses.
	factor []float64
	// rows has a pair for each magnitude, then a pair for each tube, and then one for the cone.
	rows  []row
	tubes []slopes
	// At a stage with a cone, rotated is Ellipsoid·θ, length is ‖(rotated, Tip)‖, and bearing is the dual
	// estimate of their ratio. The gradient is then that of the cone.
	length           float64
	rotated, bearing []float64
}

// New returns a solver for a loop, whose plan without limits is free. The iteration limit and the tolerance
// are those of a backend's options, in which zero stands for the default.
func New(l *online.Loop, free *online.Free, maxIterations int, tolerance float64) *Solver {
	p, tubes := NewProblem(l, free), len(l.Bounds)
	s := &Solver{
		Problem: p, MaxIterations: cmp.Or(maxIterations, 100), Tolerance: cmp.Or(tolerance/10, 1e-9),
		loop: l, free: free,
	}
	chosen, carried := p.Moves+p.Drives, p.States+p.Steady+p.Trusts+tubes
	vector := func(n int) []float64 { return make([]float64, n) }
	s.steady, s.opening, s.first, s.offset, s.settled = vector(p.Steady), vector(p.Steady+1), vector(carried),
		vector(carried), vector(p.States)
	s.stages = make([]stage, l.Stages()+len(p.Kinds)-1)
	for k := range s.stages {
		st := &s.stages[k]
		st.kind, st.factor = &p.Kinds[max(k+1-l.Stages(), 0)], vector(chosen*(chosen+carried))
		st.point, st.step, st.gradient = vector(chosen+carried), vector(chosen+carried), vector(chosen+carried)
		st.rows, st.tubes = make([]row, 2*(p.Drives+tubes)+1), make([]slopes, tubes)
		for i := range st.tubes {
			st.tubes[i].drive, st.tubes[i].width = vector(p.Drives+2), vector(p.Drives+2)
		}
		if st.kind.Cone > 0 {
			st.rotated, st.bearing = vector(p.States), vector(p.States)
		}
		if k < l.Horizon {
			st.moves = p.Moves
		} else if st.kind.Cone > 0 && st.kind.Radius == 0 {
			st.moves = 1
		}
	}
	s.scope, s.recursion = s.newScope(), newRecursion(chosen, carried, p.Steady+1)
	return s
}

// Forget makes the next solve start without the last one's multipliers.
func (s *Solver) Forget() { s.warm = false }

// Solve sets plan to the optimal one from between two starts, and evaluates it. The guess is the last
// plan, shifted. If the solve ends early, the plan is its last iterate.
//
// After a solved step it first tries the limits that were near their bounds then, from their multipliers.
// If that fails, it takes all limits and starts afresh.
func (s *Solver) Solve(
	plan, guess *online.Plan, predicted, estimated online.Start, deadline time.Time,
) (iterations int, stop Stop) {
	const warmTries = 2
	s.predicted, s.estimated, stop = predicted, estimated, rejected
	if s.warm {
		s.shift()
	}
	for try := 0; s.warm && try < warmTries && stop == rejected; try++ {
		s.begin(guess, true)
		stop = s.iterate(&iterations, true, deadline)
		if stop == Unsolved && iterations < s.MaxIterations {
			break
		}
		s.finish(plan)
		if stop != Solved {
			s.warm = false
			return iterations, stop
		}
		if !s.review(plan) {
			stop, guess, s.warm = rejected, plan, plan.Tightest.Margin > -Near
		}
	}
	if stop != Solved {
		s.takeAll()
		s.begin(guess, false)
		stop = s.iterate(&iterations, false, deadline)
		s.finish(plan)
		s.review(plan)
	}
	s.warm = stop == Solved
	return iterations, stop
}

// iterate takes Mehrotra's steps until it has converged. From a warm start it gives up if they stay short.
func (s *Solver) iterate(count *int, warm bool, deadline time.Time) Stop {
	// unbalanced is the share that is left of the first point's dual residual.
	for unbalanced, own := 1.0, 0; ; own++ {
		gap, residual, violation := s.measure()
		allowed := s.Tolerance * (1 + s.cost)
		switch {
		case !(gap+residual+s.cost < 1e200):
			return Unsolved
		case gap <= allowed && residual <= 100*allowed && violation <= s.Feasibility && unbalanced <= 1e4*s.Tolerance:
			return Solved
		case *count >= s.MaxIterations || warm && (own >= 2 && unbalanced > 1-0.04*float64(own) || own >= 25):
			return Unsolved
		case !deadline.IsZero() && !time.Now().Before(deadline):
			return Late
		}
		*count++
		s.factorise()
		s.direction()
		length := s.longestStep()
		if length < 0.999 || residual > gap {
			share := min(s.gapAfter(min(length, 1))/gap, 1)
			s.recentre(max(share*share*share*gap, allowed/10) / float64(s.pairs))
			s.direction()
			length = s.longestStep()
		}
		length = min(1, length*boundary(length, gap/(1+s.cost)))
		for _, k := range s.path {
			if st := &s.stages[k]; st.kind.Cone > 0 {
				s.turnCone(st, length)
			}
		}
		length = s.search(length, (gap+residual)/2+allowed)
		unbalanced *= 1 - length
	}
}

// search takes a step, and shortens it until the rows' curvature costs no more than is allowed. It returns the length.
// A norm can look flat from afar, and full steps would then jump to and fro across its bend.
func (s *Solver) search(length, allowed float64) float64 {
	const mostCuts = 6
	before := s.cost
	byDuals, bySteps := s.excess()
	s.advance(length)
	for range mostCuts {
		actual, _ := s.excess()
		if actual-(1-length)*(byDuals+length*bySteps) <= allowed+math.Abs(s.cost-before)/10 {
			break
		}
		s.advance(-length / 2)
		length /= 2
	}
	return length
}

// boundary returns the share of the longest step that is taken. It tends to one with the relative gap.
func boundary(length, gap float64) float64 {
	return 1 - min(0.01+0.1*(1-min(length, 1)), max(math.Sqrt(gap), 1e-4))
}

// advance moves all variables along their steps.
func (s *Solver) advance(length float64) {
	for _, r := range s.live {
		r.advance(length)
	}
	for _, k := range s.path {
		st := &s.stages[k]
		axpy(length, st.step[:s.Moves+s.Drives], st.point)
	}
	axpy(length, s.opening[:s.Steady], s.steady)
	s.trust += length * s.opening[s.Steady]
	s.rollOut(0)
}

// finish writes the present point as a plan, and evaluates it. The moves that no limit touches are the free ones.
func (s *Solver) finish(plan *online.Plan) {
	plan.Nu = 1 - min(max(s.trust, 0), 1)
	for j, v := range s.steady {
		plan.Steady[j] = v * s.MoveUnits[j]
	}
	limited := min(s.length, s.loop.Horizon)
	for k := range limited {
		for j, unit := range s.MoveUnits {
			plan.Moves.Set(k, j, s.stages[k].point[j]*unit)
		}
	}
	s.free.Complete(plan, limited, s.settled)
	s.loop.Evaluate(plan, s.predicted, s.estimated)
}
