package robust

import (
	"reflect"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

func TestOverridesFixExactlyTheOpenPoles(t *testing.T) {
	p := testkit.Problem(t, `plant = {time = "discrete", A = 0.5, Bp = [[1, 1, 1]], Cq = [1, 1, 1]}
uncertainty = [{type = "norm-bounded", bound = 1}, {type = "parameter", min = 0, max = 1},
  {type = "parameter", min = 0, max = 1, filter_pole = 0.2}]`)
	tuned, _ := analysis.WithPole(p.Multipliers(), 1.0/3)
	overrides := chosenPoles(p.Multipliers(), tuned)
	fixed, err := p.With(overrides...)
	testkit.Check(t, err)
	if len(overrides) != 1 || !reflect.DeepEqual(fixed.Multipliers(), tuned) {
		t.Errorf("the overrides %q do not give the tuned blocks", overrides)
	}
}
