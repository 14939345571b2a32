package truth

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// static is a scalar Δ without memory.
type static func(q float64) float64

func (f static) Output(p, q []float64) { p[0] = f(q[0]) }
func (static) Advance([]float64)       {}

func loopOf(dqp matrix.Dense, blocks ...static) *uncertainty {
	u := &uncertainty{qAt: []int{0}, dqp: dqp}
	for i, f := range blocks {
		u.operators, u.qAt = append(u.operators, iqc.Operator(f)), append(u.qAt, i+1)
	}
	u.pAt = u.qAt
	return u
}

func saturation(q float64) float64 { return min(max(q, -1), 1) }

// unitSlopes are functions with slopes in [0, 1].
var unitSlopes = []static{
	saturation, math.Tanh,
	func(q float64) float64 { return q },
	func(q float64) float64 { return q - saturation(q) },
	func(q float64) float64 { return max(q, 0) },
	func(q float64) float64 { return (q + math.Sin(q)) / 2 },
}

// A loop of such functions has one solution if Dqp's symmetric part is below the identity,
// however large Dqp is. Each trial chooses the solution, and gives every channel its own units.
func TestWellPosedLoopsAreSolved(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	gaussian := func(n int) matrix.Dense {
		m := matrix.Zeros(n, n)
		for i := range m.Data() {
			m.Data()[i] = rng.NormFloat64()
		}
		return m
	}
	for trial := range 2000 {
		n, strength, spread := 1+rng.IntN(5), math.Pow(10, 3*rng.Float64()-1), float64(trial%3*3)
		root, turn := gaussian(n), gaussian(n)
		dqp := turn.Sub(turn.T()).Sub(root.Mul(root.T())).Scale(strength).Add(matrix.Identity(n).Scale(0.9))
		blocks, units, open, want := make([]static, n), make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range n {
			f, unit := unitSlopes[rng.IntN(len(unitSlopes))], math.Pow(10, spread*(2*rng.Float64()-1))
			blocks[i], units[i] = func(q float64) float64 { return unit * f(q) }, unit
			open[i] = []float64{0, 1, 2 * rng.NormFloat64(), rng.NormFloat64()}[rng.IntN(4)]
			want[i] = f(open[i])
		}
		dqp.Scale(-1).AddMulVec(open, want)
		for k := range dqp.Data() {
			dqp.Data()[k] /= units[k%n]
		}
		_, p, err := loopOf(dqp, blocks...).solve(open)
		if err != nil {
			t.Errorf("trial %d, %d channels, strength %.3g, spread %g: %v", trial, n, strength, spread, err)
			continue
		}
		for i := range p {
			if got := p[i] / units[i]; !(math.Abs(got-want[i]) <= 1e-8) {
				t.Errorf("trial %d: p%d = %.12g, want %.12g", trial, i+1, got, want[i])
			}
		}
	}
}

func TestLinearLoopsAtAnyScale(t *testing.T) {
	for _, gain := range []float64{-1e4, 0.999, 3} {
		for _, open := range []float64{0, 5e-324, 1e-305, 1e-200, 1e-9, 1, 1e80} {
			_, p, err := loopOf(matrix.Column(gain), func(q float64) float64 { return q }).solve([]float64{open})
			if want := open / (1 - gain); err != nil || !(math.Abs(p[0]-want) <= 1e-11*math.Abs(want)+1e-280) {
				t.Errorf("gain %g, input %g: p = %v, want %g; error %v", gain, open, p, want, err)
			}
		}
	}
}

func TestIllPosedLoopsAreReported(t *testing.T) {
	for name, c := range map[string]struct {
		f         static
		dqp, open float64
	}{
		"unit gain, no solution":    {func(q float64) float64 { return q / 3 }, 3, 0.7},
		"unit gain, many solutions": {func(q float64) float64 { return q / 3 }, 3, 0},
		"a kink with no solution":   {math.Abs, 2, 1},
		"a relay":                   {func(q float64) float64 { return math.Copysign(1, q) }, -1, 0.5},
	} {
		if _, p, err := loopOf(matrix.Column(c.dqp), c.f).solve([]float64{c.open}); !errors.Is(err, ErrIllPosed) {
			t.Errorf("%s: p = %v, error %v", name, p, err)
		}
	}
}
