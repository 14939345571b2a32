package spec_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/falsify"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// passive is a Δ with Σ (q·p − excess·p²) ≥ 0 over every horizon, at every ρ from RhoMin on.
type passive struct {
	Excess float64 `json:"excess"`
	RhoMin float64 `json:"rho_min"`
}

func (b *passive) Validate() error {
	if !(b.Excess > 0) {
		return errors.New("excess must be given and positive")
	}
	return nil
}

func (b *passive) Channels() (q, p int)      { return 1, 1 }
func (b *passive) MinRate() float64          { return b.RhoMin }
func (b *passive) Filter(float64) lti.System { return lti.Static(matrix.Identity(2)) }

func (b *passive) Declare(m *model.Model, _ float64) (weight, terminal model.Expr) {
	lambda := m.Scalar("lambda")
	m.Require("sign", model.GreaterEqual(lambda, model.Number(0)))
	return model.Times(lambda, matrix.FromRows([][]float64{{0, 1}, {1, -2 * b.Excess}})), model.Zeros(0, 0)
}

// Sample draws the lag p = g·z/(z − a)·q. On the circle of radius ρ, the real part of its inverse is
// at least (1 − a/ρ)/g.
func (b *passive) Sample(rng *rand.Rand, extreme bool) iqc.Operator {
	share := rng.Float64()
	a, g := share*b.RhoMin, (1-share)/b.Excess
	if !extreme {
		g *= rng.Float64()
	}
	return iqc.Linear(lti.System{
		A: matrix.Column(a), B: matrix.Column(1), C: matrix.Column(g * a), D: matrix.Column(g),
	})
}

func init() {
	if err := iqc.Register("passive", func() iqc.Multiplier { return &passive{RhoMin: 1} }); err != nil {
		log.Fatal(err)
	}
}

// A multiplier that is registered with iqc.Register works in problem files like the library's.
func Example_ownMultiplier() {
	problem, err := spec.Parse("lag.toml", []byte(`
		[plant]
		time = "discrete"
		A = 0.5
		Bp = -1
		Cq = 1

		[[uncertainty]]
		type = "passive"
		excess = 2
		rho_min = 0.8`))
	if err != nil {
		log.Fatal(err)
	}
	solver, err := backends.New(problem.Solver)
	if err != nil {
		log.Fatal(err)
	}
	result, err := falsify.Search(context.Background(), problem.Multipliers()[0], solver, falsify.Options{Trials: 24})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("falsified from ρ = %g to %g: %v\n", result.RhoMin, result.RhoMax, result.Counterexample != nil)
	// Output: falsified from ρ = 0.8 to 1: false
}
