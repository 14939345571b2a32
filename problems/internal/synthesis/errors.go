package synthesis

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// ModeError says that no controller can stabilise the plant. It is an analysis.ErrNotCertified.
type ModeError struct {
	// Eigenvalue is that of a mode of the discrete plant that does not decay.
	Eigenvalue complex128
	// Undetectable says that the sensors cannot see the mode. Otherwise the inputs cannot move it.
	Undetectable bool
}

func (e *ModeError) Error() string {
	value, verdict := fmt.Sprintf("%.6g", real(e.Eigenvalue)), "not stabilisable: the inputs cannot move"
	if imag(e.Eigenvalue) != 0 {
		value += fmt.Sprintf(" ± %.6gi, of magnitude %.6g", math.Abs(imag(e.Eigenvalue)), cmplx.Abs(e.Eigenvalue))
	}
	if e.Undetectable {
		verdict = "not detectable: the sensors cannot see"
	}
	return fmt.Sprintf("%v: the plant is %s its mode with the eigenvalue %s, which does not decay",
		e.Unwrap(), verdict, value)
}

func (*ModeError) Unwrap() error { return analysis.ErrNotCertified }

// hiddenMode returns a *ModeError if g without Δ has a hidden mode that does not decay.
func hiddenMode(g lti.Plant) error {
	if mode, found := statespace.Unstabilizable(g.A, g.Bu); found {
		return &ModeError{Eigenvalue: mode}
	}
	if mode, found := statespace.Unstabilizable(g.A.T(), g.Cy.T()); found {
		return &ModeError{Eigenvalue: mode, Undetectable: true}
	}
	return nil
}

// UncertaintyError says that a controller was certified only for a part of the uncertainty.
// It is an analysis.ErrNotCertified.
type UncertaintyError struct {
	// Fraction is a factor on every Δ with which a controller was certified, a little below the largest.
	Fraction float64
	// Centered says that a block which does not admit zero shrinks towards its middle instead.
	Centered bool
	// Unfinished says that the search ran out of its budget, so that far more may be possible.
	Unfinished bool
}

func (e *UncertaintyError) Error() string {
	text := fmt.Sprintf("%v: the uncertainty is too large: a controller was certified for %g of it, "+
		"but for little more", e.Unwrap(), e.Fraction)
	if e.Unfinished {
		text = fmt.Sprintf("%v: the uncertainty may be too large: "+
			"a controller was certified for %g of it when the search's budget ran out",
			e.Unwrap(), e.Fraction)
	}
	if e.Centered {
		text += "; a range that excludes zero is narrowed about its middle"
	}
	return text
}

func (*UncertaintyError) Unwrap() error { return analysis.ErrNotCertified }

// BoundError says that no controller was found that meets a channel's bound together with the
// other bounds. It is an analysis.ErrNotCertified.
type BoundError struct {
	// Channel counts from 0.
	Channel int
	Gain    analysis.Gain
	// Least is the channel's gain with the controller that came closest to all bounds.
	Bound, Least float64
}

func (e *BoundError) Error() string {
	return fmt.Sprintf("%v: the bound %g on the %s gain of channel %d cannot be met: the least value reached is %.6g",
		e.Unwrap(), e.Bound, e.Gain, e.Channel+1, e.Least*(1+5e-6))
}

func (*BoundError) Unwrap() error { return analysis.ErrNotCertified }
