package analysis

import "fmt"

// Framed returns the frame that Solve would choose at the rate ρ, and a function that gives p's
// system in that frame, at ρ or a rate nearby. The error is an ErrNotCertified.
func (p Problem) Framed(rho float64) (Frame, func(rho float64) Augmented, error) {
	chosen, err := p.chooseFrame(rho)
	if err != nil {
		return Frame{}, nil, fmt.Errorf("%w: at the rate %g, %w", ErrNotCertified, rho, err)
	}
	f, err := p.open(chosen, rho)
	if err != nil {
		return Frame{}, nil, fmt.Errorf("%w: %w", ErrNotCertified, err)
	}
	return chosen, func(rho float64) Augmented { return p.augment(rho, f.channels, f.output).in(f.basis) }, nil
}
