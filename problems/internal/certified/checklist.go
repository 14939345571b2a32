package certified

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
)

// Check is the outcome of rechecking one condition.
type Check struct {
	Name string
	OK   bool
	// Margin is how far the condition is from failing. It is finite.
	Margin float64
	// Detail says why a condition could not be evaluated, or where it is tightest.
	Detail string
}

type checklist []Check

func (c *checklist) add(name string, ok bool, margin float64, detail string) {
	if math.IsNaN(margin) {
		ok, margin = false, -math.MaxFloat64
	}
	*c = append(*c, Check{name, ok, min(max(margin, -math.MaxFloat64), math.MaxFloat64), detail})
}

// atMost checks a ≤ b.
func (c *checklist) atMost(name string, a, b float64) { c.add(name, a <= b, b-a, "") }

func (c *checklist) fail(name string, err error) { c.add(name, false, 0, err.Error()) }

func (c *checklist) residuals(prefix string, residuals []model.Residual) {
	for _, r := range residuals {
		if !r.Holds || !math.IsInf(r.Margin, 1) {
			c.add(prefix+": "+r.Name, r.Holds, r.Margin, "")
		}
	}
}

func (c *checklist) ok() bool {
	return !slices.ContainsFunc(*c, func(c Check) bool { return !c.OK })
}
