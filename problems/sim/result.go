package sim

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// roundOff is the relative difference that is put down to arithmetic.
const roundOff = 1e-9

// Result is the record of one run, in the user's units.
type Result struct {
	Steps []Step
	// Cost is the sum of x'Qx + u'Ru over the steps, from step 0.
	Cost float64
	// Violations counts the steps at which a limit is exceeded, by however little.
	Violations int
	// TubeExits counts the steps at which a value is outside its certified interval, by more than
	// 1e-9 of the interval's ends and the constraint's nearer limit.
	TubeExits int
	// Fallbacks counts the steps whose status is mpc.Fallback.
	Fallbacks int
	// Margins holds each constraint's least distance to a limit: negative if one was exceeded,
	// and +Inf if there is no step.
	Margins []float64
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
	// Nu, PlanCost, Iterations, Status and Reason are those of the controller's mpc.Move.
	Nu, PlanCost float64
	Iterations   int
	Status       mpc.Status
	Reason       error
	void         error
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

func newResult(p *spec.Problem) *Result {
	return &Result{Margins: slices.Repeat([]float64{math.Inf(1)}, len(p.Constraints))}
}

// add evaluates the constraints and the cost on a step's signals, and records the step.
func (r *Result) add(p *spec.Problem, s Step) {
	violated, exited := false, false
	s.Value = make([]float64, len(p.Constraints))
	for i, c := range p.Constraints {
		v := floats.Dot(c.C.Data(), s.X) + floats.Dot(c.Dp.Data(), s.P) + floats.Dot(c.Dd.Data(), s.D) + floats.Dot(c.Du.Data(), s.U)
		margin := min(c.Max-v, v-c.Min)
		slack := roundOff * (math.Abs(s.Center[i]) + s.HalfWidth[i] + min(c.Max, -c.Min))
		s.Value[i], r.Margins[i] = v, min(r.Margins[i], margin)
		violated = violated || !(margin >= 0)
		exited = exited || !(math.Abs(v-s.Center[i]) <= s.HalfWidth[i]+slack)
	}
	if violated {
		r.Violations++
	}
	if exited {
		r.TubeExits++
	}
	if s.Status == mpc.Fallback {
		r.Fallbacks++
	}
	r.Cost += quadratic(p.MPC.Q, s.X) + quadratic(p.MPC.R, s.U)
	r.Steps = append(r.Steps, s)
}

// quadratic returns v'·m·v.
func quadratic(m matrix.Dense, v []float64) float64 {
	return floats.Dot(v, m.Mul(matrix.Column(v...)).Data())
}
