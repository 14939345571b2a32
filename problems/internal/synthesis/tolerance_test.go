package synthesis_test

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// With u = −x/4 the loop is x⁺ = x/4 + d, whose l2 gain is 4/3.
func TestCertifyListsTheGoalAsItsChannel(t *testing.T) {
	r, err := task(t, analysis.L2, "A = 0.5\nBd = 1\nBu = 1\nCz = 1\nCy = 1").
		Certify(t.Context(), lti.Static(matrix.Column(-0.25)))
	testkit.Check(t, err)
	if len(r.Channels) != 1 || r.Channels[0] != r.Solution {
		t.Fatalf("the channels are %v, want the goal's certificate alone", r.Channels)
	}
	testkit.Near(t, "γ", r.Gamma, 4.0/3, 1e-4)
}
