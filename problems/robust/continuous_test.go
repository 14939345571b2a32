package robust_test

import (
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/robust"
)

func TestARateHoldsForTheContinuousPlant(t *testing.T) {
	p := testkit.Problem(t, `
[parameters]
c = {min = 0.5, max = 1.5}
[plant]
time = "continuous"
sample_time = 0.5
A = "-c"
Bu = 1
Cy = 1
[controller]
D = -3
`)
	pole := func(c float64) float64 { return math.Abs(math.Exp(-c/2) + 3*math.Expm1(-c/2)/c) }
	b, err := robust.Analyze(t.Context(), p, robust.Rate, robust.Options{})
	testkit.Check(t, err)
	if worst := max(pole(0.5), pole(1.5)); !(worst <= b.Value && b.Value < 1.15*worst) {
		t.Errorf("the certified rate is %g, and the true one %g", b.Value, worst)
	}
}
