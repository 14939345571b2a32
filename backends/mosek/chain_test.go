package mosek_test

import (
	"crypto/rand"
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/mosek"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/lang"
)

func TestTheChainSparesMOSEKHugeBounds(t *testing.T) {
	name := rand.Text()
	if err := backends.Register(mosek.NewStandIn(t, name)); err != nil {
		t.Fatal(err)
	}
	chain, err := backends.New(backends.Config{Backends: []string{name}})
	if err != nil {
		t.Fatal(err)
	}
	for _, bound := range []string{"P(1,1) <= 1e17", "P(1,2) >= -1e30", "norm(diag(P)) <= 1e20", "P << 1e20*eye(2)"} {
		script, err := lang.Parse("f.lmi", []byte("variable P symmetric(2); minimize trace(P); P >> eye(2); "+bound))
		if err != nil {
			t.Fatal(err)
		}
		s, err := script.Solve(t.Context(), chain, nil)
		if err != nil || s.Status != conic.Optimal || math.Abs(s.Objective-2) > 1e-5 {
			t.Errorf("%s: got %+v, %v", bound, s, err)
		}
	}
}
