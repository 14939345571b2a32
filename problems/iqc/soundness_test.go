package iqc

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

var trials = flag.Int("trials", 80, "the number of random blocks of each type whose IQC is tested")

var libraryTypes = []string{
	"lti-norm-bounded", "norm-bounded", "parameter", "time-varying-parameter", "polytopic", "sector",
	"slope-restricted", "delay",
	"rate-bounded-parameter", "constant-delay",
}

// filled returns a block of the given type with the members of a JSON object, not yet validated.
func filled(t *testing.T, kind, members string) Multiplier {
	t.Helper()
	u, err := New(kind)
	if err == nil {
		err = json.Unmarshal([]byte("{"+members+"}"), u)
	}
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func libraryBlock(t *testing.T, kind, members string) Multiplier {
	t.Helper()
	u := filled(t, kind, members)
	if err := u.Validate(); err != nil {
		t.Fatalf("%s %s: %v", kind, members, err)
	}
	return u
}

func gaussianMatrix(rng *rand.Rand, rows, cols int) matrix.Dense {
	m := matrix.Zeros(rows, cols)
	for i := range m.Data() {
		m.Data()[i] = rng.NormFloat64()
	}
	return m
}

// randomSettings returns the members of every library type at once, with gains from 1e-3 to 1e3.
// An interval may hold zero, end at it, lie beside it, or be a point.
func randomSettings(rng *rand.Rand, kind string) string {
	gain, shape := math.Pow(10, 6*rng.Float64()-3), fmt.Sprint(`"size": `, 1+rng.IntN(2))
	a := gain * rng.NormFloat64()
	b := []float64{0, a, gain * rng.NormFloat64(), gain * rng.NormFloat64()}[rng.IntN(4)]
	if kind == "polytopic" {
		vertices, rows, cols := make([]matrix.Dense, 1+rng.IntN(4)), 1+rng.IntN(3), 1+rng.IntN(3)
		for i := range vertices {
			vertices[i] = gaussianMatrix(rng, rows, cols).Scale(gain)
		}
		list, _ := json.Marshal(vertices)
		shape = `"vertices": ` + string(list)
	}
	if kind == "rate-bounded-parameter" {
		share := []float64{1e-12, 0.05, 0.5, 1, rng.Float64(), 2 * rng.Float64()}[rng.IntN(6)]
		shape += fmt.Sprint(`, "max_change": `, share*cmp.Or(math.Abs(a-b), gain))
	}
	return fmt.Sprintf(`%s, "bound": %g, "rho_min": %g, "min": %g, "max": %g, "filter_order": %d, "filter_pole": %g,
		"odd": %t, "repeated": %t, "max_steps": %d, "compact": %t`,
		shape, gain, 0.5+0.5*rng.Float64(), min(a, b), max(a, b),
		rng.IntN(4), 1.8*rng.Float64()-0.9, rng.IntN(2) == 0, rng.IntN(2) == 0, rng.IntN(5), rng.IntN(3) == 0)
}

// randomInput returns a q with a row for each step. Once scaled by ρ⁻ᵗ it is white, slow or
// alternating, and it may grow or decay. Its channels are independent or nearly equal.
func randomInput(rng *rand.Rand, channels int, rho float64) matrix.Dense {
	q := gaussianMatrix(rng, 1+rng.IntN(25), channels)
	memory, together := []float64{0, 1, -1}[rng.IntN(3)], rng.IntN(2) == 0
	size, growth := math.Pow(10, 4*rng.Float64()-3), []float64{1, rho, rho * rho}[rng.IntN(3)]
	for t := range q.Rows() {
		for i, noise := range q.Row(t) {
			v := noise * size * math.Pow(growth, float64(t))
			switch {
			case i > 0 && together:
				v = q.At(t, 0) + 0.1*v
			case t > 0:
				v = memory*growth*q.At(t-1, i) + 0.1*v
			}
			q.Set(t, i, v)
		}
	}
	return q
}

// signalEnergy returns diag(Σ ss', ψψ'), whose inner product with diag(M, X) is the IQC's sum.
// It is divided by the energy in ρ⁻ᵗq, or by its own norm if that is larger.
func signalEnergy(u Multiplier, o Operator, q matrix.Dense, rho float64) matrix.Dense {
	filter := u.Filter(rho)
	_, np := u.Channels()
	psi, gram, input := matrix.Zeros(filter.Order(), 1), matrix.Zeros(filter.C.Rows(), filter.C.Rows()), 0.0
	for t := range q.Rows() {
		p, growth := matrix.Zeros(np, 1), math.Pow(rho, -float64(t))
		o.Output(p.Data(), q.Row(t))
		o.Advance(q.Row(t))
		now := matrix.Column(q.Row(t)...)
		in := matrix.VStack(now, p).Scale(growth)
		s := filter.C.Mul(psi).Add(filter.D.Mul(in))
		psi, gram = filter.A.Mul(psi).Add(filter.B.Mul(in)), gram.Add(s.Mul(s.T()))
		input += math.Pow(growth*now.Norm(), 2)
	}
	if u, ok := u.(*ltiNormBounded); ok {
		input *= u.Bound
	}
	energy := matrix.BlockDiag(gram, psi.Mul(psi.T()))
	return energy.Scale(1 / max(input, energy.Norm()))
}

func solved(t *testing.T, m *model.Model) *model.Result {
	t.Helper()
	program, err := m.Compile()
	if err != nil {
		t.Fatal(err)
	}
	solver, err := backends.New(backends.Config{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := program.Solve(t.Context(), solver)
	if err != nil || !result.Solved() {
		t.Fatalf("no multiplier was found: %v", err)
	}
	return result
}

// leastSum drives an operator with a random input, and returns the least value that the IQC's sum
// takes over all admissible M and X of norm at most 1, relative to the signals' energy.
func leastSum(t *testing.T, rng *rand.Rand, u Multiplier, o Operator, rho float64) float64 {
	t.Helper()
	nq, _ := u.Channels()
	energy, m := signalEnergy(u, o, randomInput(rng, nq, rho), rho), model.New()
	running, terminal := u.Declare(m, rho)
	both, eye := model.BlockDiag(running, terminal), matrix.Identity(energy.Rows())
	m.Require("above", model.Semidefinite(both.Add(eye)))
	m.Require("below", model.NegSemidefinite(both.Sub(eye)))
	m.Minimize(model.Trace(model.Mul(energy, both)))
	return solved(t, m).Objective()
}

func TestSampledUncertaintiesSatisfyTheirIQC(t *testing.T) {
	for seed, kind := range libraryTypes {
		t.Run(kind, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 6))
			for trial := range *trials {
				settings := randomSettings(rng, kind)
				u := libraryBlock(t, kind, settings)
				least := max(u.MinRate(), 0.3)
				for _, rho := range []float64{least, least + (1-least)*rng.Float64(), 1} {
					if sum := leastSum(t, rng, u, u.(Sampler).Sample(rng, trial%4 > 0), rho); !(sum >= -1e-6) {
						t.Errorf("trial %d, %s at ρ = %g: the sum can be %g", trial, settings, rho, sum)
					}
				}
			}
		})
	}
}

// summed is an operator as a function of its input's increments.
type summed struct {
	Operator
	last []float64
}

func (s summed) Output(p, q []float64) {
	s.Operator.Output(p, floats.AddTo(slices.Clone(q), q, s.last))
}

func (s summed) Advance(q []float64) {
	floats.Add(s.last, q)
	s.Operator.Advance(s.last)
}

func TestADelaySatisfiesTheIQCOnItsIncrements(t *testing.T) {
	for _, kind := range []string{"delay", "constant-delay"} {
		rng := rand.New(rand.NewPCG(11, 12))
		for trial := range *trials {
			settings := randomSettings(rng, kind)
			u := libraryBlock(t, kind, settings)
			driven := u.(interface{ OnIncrements() Multiplier }).OnIncrements()
			if driven == nil {
				continue
			}
			size, _ := u.Channels()
			operator := summed{u.(Sampler).Sample(rng, trial%4 > 0), make([]float64, size)}
			if sum := leastSum(t, rng, driven, operator, 0.3+0.7*rng.Float64()); !(sum >= -1e-6) {
				t.Errorf("trial %d, %s %s: the sum can be %g", trial, kind, settings, sum)
			}
		}
	}
}

// A block that says so keeps s'Ms ≥ 0 at each step, and has no terminal cost.
func TestPointwiseBlocksHoldAtEachStep(t *testing.T) {
	rng, tested := rand.New(rand.NewPCG(13, 14)), 0
	for trial := range 8 * len(libraryTypes) {
		kind := libraryTypes[trial%len(libraryTypes)]
		u, rho := libraryBlock(t, kind, randomSettings(rng, kind)), 0.5+0.5*rng.Float64()
		if block, ok := u.(interface{ Pointwise() bool }); !ok || !block.Pointwise() {
			continue
		}
		tested++
		nq, np := u.Channels()
		filter, o, q := u.Filter(rho), u.(Sampler).Sample(rng, true), gaussianMatrix(rng, 7, nq)
		psi, s := matrix.Zeros(filter.Order(), 1), matrix.Dense{}
		for k := range q.Rows() {
			p := matrix.Zeros(np, 1)
			o.Output(p.Data(), q.Row(k))
			o.Advance(q.Row(k))
			in := matrix.VStack(matrix.Column(q.Row(k)...), p).Scale(math.Pow(rho, -float64(k)))
			s, psi = filter.C.Mul(psi).Add(filter.D.Mul(in)), filter.A.Mul(psi).Add(filter.B.Mul(in))
		}
		m := model.New()
		running, terminal := u.Declare(m, rho)
		m.Require("above", model.Semidefinite(running.Add(matrix.Identity(s.Rows()))))
		m.Require("below", model.NegSemidefinite(running.Sub(matrix.Identity(s.Rows()))))
		m.Minimize(model.Congruence(s.Scale(1/max(s.Norm(), 1)), running))
		if r := solved(t, m); !(r.Objective() >= -1e-6) || r.Value(terminal).MaxAbs() > 0 {
			t.Errorf("%s: the last step can give %g, or there is a terminal cost", kind, r.Objective())
		}
	}
	if tested < 30 {
		t.Errorf("only %d blocks were pointwise", tested)
	}
}

// Each Δ here breaks one promise of the block. That the search exposes it shows that the search
// has power, that the samples reach the set's boundary, and that the multiplier uses the promise.
func TestBrokenPromisesBreakTheIQC(t *testing.T) {
	const (
		one  = `"min": 0.5, "max": 2`
		two  = one + `, "size": 2`
		slow = one + `, "max_change": 0.2`
	)
	for _, c := range []struct{ name, kind, settings, trueKind, trueSettings string }{
		{
			"larger LTI gain", "lti-norm-bounded", `"bound": 1, "rho_min": 0.8`, "lti-norm-bounded",
			`"bound": 1.02, "rho_min": 0.8`,
		},
		{
			"slower LTI system", "lti-norm-bounded", `"bound": 1, "rho_min": 0.8`, "lti-norm-bounded",
			`"bound": 1, "rho_min": 0.85`,
		},
		{"not LTI", "lti-norm-bounded", `"bound": 1, "rho_min": 0.8`, "norm-bounded", `"bound": 1`},
		{"larger gain", "norm-bounded", `"bound": 1e3, "size": 2`, "norm-bounded", `"bound": 1.02e3, "size": 2`},
		{"wider interval", "parameter", one, "parameter", `"min": 0.48, "max": 2`},
		{"not constant", "parameter", one, "time-varying-parameter", one},
		{"not repeated", "time-varying-parameter", two, "sector", two},
		{
			"outside the hull", "polytopic", `"vertices": [[[1, 0]], [[0, 1]]]`, "polytopic",
			`"vertices": [[[1, 0]], [[0, 1.1]]]`,
		},
		{"wider sector", "sector", one, "sector", `"min": 0.5, "max": 2.02`},
		{"not a function", "slope-restricted", one, "time-varying-parameter", one},
		{"not odd", "slope-restricted", one + `, "odd": true`, "slope-restricted", one},
		{"different functions", "slope-restricted", two + `, "repeated": true`, "slope-restricted", two},
		{"faster", "rate-bounded-parameter", slow, "rate-bounded-parameter", one + `, "max_change": 0.22`},
		{"wider drift", "rate-bounded-parameter", slow, "parameter", `"min": 0.48, "max": 2`},
		{"separate drifts", "rate-bounded-parameter", two + `, "max_change": 2`, "sector", two},
		{"longer constant delay", "constant-delay", `"max_steps": 2`, "constant-delay", `"max_steps": 3`},
		{"changing delay", "constant-delay", `"max_steps": 2`, "delay", `"max_steps": 2`},
		{"longer delay", "delay", `"max_steps": 2`, "delay", `"max_steps": 3`},
		{"longer compact delay", "delay", `"max_steps": 1, "compact": true`, "delay", `"max_steps": 2`},
	} {
		t.Run(c.name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(7, 8))
			u, truth := libraryBlock(t, c.kind, c.settings), libraryBlock(t, c.trueKind, c.trueSettings).(Sampler)
			for range 300 {
				if leastSum(t, rng, u, truth.Sample(rng, true), 0.8) < -1e-4 {
					return
				}
			}
			t.Error("no counterexample was found")
		})
	}
}

func TestMultipliersHaveAnInterior(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for _, kind := range libraryTypes {
		for range 15 {
			settings, m := randomSettings(rng, kind), model.New()
			libraryBlock(t, kind, settings).Declare(m.Interior(), 0.05+0.95*rng.Float64())
			for _, r := range solved(t, m).Residuals() {
				if !r.Holds {
					t.Errorf("%s %s: %+v", kind, settings, r)
				}
			}
		}
	}
}
