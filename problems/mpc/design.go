// Package mpc runs a stored design: it loads and verifies a design file, and turns each
// measurement into an input that keeps the plant within its limits.
package mpc

import (
	"fmt"
	"os"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// ErrNotCertified means that there is no guarantee to give: a design failed its verification,
// or none was found.
var ErrNotCertified = analysis.ErrNotCertified

// Design is a controller whose certificates have been verified. It is immutable, and any number
// of controllers may share it.
type Design certified.Design

func (d *Design) verified() *certified.Design { return (*certified.Design)(d) }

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
	content, err := designfile.Decode(data, overrides...)
	if err != nil {
		return nil, err
	}
	d, checks := certified.Verify(content)
	if d == nil {
		return nil, &VerificationError{checksOf(checks)}
	}
	return (*Design)(d), nil
}

func checksOf(found []certified.Check) []Check {
	checks := make([]Check, len(found))
	for k, c := range found {
		checks[k] = Check(c)
	}
	return checks
}

// Encode returns the design file: self-contained JSON with the problem and all certificates.
func (d *Design) Encode() ([]byte, error) { return d.verified().File().Encode() }

// Checks returns the conditions that were verified.
func (d *Design) Checks() []Check { return checksOf(d.verified().Checks()) }

// Problem returns the problem that the design solves. The caller must not change it.
func (d *Design) Problem() *spec.Problem { return d.verified().File().Problem }
