package backends_test

import (
	"errors"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

func TestTheCallersCheckSendsAProblemOn(t *testing.T) {
	errBelow := errors.New("x is below 2")
	exact := func(s *conic.Solution) error {
		if s.X[0] < 2 {
			return errBelow
		}
		return nil
	}
	for name, c := range map[string]struct {
		answers [2]float64
		// returned and answered are the backends whose point is returned and counted, or −1.
		returned, answered int
		status             conic.Status
		refused            bool
	}{
		"the first passes both":       {[2]float64{2, 2 + 1e-7}, 0, 0, conic.Optimal, false},
		"the second passes both":      {[2]float64{2 - 1e-7, 2}, 1, 1, conic.Optimal, true},
		"the second is inaccurate":    {[2]float64{2 - 1e-7, 2 + 5e-5}, 1, 1, conic.Inaccurate, true},
		"both are inaccurate":         {[2]float64{2 - 1e-5, 2 + 5e-5}, 1, 1, conic.Inaccurate, true},
		"both are refused":            {[2]float64{2 - 1e-7, 2 - 2e-7}, 0, -1, conic.Optimal, true},
		"both inaccurate and refused": {[2]float64{2 - 1e-5, 2 - 2e-5}, 0, -1, conic.Inaccurate, true},
	} {
		t.Run(name, func(t *testing.T) {
			both := chain(t, answering(t, point(conic.Optimal, c.answers[0]), nil),
				answering(t, point(conic.Optimal, c.answers[1]), nil))
			session, err := both.Open(atLeastTwo())
			if err != nil {
				t.Fatal(err)
			}
			s, err := session.SolveChecked(t.Context(), driver.Hint{}, exact)
			if err != nil || s.Status != c.status || s.X[0] != c.answers[c.returned] {
				t.Fatalf("got %+v, %v", s, err)
			}
			usage := both.Usage()
			for k, u := range usage {
				if (u.Answered == 1) != (k == c.answered) || (usage[0].Reason == errBelow.Error()) != c.refused {
					t.Errorf("the record is %+v", usage)
				}
			}
			// A refusal holds for one solve only.
			s, err = session.Solve(t.Context())
			if err != nil || s.X[0] != c.answers[0] {
				t.Errorf("without the check: got %+v, %v", s, err)
			}
		})
	}
}
