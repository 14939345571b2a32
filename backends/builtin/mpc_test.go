package builtin_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// tubeMPC is a problem with the structure of the controller's: a chain of masses and springs,
// with bounds that are tightened by a tube whose radius follows second-order cones.
type tubeMPC struct {
	*conic.Problem
	states int
}

func newTubeMPC(states, stages int) tubeMPC {
	const bounded, rho, step = 3, 0.9, 0.2
	var b builder
	start := b.variables(states)
	for i := range states {
		b.constrain(conic.Zero, affine{0, terms{start + i: -1}})
	}
	radii := b.variables(bounded)
	for c := range bounded {
		b.constrain(conic.NonNegative, affine{-0.01, terms{radii + c: 1}})
	}
	x := start
	for range stages {
		u, margins, next, nextRadii := b.variables(1), b.variables(bounded), b.variables(states), b.variables(bounded)
		b.square(u, 0.1)
		for i := range states {
			b.square(next+i, 1)
			row := terms{next + i: -1}
			for j := range states { // as in a sampled plant, every state acts on every other
				row[x+j] = 1e-3 * math.Sin(float64(i*states+j)) / float64(states)
			}
			row[x+i] += 0.97
			if i%2 == 0 {
				row[x+i+1] += step
			} else {
				row[x+i-1] -= step
				row[x+(i+1)%states] += step / 4
			}
			row[u] = step / float64(1+(i-1)*(i-1))
			b.constrain(conic.Zero, affine{0, row})
		}
		for c, output := range [bounded]int{x, x + 1, u} {
			signal := affine{0, terms{x + 2: 0.02, u: 0.01}}
			b.constrain(conic.SecondOrder, variable(nextRadii+c), affine{0, terms{radii + c: rho}}, signal,
				affine{0.01, nil})
			b.constrain(conic.SecondOrder, variable(margins+c), variable(radii+c), signal, affine{0.02, nil})
			limit := [bounded]float64{2, 0.8, 0.4}[c]
			b.constrain(conic.NonNegative, affine{limit, terms{output: -1, margins + c: -1}},
				affine{limit, terms{output: 1, margins + c: -1}})
		}
		x, radii = next, nextRadii
	}
	return tubeMPC{b.problem(), states}
}

// observe writes a feasible initial state of about the given size into the problem.
func (m tubeMPC) observe(rng *rand.Rand, size float64) {
	for i := range m.states {
		m.B[i] = size * (rng.Float64() - 0.5) / 2
	}
	m.B[0] = size * (0.6 + 0.1*rng.Float64())
}

func TestMPCMatchesAFreshDenseSolve(t *testing.T) {
	m, rng := newTubeMPC(4, 12), rand.New(rand.NewPCG(1, 2))
	w := prepare(t, m.Problem, driver.Options{})
	for _, size := range []float64{1, 1e-3, 5, 0, -1, 1e-9, 0.5} {
		m.observe(rng, size)
		for k := range m.A.Value {
			m.A.Value[k] *= 1 + 1e-3*rng.NormFloat64()
		}
		m.Q[5] = size * rng.NormFloat64()
		got, want := resolve(t, w, m.Problem), solve(t, m.Problem, algebra("qr"))
		status := conic.Optimal
		if size > 3 {
			status = conic.Infeasible
		}
		if got.Status != status || want.Status != status {
			t.Fatalf("size %g: statuses %v and %v, want %v", size, got.Status, want.Status, status)
		}
		if a, b := m.Objective(got.X), m.Objective(want.X); status == conic.Optimal && math.Abs(a-b) > 1e-7*max(1, b) {
			t.Errorf("size %g: objective %.10g, but %.10g by QR", size, a, b)
		}
	}
}

func TestMPCSolveAllocatesNothing(t *testing.T) {
	sizes := []int{4, 30}
	info, ok := debug.ReadBuildInfo()
	if ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		sizes = sizes[:1] // the race detector empties the pool that wide blocks borrow from
	}
	for _, states := range sizes {
		for _, size := range []float64{1, 5} {
			m, rng := newTubeMPC(states, 20), rand.New(rand.NewPCG(1, 2))
			w := prepare(t, m.Problem, driver.Options{})
			allocations := testing.AllocsPerRun(3, func() {
				m.observe(rng, size)
				if sol, err := w.Solve(context.Background()); err != nil || sol.Stop != conic.Converged {
					t.Fatal(sol, err)
				}
			})
			if allocations != 0 {
				t.Errorf("%d states, size %g: %g allocations per solve", states, size, allocations)
			}
		}
	}
}

func BenchmarkMPC(b *testing.B) {
	for _, shape := range [][2]int{{4, 55}, {4, 450}, {30, 55}} {
		b.Run(fmt.Sprintf("states=%d/stages=%d", shape[0], shape[1]), func(b *testing.B) {
			m, rng := newTubeMPC(shape[0], shape[1]), rand.New(rand.NewPCG(1, 2))
			w, iterations := prepare(b, m.Problem, driver.Options{}), 0
			b.ReportAllocs()
			for b.Loop() {
				m.observe(rng, 1)
				sol, err := w.Solve(context.Background())
				if err != nil || sol.Status != conic.Optimal {
					b.Fatal(sol.Status, err)
				}
				iterations += sol.Iterations
			}
			b.ReportMetric(float64(iterations)/float64(b.N), "iterations")
		})
	}
}
