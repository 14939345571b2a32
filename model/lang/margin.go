package lang

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// search looks for a margin at which the strict constraints can be told apart from the solver's
// tolerance. Too wide a margin spoils the objective, or cuts off every solution. Too narrow a
// one is met by a point that pays for it by violating something else.
type search struct {
	*Bindings
	model      *model.Model
	program    *model.Program
	problem    *balanced
	solver     conic.Solver
	iterations int
}

const (
	mostAttempts = 10
	widening     = 30
	// forgiven is the share of the strict constraints' slack by which the others may be violated.
	forgiven = 0.1
	// A margin that costs more than the first share of the objective is narrowed if possible,
	// and one that costs more than the second makes the answer inaccurate.
	wantedCost, allowedCost = 1e-5, 1e-4
)

// attempt is the outcome at one margin.
type attempt struct {
	*Solution
	// convincing is set for a point whose strict constraints hold by more than the others fail.
	convincing bool
	// cost is the share of the objective that the margin takes, to first order.
	cost float64
	// reach is the margin above which a certificate shows that there is no point.
	reach float64
}

func (s *search) solve(ctx context.Context) (*Solution, error) {
	s.problem = unscaled(s.program)
	scaled := s.problem.scale()
	solution, err := s.adapt(ctx)
	if err != nil || solution.Status == conic.Optimal || solution.Status == conic.Infeasible {
		return solution, err
	}
	if infeasible, err := s.homogeneousPartIsInfeasible(ctx); err != nil || infeasible {
		return noPoint(conic.Infeasible), err
	}
	if scaled && solution.Status != conic.Unbounded {
		s.problem = unscaled(s.program)
		if asWritten, err := s.adapt(ctx); err != nil || asWritten.Status == conic.Optimal {
			return asWritten, err
		}
	}
	if solution.solved() || s.objective == nil {
		return solution, nil
	}
	// A direction of descent says nothing about whether there is a point to start from,
	// and an objective can distract a solver from finding that there is none.
	s.problem.P, s.problem.Q, s.problem.Offset = conic.Sparse{}, make([]float64, len(s.problem.Q)), 0
	start, err := s.adapt(ctx)
	if err != nil || !start.solved() {
		return start, err
	}
	return solution, nil
}

// homogeneousPartIsInfeasible leaves out bounds and the like, whose size can hide a contradiction.
func (s *search) homogeneousPartIsInfeasible(ctx context.Context) (bool, error) {
	part := s.problem.homogeneous()
	if part == nil {
		return false, nil
	}
	raw, err := s.solver.Solve(ctx, part)
	if err != nil || raw == nil {
		return false, err
	}
	s.iterations += raw.Iterations
	return raw.Status == conic.Infeasible, nil
}

// adapt narrows a bracket around the margin. It keeps the best answer that any margin gave.
func (s *search) adapt(ctx context.Context) (*Solution, error) {
	margin, tooNarrow, tooWide := model.DefaultMargin, 0.0, math.Inf(1)
	best := attempt{Solution: noPoint(conic.Failed)}
	for k := range mostAttempts {
		a, err := s.try(ctx, margin)
		if err != nil {
			return nil, err
		}
		if len(s.problem.tightened) == 0 {
			return a.Solution, nil
		}
		if a.rank() > best.rank() || a.convincing && a.rank() == best.rank() && a.cost < best.cost {
			best = a
		}
		var next float64
		switch {
		case a.convincing && a.cost <= wantedCost,
			a.Status == conic.Unbounded, a.Status == conic.Infeasible && a.reach == 0:
			return best.Solution, nil
		case a.convincing:
			tooWide, next = margin, margin*wantedCost/a.cost/4
		case a.Status == conic.Infeasible:
			tooWide = min(margin, a.reach)
			next = tooWide / widening
		default:
			tooNarrow, next = margin, margin*math.Pow(widening, float64(1+k/3))
		}
		if tooWide < 4*tooNarrow {
			break
		}
		margin = next
		if margin <= tooNarrow || margin >= tooWide {
			margin = math.Sqrt(tooNarrow * tooWide)
		}
	}
	return best.Solution, nil
}

// rank orders attempts by their worth as the final answer.
func (a attempt) rank() int {
	switch {
	case a.convincing && a.Status == conic.Optimal:
		return 5
	case a.convincing:
		return 4
	case a.Status == conic.Infeasible && a.reach <= model.DefaultMargin:
		return 3
	case a.Status == conic.Unbounded:
		return 2
	case a.solved():
		return 1
	}
	return 0
}

func (s *search) try(ctx context.Context, margin float64) (attempt, error) {
	s.problem.setMargin(margin)
	raw, err := s.solver.Solve(ctx, &s.problem.Problem)
	if err != nil {
		return attempt{}, err
	}
	point := s.program.Result(raw)
	s.iterations += point.Iterations
	a, hasDuals := attempt{Solution: noPoint(point.Status), reach: margin}, raw != nil && len(raw.Z) == len(s.problem.B)
	if point.Status == conic.Infeasible && hasDuals {
		a.reach = s.problem.reach(raw.Z)
	}
	if !point.Solved() {
		return a, nil
	}
	point, err = s.tighten(s.model, point)
	if err != nil {
		return a, s.Locate(err)
	}
	solution, slack, violation := s.read(raw.Status, point), math.Inf(1), 0.0
	for k, residual := range point.Residuals() {
		c := s.constraints[residual.Name]
		switch {
		case c.strict && !residual.Holds:
			a.Status = conic.Failed
			return a, nil
		case c.strict:
			slack = min(slack, residual.Margin*s.problem.factors[k])
		case !c.hidden && !residual.Holds:
			violation = max(violation, -residual.Margin*s.problem.factors[k])
		}
	}
	unit := max(1, s.problem.weight*math.Abs(solution.Objective))
	if s.logObjective {
		// An error in a logarithm is a relative error in the geometric mean that the solver sees.
		unit = math.Abs(floats.Dot(s.problem.Q, raw.X))
		if hasDuals && !s.accurateLogarithm(raw, unit) {
			solution.Status = conic.Inaccurate
		}
	}
	if hasDuals && s.objective != nil {
		a.cost = margin * s.problem.price(raw.Z) / unit
	}
	a.Solution, a.convincing = solution, violation <= forgiven*slack
	if !a.convincing || a.cost > allowedCost || !(math.Abs(solution.Objective) <= math.MaxFloat64) {
		a.Status = conic.Inaccurate
	}
	return a, nil
}

// accurateLogarithm reports whether the duality gap is small beside the geometric mean.
func (s *search) accurateLogarithm(raw *conic.Solution, mean float64) bool {
	return math.Abs(floats.Dot(s.problem.B, raw.Z)-mean) < allowedCost*mean
}
