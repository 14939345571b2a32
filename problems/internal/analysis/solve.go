package analysis

import (
	"context"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Solution is a certificate from a solver.
type Solution struct {
	Certified
	// Objective is what was minimised, in the units of γ: γ itself, or for a tube the mean of
	// γ and γ° that its weights ask for, with the price of the initial levels.
	Objective float64

	frame     frame
	statement *statement
	result    *model.Result
	baseline  float64
}

// Solve returns the best certificate at the rate ρ. The error is ErrNotCertified if there is
// none, and another one if the solver is unavailable or ctx ends.
func (p Problem) Solve(ctx context.Context, solver conic.Solver, rho float64) (*Solution, error) {
	if err := p.checkRate(rho); err != nil {
		return nil, err
	}
	chosen, err := p.chooseFrame(rho)
	if err != nil {
		return nil, fmt.Errorf("%w: even without the uncertainty, the loop does not decay at the rate %g",
			ErrNotCertified, rho)
	}
	f, err := p.open(chosen, rho)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotCertified, err)
	}
	s := p.state(rho, f)
	if p.Gain == Decay {
		s.normalize()
	}
	result, err := s.Solve(ctx, solver)
	if err != nil {
		return nil, err
	}

	// The solver's status counts for nothing: any point that passes Verify is a certificate.
	solution := &Solution{
		Certified: Certified{Problem: p, Gains: Gains{Rho: rho}, Witness: Witness{chosen, result.Values()}},
		Objective: result.Objective() / f.output, frame: f, statement: s, result: result,
	}
	for name, v := range solution.variables(p) {
		*v = solution.Witness.Variables[name].At(0, 0) / f.output
		delete(solution.Witness.Variables, name)
	}
	found := !math.IsNaN(solution.Objective)
	if p.Gain == Decay {
		solution.Verdict, err = p.Verify(solution.Gains, solution.Witness)
	} else if found {
		// Verify would state the same inequalities again, and evaluate them at the same point:
		// the output factor is a power of two, so the gains lose nothing by it.
		solution.Verdict = p.verdict(s, result, f)
	}
	if !found || err != nil || !solution.Verdict.OK() {
		return nil, fmt.Errorf("%w: at the rate %g the inequalities have no solution that holds up (solver: %v)",
			ErrNotCertified, rho, result.Status)
	}
	return solution, nil
}

// normalize bounds the homogeneous inequalities of Decay.
func (s *statement) normalize() {
	size := model.Trace(coercivity(s.system, s.storage, s.multiplier.X).Matrix()).Neg()
	s.Require("size", model.LessEqual(size, model.Number(float64(s.system.Order()+1))))
	s.Require("floor", model.GreaterEqual(s.goal, model.Number(-1)))
}

// Predict returns, to first order, the objective of a nearby problem of the same sizes.
// It costs no solve, so differences of it give the objective's derivatives.
func (s *Solution) Predict(nearby Problem, rho float64) (float64, error) {
	value, err := s.result.Lagrangian(nearby.state(rho, s.frame).Model)
	return value / s.frame.output, err
}

// Baseline returns what Predict gives for the problem itself, which is the objective up to the
// solver's tolerance.
func (s *Solution) Baseline() float64 {
	if s.baseline == 0 {
		s.baseline, _ = s.Predict(s.Problem, s.Rho)
	}
	return s.baseline
}

// Storage returns the system in the certificate's frame, with the storage P and the multiplier M
// of its dissipation inequality.
func (s *Solution) Storage() (system Augmented, storage, multiplier matrix.Dense) {
	return s.statement.system, s.result.Value(s.statement.storage), s.result.Value(s.statement.multiplier.M)
}
