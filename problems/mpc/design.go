// Package mpc runs a stored design: it loads and verifies a design file, and turns each
// measurement into an input that keeps the plant within its limits.
package mpc

import (
	"errors"
	"fmt"
	"os"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// ErrNotCertified means that there is no guarantee to give: a design failed its verification,
// or none was found.
var ErrNotCertified = analysis.ErrNotCertified

// Design is a controller whose certificates have been verified. It is immutable, and any number
// of controllers may share it.
type Design struct {
	loop   *scheme.Loop
	checks []Check
}

// Check is the outcome of rechecking one condition of a design.
type Check struct {
	Name string `json:"name"`
	OK   bool   `json:"ok"`
	// Margin is how far the condition is from failing, such as an inequality's least eigenvalue.
	Margin float64 `json:"margin"`
	Detail string  `json:"detail,omitempty"`
}

// VerificationError is an ErrNotCertified for a design that is well formed but proves nothing.
type VerificationError struct {
	// Checks lists all conditions that were rechecked, those that hold too.
	Checks []Check
}

// Error names the first condition that fails.
func (e *VerificationError) Error() string {
	for _, c := range e.Checks {
		if c.OK {
			continue
		}
		if c.Detail == "" {
			c.Detail = fmt.Sprintf("margin %.3g", c.Margin)
		}
		return fmt.Sprintf("%v: the design fails the check %q (%s); design it again", ErrNotCertified, c.Name, c.Detail)
	}
	return ErrNotCertified.Error()
}

// Unwrap returns ErrNotCertified.
func (e *VerificationError) Unwrap() error { return ErrNotCertified }

// maxFileSize is far above the size of any design that can be computed.
const maxFileSize = 1 << 30

// Load reads and verifies a design file, as Parse does.
func Load(path string, overrides ...string) (*Design, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > maxFileSize {
		return nil, fmt.Errorf("%s: not a design file, as it has more than %d bytes", path, maxFileSize)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	d, err := Parse(data, overrides...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

// Parse reads a design and rechecks every inequality, with no solver. If one fails, the error is
// a *VerificationError.
//
// Overrides such as "solver.backends=['clarabel']" change the design's problem first, as in
// spec.Load. The certificates must then hold for the changed problem.
func Parse(data []byte, overrides ...string) (*Design, error) {
	content, err := scheme.Decode(data, overrides...)
	if err != nil {
		return nil, err
	}
	ok, found := content.Verify()
	checks := make([]Check, len(found))
	for k, c := range found {
		checks[k] = Check(c)
	}
	if !ok {
		return nil, &VerificationError{checks}
	}
	loop, err := scheme.NewLoop(content)
	if err != nil {
		return nil, errors.Join(ErrNotCertified, err)
	}
	return &Design{loop, checks}, nil
}

// Encode returns the design file: self-contained JSON with the problem and all certificates.
func (d *Design) Encode() ([]byte, error) { return d.loop.Design.Encode() }

// Checks returns the conditions that were verified.
func (d *Design) Checks() []Check { return append([]Check(nil), d.checks...) }

// Problem returns the problem that the design solves. The caller must not change it.
func (d *Design) Problem() *spec.Problem { return d.loop.Design.Problem }

// Summary holds the figures that describe a design.
type Summary struct {
	// Gamma bounds the peak-to-peak gain to all normalised constraints together, at the rate Rho.
	Gamma float64 `json:"gamma"`
	Rho   float64 `json:"rho"`
	Tubes []Tube  `json:"tubes"`
	// ControllerOrder and EstimatorOrder count states.
	ControllerOrder int  `json:"controller_order"`
	Estimator       bool `json:"estimator"`
	EstimatorOrder  int  `json:"estimator_order"`
	// Tail is the number of steps that a plan is checked for beyond the horizon.
	Tail int `json:"tail"`
	// PlanCost is the predicted cost from the initial estimate.
	PlanCost float64 `json:"plan_cost"`
}

// Tube describes the bound on one constraint's error.
type Tube struct {
	Name string `json:"name"`
	// Gamma and GammaO are the gains of the prediction's and the estimate's error, at the rate Rho.
	// GammaO is zero without an estimator.
	Gamma  float64 `json:"gamma"`
	GammaO float64 `json:"gamma_o"`
	Rho    float64 `json:"rho"`
	// Scale weighs the disturbance against the uncertainty's input in those gains.
	Scale float64 `json:"scale"`
	// RestHalfWidth is the half-width that the disturbance alone gives the tube, in the user's units.
	RestHalfWidth float64 `json:"rest_half_width"`
}

// Summary returns the design's figures.
func (d *Design) Summary() Summary {
	content := d.loop.Design
	s := Summary{
		Gamma: content.Overall.Gamma, Rho: content.Overall.Rho, ControllerOrder: content.Controller.Order(),
		Tail: content.Terminal.Tail, PlanCost: d.loop.FirstPlan().Cost,
	}
	if content.Estimator != nil {
		s.Estimator, s.EstimatorOrder = true, content.Estimator.Order()
	}
	for i, t := range content.Tubes {
		b := d.loop.Bounds[i]
		if !s.Estimator {
			// No inequality has checked it.
			t.GammaO = 0
		}
		s.Tubes = append(s.Tubes, Tube{content.Problem.Constraints[i].Name, t.Gamma, t.GammaO, t.Rho, t.Scale, t.Gamma * b.Peak * b.Unit})
	}
	return s
}
