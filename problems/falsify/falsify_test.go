package falsify_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/falsify"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

type sampled interface {
	iqc.Multiplier
	iqc.Sampler
}

func library(t testing.TB, kind, keys string) sampled {
	t.Helper()
	block, err := iqc.New(kind)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(json.Unmarshal([]byte(keys), block), block.Validate()); err != nil {
		t.Fatal(err)
	}
	return block.(sampled)
}

func solver(t testing.TB) conic.Solver {
	t.Helper()
	chain, err := backends.New(backends.Config{})
	if err != nil {
		t.Fatal(err)
	}
	return chain
}

func search(t testing.TB, block iqc.Multiplier, o falsify.Options) falsify.Result {
	t.Helper()
	r, err := falsify.Search(t.Context(), block, solver(t), o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

var libraryCases = []struct{ kind, keys string }{
	{"lti-norm-bounded", `{"bound": 0.3, "rho_min": 0.6}`},
	{"norm-bounded", `{"bound": 200, "size": 2}`},
	{"parameter", `{"min": -0.1, "max": 0.5}`},
	{"time-varying-parameter", `{"min": 1, "max": 3, "size": 2}`},
	{"polytopic", `{"vertices": [[[1, 0]], [[0, 2]], [[-1, -1]]]}`},
	{"sector", `{"min": 0, "max": 0.001}`},
	{"slope-restricted", `{"min": 1, "max": 10, "filter_order": 2}`},
	{"slope-restricted", `{"min": 0, "max": 1, "odd": true}`},
	{"delay", `{"max_steps": 3}`},
	{"rate-bounded-parameter", `{"min": -0.1, "max": 0.5, "max_change": 0.05}`},
	{"constant-delay", `{"max_steps": 3}`},
}

func TestNoFalseAlarmOnTheLibrary(t *testing.T) {
	for seed, c := range libraryCases {
		r := search(t, library(t, c.kind, c.keys), falsify.Options{Seed: uint64(seed), Trials: 48})
		if r.Counterexample != nil || r.Trials < 40 || r.RhoMax != 1 {
			t.Errorf("%s %s: %+v, %+v", c.kind, c.keys, r, r.Counterexample)
		}
	}
}

// altered is a library block whose Declare is replaced.
type altered struct {
	sampled
	declare func(b sampled, m *model.Model, rho float64) (M, X model.Expr)
}

func (a altered) Declare(m *model.Model, rho float64) (weight, terminal model.Expr) {
	return a.declare(a.sampled, m, rho)
}

// mismatched is a block that draws the Δ's of another.
type mismatched struct {
	iqc.Multiplier
	iqc.Sampler
}

// unweighted is the Zames-Falb multiplier for slopes in [0, 1], with the condition of ρ = 1 at every ρ.
type unweighted struct{ sampled }

func (unweighted) Filter(float64) lti.System {
	uv, pick := matrix.New(2, 2, []float64{1, -1, 0, 1}), matrix.Selectors(2, 2)
	return lti.System{A: matrix.Zeros(2, 2), B: uv, C: pick[1].T(), D: pick[0].T().Mul(uv)}
}

func (unweighted) Declare(m *model.Model, _ float64) (weight, terminal model.Expr) {
	now, c, a, o := m.Scalar("m"), m.Scalar("c"), m.Scalar("a"), model.Number(0)
	m.Require("signs", model.GreaterEqual(model.VStack(c, a, now.Sub(c).Sub(a)), o))
	half := model.VStack(model.Zeros(1, 4), model.HStack(now, o, c.Neg(), o), model.Zeros(1, 4),
		model.HStack(a.Neg(), o, o, o))
	return half.Add(half.T()), model.Zeros(2, 2)
}

func TestCatchesWrongBlocks(t *testing.T) {
	const unit, gain = `{"min": 0, "max": 1}`, `{"bound": 1, "rho_min": 0.8}`
	for name, block := range map[string]iqc.Multiplier{
		"flipped M": altered{library(t, "sector", unit),
			func(b sampled, m *model.Model, rho float64) (M, X model.Expr) {
				M, X = b.Declare(m, rho)
				return M.Neg(), X
			}},
		"flipped X": altered{library(t, "lti-norm-bounded", gain),
			func(b sampled, m *model.Model, rho float64) (M, X model.Expr) {
				M, X = b.Declare(m, rho)
				return M, X.Neg()
			}},
		"constant M": altered{library(t, "norm-bounded", `{"bound": 1}`),
			func(sampled, *model.Model, float64) (M, X model.Expr) {
				return model.Constant(matrix.Diagonal(900, -1000)), model.Expr{}
			}},
		"no weights": unweighted{library(t, "slope-restricted", unit)},
		"gain 0.1% higher": mismatched{
			library(t, "lti-norm-bounded", gain), library(t, "lti-norm-bounded", `{"bound": 1.001, "rho_min": 0.8}`),
		},
		"slower decay": mismatched{
			library(t, "lti-norm-bounded", gain), library(t, "lti-norm-bounded", `{"bound": 1, "rho_min": 0.85}`),
		},
		"varies in time": mismatched{library(t, "parameter", unit), library(t, "time-varying-parameter", unit)},
		"only a sector":  mismatched{library(t, "slope-restricted", unit), library(t, "sector", unit)},
		"not odd": mismatched{
			library(t, "slope-restricted", `{"min": 0, "max": 1, "odd": true}`), library(t, "slope-restricted", unit),
		},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(8) {
				r := search(t, block, falsify.Options{Seed: seed})
				if r.Counterexample == nil {
					t.Fatalf("seed %d: not caught: %+v", seed, r)
				}
				recompute(t, block, r.Counterexample)
			}
		})
	}
}

// recompute follows a counterexample from its ρ, q, p and variables alone.
func recompute(t *testing.T, block iqc.Multiplier, c *falsify.Counterexample) {
	t.Helper()
	m := model.New()
	running, terminal := block.Declare(m, c.Rho)
	at, err := m.Evaluate(c.Variables)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range at.Residuals() {
		if !r.Holds {
			t.Errorf("%s does not hold", r.Name)
		}
	}
	f, sum := block.Filter(c.Rho), 0.0
	psi := matrix.Zeros(f.Order(), 1)
	for k := range c.Horizon {
		in := matrix.VStack(matrix.Column(c.Q.Row(k)...), matrix.Column(c.P.Row(k)...)).
			Scale(math.Pow(c.Rho, -float64(k)))
		sum += at.Number(model.Congruence(f.C.Mul(psi).Add(f.D.Mul(in)), running))
		psi = f.A.Mul(psi).Add(f.B.Mul(in))
	}
	sum += at.Number(model.Congruence(psi, terminal))
	if !(sum < 0) || math.Abs(sum-c.Value) > c.RoundOff {
		t.Errorf("the value is %g, but was reported as %g ± %g", sum, c.Value, c.RoundOff)
	}
}

// steepFarOut leaves the sector [0, 1] only where |q| is above 1000.
type steepFarOut struct{}

func (s steepFarOut) Sample(*rand.Rand, bool) iqc.Operator { return s }
func (steepFarOut) Advance([]float64)                      {}
func (steepFarOut) Output(p, q []float64)                  { p[0] = q[0] * min(math.Abs(q[0])/1000, 2) }

func TestTriesLargeAmplitudes(t *testing.T) {
	c := search(t, mismatched{library(t, "sector", `{"min": 0, "max": 1}`), steepFarOut{}},
		falsify.Options{}).Counterexample
	if c == nil || c.Q.MaxAbs() < 1000 {
		t.Errorf("counterexample %+v", c)
	}
}

func TestASeedRepeats(t *testing.T) {
	block := unweighted{library(t, "slope-restricted", `{"min": 0, "max": 1}`)}
	first := search(t, block, falsify.Options{Seed: 5})
	if !reflect.DeepEqual(first, search(t, block, falsify.Options{Seed: 5})) ||
		reflect.DeepEqual(first, search(t, block, falsify.Options{Seed: 6})) {
		t.Error("the result is not a function of the seed")
	}
}

func TestRefusals(t *testing.T) {
	sector := library(t, "sector", `{"min": 0, "max": 1}`)
	empty := altered{sector, func(b sampled, m *model.Model, rho float64) (M, X model.Expr) {
		m.Require("never", model.GreaterEqual(model.Number(-1), model.Number(0)))
		return b.Declare(m, rho)
	}}
	for _, c := range []struct {
		block   iqc.Multiplier
		options falsify.Options
		want    string
	}{
		{struct{ iqc.Multiplier }{sector}, falsify.Options{}, "iqc.Sampler"},
		{sector, falsify.Options{Trials: -1}, "trials"},
		{sector, falsify.Options{Horizon: 501}, "horizon"},
		{empty, falsify.Options{Trials: 3}, "nothing was checked"},
	} {
		_, err := falsify.Search(t.Context(), c.block, solver(t), c.options)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := falsify.Search(ctx, sector, solver(t), falsify.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled search gives %v", err)
	}
}

func BenchmarkSearch(b *testing.B) {
	for _, c := range libraryCases {
		b.Run(c.kind, func(b *testing.B) {
			for b.Loop() {
				search(b, library(b, c.kind, c.keys), falsify.Options{})
			}
		})
	}
}
