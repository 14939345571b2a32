// Package activeset re-solves a program without semidefinite cones from a good guess, by Newton's
// method on the optimality conditions of the constraints that it takes to be active.
//
// Each inequality is g(s) ≤ 0 with a multiplier λ ≥ 0: g = −s for a row, and g = ‖v‖ − t for a
// second-order cone, whose dual point is then λ·(1, −v/‖v‖). Near a solution this converges in three or
// four factorisations, where an interior-point method needs fifteen. It has no guarantee to
// converge, so it soon gives up if it does not.
package activeset

import (
	"context"
	"math"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/ipm"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/kkt"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

const (
	// maxIterations is about the work of a cold interior-point solve.
	maxIterations = 20
	// stiffness is the weight with which an active constraint enters the factorisation. The
	// multipliers take up what it leaves, as in an augmented Lagrangian.
	stiffness = 1e10
	// touching is the gap up to which a constraint counts as on its boundary.
	touching = 1e-10
	// idle is the size up to which a multiplier counts as zero.
	idle = 1e-8
	// settled is the largest gap at which the multipliers of cones are trusted.
	settled = 1e-6
)

// inequality is a non-negative row or a second-order cone.
type inequality struct {
	from, to int
	active   bool
	lambda   float64
	// gap is g, and length is ‖v‖.
	gap, length float64
}

// Solver holds the iterate and the work space for one program. Running it allocates nothing.
type Solver struct {
	// X and Z hold the guess before a run, in the program's units.
	X, Z []float64

	program *presolve.Program
	system  *kkt.Sparse
	// The inequalities are the rows, and then the cones.
	inequalities []inequality

	// normal is −∇g on the rows of each inequality, and s is b − Ax.
	s, normal, ds, pull []float64
	step                []float64
	curvature           kkt.Curvature
}

// New returns a solver for the program, which shares the given factorisation.
func New(p *presolve.Program, system *kkt.Sparse) *Solver {
	n, m := len(p.Q), len(p.B)
	rows := func() []float64 { return make([]float64, m) }
	s := &Solver{
		X: make([]float64, n), Z: rows(), program: p, system: system,
		s: rows(), normal: rows(), ds: rows(), pull: rows(), step: make([]float64, n+p.Zero),
		curvature: kkt.Curvature{Weight: rows(), Axis: rows()},
	}
	from := p.Zero
	for k := range p.NonNegative + len(p.SecondOrder) {
		size := 1
		if k >= p.NonNegative {
			size = p.SecondOrder[k-p.NonNegative]
		}
		s.inequalities, from = append(s.inequalities, inequality{from: from, to: from + size}), from+size
	}
	return s
}

// Run iterates from the guess, and reports whether the judge accepted a point. The only error is that of ctx.
func (s *Solver) Run(ctx context.Context, judge ipm.Judge, set ipm.Settings) (solved bool, iterations int, err error) {
	clear(s.s)
	s.program.A.AddMul(s.s, s.X)
	for i, b := range s.program.B {
		s.s[i] = b - s.s[i]
	}
	s.measure()
	for k := range s.inequalities {
		c := &s.inequalities[k]
		c.lambda = max(s.Z[c.from], 0)
		// A cone on its boundary counts as active even without a multiplier: it most likely defines its t.
		if c.active = c.lambda > max(-c.gap, idle) || k >= s.program.NonNegative && c.gap > -touching; !c.active {
			c.lambda = 0
		}
	}
	for iterations < min(maxIterations, set.MaxIterations) {
		if err := ctx.Err(); err != nil {
			return false, iterations, err
		}
		if !set.Deadline.IsZero() && !time.Now().Before(set.Deadline) {
			s.offer(judge, 1)
			break
		}
		if iterations++; !s.direct() {
			break
		}
		whole := s.advance()
		s.measure()
		changes, worst := s.revise(whole)
		// The duals lag behind the gaps, and asking the judge costs as much as an iteration.
		if changes == 0 && whole && worst <= set.Tolerance/100 && s.offer(judge, worst) {
			return true, iterations, nil
		}
	}
	return false, iterations, nil
}

func (s *Solver) offer(judge ipm.Judge, gap float64) bool {
	s.duals(s.Z, 0)
	return judge.Accept(ipm.Candidate{Claim: conic.Optimal, X: s.X, Z: s.Z, Factor: 1, Error: gap})
}

// measure sets each inequality's gap and normal from s.
func (s *Solver) measure() {
	for k := range s.inequalities {
		c := &s.inequalities[k]
		v, normal, squares := s.s[c.from:c.to], s.normal[c.from:c.to], 0.0
		for _, x := range v[1:] {
			squares += x * x
		}
		c.length = math.Sqrt(squares)
		c.gap, normal[0] = c.length-v[0], 1
		inverse := -1 / (c.length + 1e-150)
		for i := 1; i < len(v); i++ {
			normal[i] = v[i] * inverse
		}
	}
}

// duals sets the inequalities' rows of z to the dual point, with weight times the gap added to each active multiplier.
func (s *Solver) duals(z []float64, weight float64) {
	for k := range s.inequalities {
		c := &s.inequalities[k]
		lambda := 0.0
		if c.active {
			lambda = c.lambda + weight*c.gap
		}
		if weight == 0 {
			lambda = max(lambda, 0)
		}
		for i := c.from; i < c.to; i++ {
			z[i] = lambda * s.normal[i]
		}
	}
}
