package builtin_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// The largest y with I − y(vv' + εI) ⪰ 0 is 1/(v'v + ε). Only for ε = 0 has the coefficient rank one.
func TestDenseCoefficientOfRankOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, side := range []int{8, 30, 100} {
		for _, epsilon := range []float64{0, 1e-3} {
			for _, algebra := range []string{"cholesky", "qr"} {
				v, identity := mat.NewVecDense(side, nil), mat.NewDiagDense(side, nil)
				for i := range side {
					v.SetVec(i, rng.NormFloat64()/math.Sqrt(float64(side)))
					identity.SetDiag(i, 1)
				}
				var outer mat.Dense
				outer.Outer(1, v, v)
				var b builder
				y, coefficient := b.variables(1), pack(&outer)
				b.p.Q[y] = -1
				var rows []affine
				for k, one := range pack(identity) {
					rows = append(rows, affine{one, terms{y: -coefficient[k] - epsilon*one}})
				}
				b.constrain(conic.Semidefinite, rows...)
				sol := solve(t, b.problem(), driver.Options{Native: map[string]any{"linear_algebra": algebra}})
				want := 1 / (mat.Dot(v, v) + epsilon)
				if sol.Status != conic.Optimal || math.Abs(sol.X[y]-want) > 1e-7*want {
					t.Errorf("side %d, ε = %g, %s: %v with y = %.10g, want %.10g",
						side, epsilon, algebra, sol.Status, sol.X[y], want)
				}
			}
		}
	}
}
