package conic

import (
	"fmt"
	"math"
)

// maxSide keeps the number of entries in a symmetric matrix within an int on every platform.
const maxSide = 46340

// Validate reports the first defect in p's shapes, sparse structure or numbers. It checks
// neither that P is positive semidefinite nor that Factors agree with A.
func (p *Problem) Validate() error {
	n, m := len(p.Q), len(p.B)
	if !finite(p.Offset) {
		return fmt.Errorf("the objective's offset is %v; it must be finite", p.Offset)
	}
	if err := validateVector("q", p.Q); err != nil {
		return err
	}
	if err := validateVector("b", p.B); err != nil {
		return err
	}
	if err := p.A.validate(m, n); err != nil {
		return fmt.Errorf("A (a row per entry of b, a column per entry of q): %w", err)
	}
	if err := p.validateQuadratic(); err != nil {
		return fmt.Errorf("P: %w", err)
	}
	rows := 0
	for k, cone := range p.Cones {
		if err := cone.validate(n); err != nil {
			return fmt.Errorf("cone %d (%v): %w", k, cone.Kind, err)
		}
		if cone.Rows() > m-rows {
			return fmt.Errorf("cone %d (%v) takes %d rows, but only %d of A's %d are left",
				k, cone.Kind, cone.Rows(), m-rows, m)
		}
		rows += cone.Rows()
	}
	if rows != m {
		return fmt.Errorf("the cones take %d rows, but A has %d", rows, m)
	}
	return nil
}

func (p *Problem) validateQuadratic() error {
	n := len(p.Q)
	if p.P.Rows == 0 && p.P.Cols == 0 {
		n = 0
	}
	if err := p.P.validate(n, n); err != nil {
		return err
	}
	for j := range n {
		if rows, _ := p.P.Column(j); len(rows) > 0 && rows[len(rows)-1] > j {
			return fmt.Errorf("entry (%d, %d) lies below the diagonal; store only the upper triangle",
				rows[len(rows)-1], j)
		}
	}
	return nil
}

func (c Cone) validate(variables int) error {
	switch {
	case c.Kind > Semidefinite:
		return fmt.Errorf("unknown kind; use %v, %v, %v or %v", Zero, NonNegative, SecondOrder, Semidefinite)
	case c.Size < 0:
		return fmt.Errorf("size %d is negative", c.Size)
	case c.Kind == Semidefinite && c.Size > maxSide:
		return fmt.Errorf("side %d exceeds the limit of %d", c.Size, maxSide)
	case c.Factors == nil:
		return nil
	case c.Kind != Semidefinite:
		return fmt.Errorf("only a %v cone may have Factors", Semidefinite)
	}
	f := c.Factors
	if f.Inner < 0 || f.Inner > maxSide {
		return fmt.Errorf("Factors.Inner is %d; it must be from 0 to %d", f.Inner, maxSide)
	}
	if len(f.Outer) != f.Inner*c.Size {
		return fmt.Errorf("Factors.Outer has %d entries, want %d×%d", len(f.Outer), f.Inner, c.Size)
	}
	if err := validateVector("Factors.Outer", f.Outer); err != nil {
		return err
	}
	if err := f.Middle.validate(f.Inner*(f.Inner+1)/2, variables); err != nil {
		return fmt.Errorf("Factors.Middle: %w", err)
	}
	return nil
}

// validate checks that m is a well-formed rows×cols matrix. Without columns it needs no Start.
func (m *Sparse) validate(rows, cols int) error {
	switch {
	case m.Rows != rows || m.Cols != cols:
		return fmt.Errorf("the shape is %d×%d, want %d×%d", m.Rows, m.Cols, rows, cols)
	case len(m.Index) != len(m.Value):
		return fmt.Errorf("Index has %d entries but Value has %d", len(m.Index), len(m.Value))
	case cols == 0 && len(m.Start) == 0 && len(m.Index) == 0:
		return nil
	case len(m.Start) != cols+1:
		return fmt.Errorf("Start has %d entries, want %d", len(m.Start), cols+1)
	case m.Start[0] != 0 || m.Start[cols] != len(m.Index):
		return fmt.Errorf("Start runs from %d to %d, want 0 to %d", m.Start[0], m.Start[cols], len(m.Index))
	}
	for j := range cols {
		if m.Start[j] > m.Start[j+1] || m.Start[j+1] > len(m.Index) {
			return fmt.Errorf("column %d runs from %d to %d; Start must rise from 0 to %d",
				j, m.Start[j], m.Start[j+1], len(m.Index))
		}
		index, values := m.Column(j)
		for k, i := range index {
			switch {
			case i < 0 || i >= rows:
				return fmt.Errorf("column %d has an entry in row %d, outside the %d rows", j, i, rows)
			case k > 0 && i <= index[k-1]:
				return fmt.Errorf("column %d lists row %d after row %d; rows must increase strictly", j, i, index[k-1])
			case !finite(values[k]):
				return fmt.Errorf("entry (%d, %d) is %v; it must be finite", i, j, values[k])
			}
		}
	}
	return nil
}

func validateVector(name string, v []float64) error {
	if i := firstNonFinite(v); i >= 0 {
		return fmt.Errorf("%s[%d] is %v; it must be finite", name, i, v[i])
	}
	return nil
}

// firstNonFinite returns the index of the first NaN or infinity in v, or -1.
func firstNonFinite(v []float64) int {
	for i, x := range v {
		if !finite(x) {
			return i
		}
	}
	return -1
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
