package online

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// InputLimit is a hard constraint on the inputs alone, whose normalised value is Row·u, or with
// Change that less its value a step earlier.
type InputLimit struct {
	Constraint int
	Row        []float64
	Change     bool
	// Sensitivity is as in Signal.
	Sensitivity float64
}

// Single returns the one input that the limit is on, or −1 if it has several.
func (c *InputLimit) Single() int {
	if floats.Count(nonzero, c.Row) > 1 {
		return -1
	}
	return slices.IndexFunc(c.Row, nonzero)
}

// offset returns what a limit's value is counted from.
func (c *InputLimit) offset(previous []float64) float64 {
	if c.Change {
		return floats.Dot(c.Row, previous)
	}
	return 0
}

func (c *InputLimit) value(u, previous []float64) float64 {
	return floats.Dot(c.Row, u) - c.offset(previous)
}

// admits reports whether an input keeps every limit on the inputs alone.
func (s *State) admits(u []float64) bool {
	for k := range s.loop.Inputs {
		c := &s.loop.Inputs[k]
		if !(s.loop.Bounds[c.Constraint].Margin(c.value(u, s.Previous), 0) >= 0) {
			return false
		}
	}
	return true
}

// Confine moves u within the limits on the inputs alone, whatever plan it came from. It clips each
// input to its own limits, and then draws u towards Anchor until the limits on several inputs hold too.
func (s *State) Confine(u []float64) {
	// The inset covers the round-off in adding the operating point.
	const inset = 1e-9
	if !(floats.Norm(u, 1) < math.Inf(1)) {
		copy(u, s.Anchor)
	}
	// Rates come first, so that a limit wins if the last input was too far outside it.
	for k := len(s.loop.Inputs) - 1; k >= 0; k-- {
		c := &s.loop.Inputs[k]
		j := c.Single()
		if j < 0 {
			continue
		}
		b, offset := &s.loop.Bounds[c.Constraint], c.offset(s.Previous)
		one, other := (offset+b.Low+inset)/c.Row[j], (offset+b.High-inset)/c.Row[j]
		u[j] = min(max(u[j], min(one, other)), max(one, other))
	}
	if s.admits(u) || !s.admits(s.Anchor) {
		return
	}
	share := 1.0
	for k := range s.loop.Inputs {
		c := &s.loop.Inputs[k]
		b, from, to := &s.loop.Bounds[c.Constraint], c.value(s.Anchor, s.Previous), c.value(u, s.Previous)
		if b.Margin(to, 0) < 0 {
			share = min(share, max((min(max(to, b.Low+inset), b.High-inset)-from)/(to-from), 0))
		}
	}
	blend(u, u, s.Anchor, share)
}
