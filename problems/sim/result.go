package sim

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Result is the record of one run, in the user's units.
type Result struct {
	Steps []Step
	// Cost is the sum of x'Qx + u'Ru over the steps, from step 0, where x and u count from the steady state
	// of the set point. The weights of the outputs' errors and of the inputs' changes add to it.
	Cost float64
	// Violations counts the steps at which a hard limit, on a value or on its change, is exceeded by
	// however little. SoftViolations counts those for the soft ones.
	Violations, SoftViolations int
	// TubeExits counts the steps at which a value is outside its certified interval, by more than
	// 1e-9 of the interval's ends and the constraint's nearer limit.
	TubeExits int
	// Fallbacks counts the steps whose status is mpc.Fallback.
	Fallbacks int
	// Margins holds each constraint's least distance to a limit: negative if one was exceeded,
	// and +Inf if there is no step.
	Margins []float64
	// ChangeMargins is the same for MaxChange, and is +Inf for a constraint without one.
	ChangeMargins []float64
	// Parameters holds the true value of each constant physical parameter, by its name.
	Parameters map[string]float64
	// Excesses says where the scenario's start, disturbance or Δ breaks the problem's assumptions,
	// which voids the guarantee. A Δ is checked only if Stated took it from the [simulation] table.
	Excesses []string
	// Unchecked names each such Δ that cannot be checked, as that of a custom block.
	Unchecked []string
	// Void is set if the controller met a measurement that its model cannot explain.
	Void error
	// Usage says which solvers answered.
	Usage []backends.Usage
}

// Step is the record of one time step.
type Step struct {
	// X is the state at the start of the step, Y the measurement, U the input, D the disturbance,
	// and P the output of Δ.
	X, Y, U, D, P []float64
	// Value holds each constraint's true value, which is certified to lie within HalfWidth of Center.
	Value, Center, HalfWidth []float64
	// Change holds each constraint's value less that of the last step. At step 0 it is zero, except
	// that a constraint on the inputs alone counts from the problem's initial input.
	Change []float64
	// Output holds each output's true value, Setpoint its set point, and Target where it is planned to settle.
	Output, Setpoint, Target []float64
	// Nu, PlanCost, Iterations, Status and Reason are those of the controller's mpc.Move.
	Nu, PlanCost float64
	Iterations   int
	Status       mpc.Status
	Reason       error
	void         error
	// late is what the dead times add to Y directly.
	late []float64
	// Time is how long the controller took.
	Time time.Duration
}

// StepTimes returns the median and the longest time that the controller took for a step.
func (r *Result) StepTimes() (median, longest time.Duration) {
	n := len(r.Steps)
	if n == 0 {
		return 0, 0
	}
	times := make([]time.Duration, n)
	for t, s := range r.Steps {
		times[t] = s.Time
	}
	slices.Sort(times)
	return (times[(n-1)/2] + times[n/2]) / 2, times[n-1]
}

// DescribeParameters lists the true parameters in words.
func (r *Result) DescribeParameters() string {
	var values []string
	for _, name := range slices.Sorted(maps.Keys(r.Parameters)) {
		values = append(values, fmt.Sprintf("%s = %.6g", name, r.Parameters[name]))
	}
	return strings.Join(values, ", ")
}

func newResult(p *spec.Problem) *Result {
	none := slices.Repeat([]float64{math.Inf(1)}, len(p.Constraints))
	return &Result{Margins: none, ChangeMargins: slices.Clone(none)}
}
