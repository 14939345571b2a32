// Package ipm is Mehrotra's predictor-corrector method on the homogeneous self-dual embedding
//
//	Px + A'z + qτ = 0,   Ax + s = bτ,   κ + q'x + b'z + x'Px/τ = 0,
//
// with s and z in the cones and τ, κ ≥ 0. A solution with τ > 0 is an optimum times τ, and one
// with κ > 0 is a certificate of infeasibility or unboundedness.
package ipm

import (
	"context"
	"io"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/kkt"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Settings control one run.
type Settings struct {
	Tolerance     float64
	MaxIterations int
	// Deadline is ignored if it is zero, and Log if it is nil.
	Deadline time.Time
	Log      io.Writer
}

// Candidate is a point of the program that may answer it.
type Candidate struct {
	// Claim is Optimal, Infeasible or Unbounded.
	Claim conic.Status
	// X and Z, times Factor, are the point.
	X, Z   []float64
	Factor float64
	// Error is the largest of the point's relative residuals in the program's units.
	Error float64
}

// Acceptor decides whether a candidate ends the run, and keeps the best.
type Acceptor interface {
	// Accept reports whether the search may end. It must not keep c's slices.
	Accept(c Candidate) bool
}

// Solver holds the iterate and the work space for one program. Running it allocates nothing.
type Solver struct {
	program *presolve.Program
	cones   *cones.Product
	system  kkt.System
	degree  float64 // of the cones and τ together

	// The iterate is x, τ, κ and the pair in the cones.
	x          []float64
	tau, kappa float64

	direction
	previous direction
	rho      []float64 // the direction's ds + dz
	length   float64   // of the last step

	measures
	newton
	refinement
	monitor
}

// New returns a solver for the program, whose iterates live in the given cones.
func New(p *presolve.Program, k *cones.Product) *Solver {
	n, m := len(p.Q), len(p.B)
	return &Solver{
		program: p, cones: k, degree: float64(p.Degree() + 1), x: make([]float64, n),
		direction: newDirection(n, m), previous: newDirection(n, m), rho: make([]float64, m),
		measures: newMeasures(n, m), newton: newNewton(n, m), refinement: newRefinement(n + m + 1),
		monitor: newMonitor(n, m),
	}
}

// Run iterates until a candidate is accepted or there is reason to give up, in which case
// it first shows the acceptor the best it has. The cones must be freshly Reset, and the system built
// on them. The only error is that of ctx.
func (s *Solver) Run(
	ctx context.Context, system kkt.System, acceptor Acceptor, set Settings,
) (stop conic.Stop, iterations int, err error) {
	s.system = system
	s.reset(acceptor, set)
	if !s.start() {
		return conic.Stalled, 0, nil
	}
	for ; ; iterations++ {
		if err := ctx.Err(); err != nil {
			return stop, iterations, err
		}
		s.measure()
		s.log(iterations)
		switch {
		case s.settled():
			return conic.Converged, iterations, nil
		case iterations >= set.MaxIterations:
			stop = conic.IterationLimit
		case !set.Deadline.IsZero() && !time.Now().Before(set.Deadline):
			stop = conic.TimeLimit
		case s.stalled() || !s.linearise():
			stop = conic.Stalled
		case s.certified():
			return conic.Converged, iterations, nil
		case !s.step():
			stop = conic.Stalled
		default:
			continue
		}
		s.offerBest()
		return stop, iterations, nil
	}
}

const (
	// A step goes stepFraction of the way to the boundary if the whole direction fits, and
	// up to stepBackoff less if it does not, which marks a poorly centred iterate.
	stepFraction = 0.99
	stepBackoff  = 0.1
	// shortestStep is the length at which steps are no longer worth taking.
	shortestStep = 1e-6
	// maxDefect is the error in a direction, as a multiple of the allowance, at which its
	// factorisation is given up.
	maxDefect = 10
)

// step moves from the linearised iterate to the next, and reports whether it could.
func (s *Solver) step() bool {
	s.predict()
	left := 1 - s.maxStep(1)
	sigma := left * left * left
	s.correct(sigma, newFactors*s.raw)
	if !(s.defect <= maxDefect) && s.system.Sharpen() {
		return s.linearise() && s.step()
	}
	reach := s.maxStep(1 / stepFraction)
	// A corrected direction reveals the curvature better than the prediction did.
	for k := s.system.Correctors(); k > 0 && reach < stepFraction; k-- {
		s.correct(sigma, sameFactors*s.raw)
		further := s.maxStep(1 / stepFraction)
		if !(further > reach && s.defect <= maxDefect) {
			s.direction, s.previous = s.previous, s.direction
			break
		}
		reach = further
	}
	s.length = reach * (stepFraction - stepBackoff*max(0, 1-reach))
	return s.length > shortestStep && s.advance(s.length)
}
