// Package polish recovers the digits that a quadratic objective loses in a cone.
//
// A solver that closes the gap of the restated problem to ε leaves Px + q + A'z as large as √ε.
// From so near, a few semismooth Newton steps on the augmented Lagrangian of the original
// problem converge: its gradient is Px + q + A'Π(z − σ(b − Ax)), where Π projects on the dual cone.
package polish

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

const (
	// reach is the largest residual of a point that is worth polishing, and goal the one to stop at.
	reach, goal = 0.1, 1e-8
	maxSteps    = 40
	maxHalvings = 30
	// The penalty is the curvature that a constraint adds, relative to the objective's. It grows
	// with each update of the multipliers.
	firstPenalty, lastPenalty = 1e3, 1e5
	// forcing is the reduction that each inner iteration asks for.
	forcing = 1e-3
	// ridge, relative to the diagonal, keeps a singular Newton system solvable.
	ridge = 1e-10
)

// Improve replaces the solution's X and Z with the best point it finds, as conic.Checker
// measures it, and returns its largest residual. It stops early when ctx ends. P must not be zero.
func Improve(ctx context.Context, p *conic.Problem, solution *conic.Solution) float64 {
	checker := conic.NewChecker(p)
	worst := func(x, z []float64) float64 {
		r := checker.Residuals(x, z)
		return max(r.Primal, r.Dual, r.Gap)
	}
	best := worst(solution.X, solution.Z)
	if best > reach || best <= goal {
		return best
	}
	penalty := firstPenalty
	l := newLagrangian(p, solution.Z, penalty)
	at := l.evaluate(solution.X)
	start := floats.Norm(at.gradient, 2)
	for range maxSteps {
		next, moved := l.search(at, l.newton(ctx, at))
		if r := worst(next.x, next.z); r < best {
			best, solution.X, solution.Z = r, next.x, next.z
		}
		if best <= goal || ctx.Err() != nil {
			break
		}
		at = next
		if !moved || floats.Norm(at.gradient, 2) <= 10*forcing*start {
			penalty = min(10*penalty, lastPenalty)
			l = newLagrangian(p, at.z, penalty)
			at = l.evaluate(at.x)
			start = floats.Norm(at.gradient, 2)
		}
	}
	return best
}

// lagrangian is the augmented Lagrangian at the multipliers z.
type lagrangian struct {
	p        *conic.Problem
	z        []float64
	sigma    []float64 // by row, and equal within a curved cone
	diagonal []float64 // of P + A'σA
}

// point is an x with its new multipliers.
type point struct {
	x, z, gradient []float64
	// derivative applies the derivative of Π in place.
	derivative func([]float64)
}

func newLagrangian(p *conic.Problem, z []float64, penalty float64) *lagrangian {
	l := &lagrangian{p: p, z: z, sigma: make([]float64, len(p.B)), diagonal: make([]float64, len(p.Q))}
	for k, i := range p.A.Index {
		l.sigma[i] = max(l.sigma[i], math.Abs(p.A.Value[k]))
	}
	curvature, rest := floats.Norm(p.P.Value, math.Inf(1)), l.sigma
	for _, cone := range p.Cones {
		rows := rest[:cone.Rows()]
		rest = rest[len(rows):]
		largest := floats.Norm(rows, math.Inf(1))
		for i, size := range rows {
			if cone.Kind == conic.SecondOrder || cone.Kind == conic.Semidefinite {
				size = largest
			}
			rows[i] = 0
			if size > 0 {
				rows[i] = penalty * curvature / (size * size)
			}
		}
	}
	for j := range p.Q {
		if rows, values := p.P.Column(j); len(rows) > 0 && rows[len(rows)-1] == j {
			l.diagonal[j] = values[len(rows)-1]
		}
		rows, values := p.A.Column(j)
		for k, i := range rows {
			l.diagonal[j] += l.sigma[i] * values[k] * values[k]
		}
		if l.diagonal[j] == 0 {
			l.diagonal[j] = curvature
		}
	}
	return l
}

func (l *lagrangian) evaluate(x []float64) point {
	at := point{x: x, z: make([]float64, len(l.z)), gradient: slices.Clone(l.p.Q)}
	addProduct(at.z, &l.p.A, x)
	for i, b := range l.p.B {
		at.z[i] = l.z[i] + l.sigma[i]*(at.z[i]-b)
	}
	at.derivative = project(l.p.Cones, at.z)
	l.addGradient(at.gradient, x, at.z)
	return at
}

// newton solves the Newton system by conjugate gradients, with the diagonal as preconditioner.
func (l *lagrangian) newton(ctx context.Context, at point) []float64 {
	n := len(at.x)
	step, direction, scaled, product := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	residual, rows := floats.ScaleTo(make([]float64, n), -1, at.gradient), make([]float64, len(at.z))
	size := floats.Dot(residual, floats.DivTo(direction, residual, l.diagonal))
	for k, enough := 0, forcing*forcing*size; k < 100+20*n && size > enough && ctx.Err() == nil; k++ {
		clear(rows)
		addProduct(rows, &l.p.A, direction)
		floats.Mul(rows, l.sigma)
		at.derivative(rows)
		floats.Scale(ridge, floats.MulTo(product, l.diagonal, direction))
		l.addGradient(product, direction, rows)
		length := size / floats.Dot(direction, product)
		floats.AddScaled(step, length, direction)
		floats.AddScaled(residual, -length, product)
		before := size
		size = floats.Dot(residual, floats.DivTo(scaled, residual, l.diagonal))
		floats.AddScaledTo(direction, scaled, size/before, direction)
	}
	return step
}

// search halves the step until it barely passes the minimum along it. It goes by slopes, since
// the values differ by less than their round-off.
func (l *lagrangian) search(from point, step []float64) (to point, moved bool) {
	slope := floats.Dot(from.gradient, step)
	for k := 0; k < maxHalvings && slope < 0; k++ {
		to = l.evaluate(floats.AddScaledTo(make([]float64, len(step)), from.x, math.Ldexp(1, -k), step))
		if floats.Dot(to.gradient, step) <= -slope/2 {
			return to, true
		}
	}
	return from, false
}

// addGradient adds Px + A'z to sum.
func (l *lagrangian) addGradient(sum, x, z []float64) {
	addProduct(sum, &l.p.P, x)
	for j := range sum {
		rows, values := l.p.P.Column(j)
		for k, i := range rows {
			if i != j {
				sum[j] += values[k] * x[i]
			}
		}
		rows, values = l.p.A.Column(j)
		for k, i := range rows {
			sum[j] += values[k] * z[i]
		}
	}
}

func addProduct(sum []float64, m *conic.Sparse, x []float64) {
	for j, xj := range x {
		rows, values := m.Column(j)
		for k, i := range rows {
			sum[i] += values[k] * xj
		}
	}
}
