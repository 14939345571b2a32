package presolve

import (
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Dual restates a problem in primal form, whose semidefinite cones hold variables rather than
// affine expressions, as its dual. That has a variable per remaining row instead of one per
// matrix entry.
//
// A cone is plain if each of its rows r reads s_r = b_r − a·x_j for a variable j of its own.
// Stationarity in x_j then gives z_r from the multipliers y of the other rows.
type Dual struct {
	// Problem is the dual. Its rows are one per variable of the source, followed by those
	// that keep y in its cones.
	Problem conic.Problem

	source *conic.Problem
	// For each of the source's variables: its plain row or -1, the coefficient there, and its row in Problem.
	plainRow []int
	pivot    []float64
	dualRow  []int
	others   []int // the rows that are not plain
}

// Dualise returns the dual of p's present numbers, or nil if p is better solved as it is.
func Dualise(p *conic.Problem) *Dual {
	n := len(p.Q)
	if largest(p.P.Value) != 0 {
		return nil
	}
	d := &Dual{source: p, plainRow: make([]int, n), pivot: make([]float64, n), dualRow: make([]int, n)}
	otherCones := d.findPlainCones()
	// Either form costs by its variables and equalities together. The dual has an equality for
	// each variable outside the plain cones, and must be clearly smaller to be worth losing Factors.
	size, dualSize := n, len(d.others)+n-len(d.Problem.B)
	for _, cone := range otherCones {
		if cone.Kind == conic.Zero {
			size += cone.Size
		}
	}
	if len(d.Problem.Cones) == 0 || 4*dualSize > 3*size {
		return nil
	}
	d.build(otherCones)
	return d
}

// findPlainCones gives the plain cones their place in the dual, and returns the others.
// Each linear row counts as a cone.
func (d *Dual) findPlainCones() (others []conic.Cone) {
	p := d.source
	variable, coefficient := soleEntries(&p.A)
	for j := range d.plainRow {
		d.plainRow[j] = -1
	}
	claim := func(from, rows int) bool {
		for i := from; i < from+rows; i++ {
			j := variable[i]
			if j < 0 || d.plainRow[j] >= 0 {
				for _, j := range variable[from:i] {
					d.plainRow[j] = -1
				}
				return false
			}
			d.plainRow[j], d.pivot[j], d.dualRow[j] = i, coefficient[i], len(d.Problem.B)+i-from
		}
		return true
	}
	// Matrices choose first, lest a bound on one entry take that variable from them.
	for _, matrices := range []bool{true, false} {
		from := 0
		for _, cone := range p.Cones {
			end := from + cone.Rows()
			if (cone.Kind == conic.Semidefinite) != matrices {
				from = end
			}
			cone.Factors = nil
			if cone.Kind == conic.NonNegative {
				cone.Size = 1
			}
			for ; from < end; from += cone.Rows() {
				if cone.Kind != conic.Zero && claim(from, cone.Rows()) {
					d.addCone(cone)
					continue
				}
				others = append(others, cone)
				for i := range cone.Rows() {
					d.others = append(d.others, from+i)
				}
			}
		}
		if len(d.Problem.Cones) == 0 {
			break
		}
	}
	return others
}

// soleEntries returns the column and value of each row's only non-zero entry. The column is
// negative for a row with none or several.
func soleEntries(a *conic.Sparse) (column []int, value []float64) {
	column, value = make([]int, a.Rows), make([]float64, a.Rows)
	for i := range column {
		column[i] = -1
	}
	for j := range a.Cols {
		rows, values := a.Column(j)
		for k, i := range rows {
			switch {
			case values[k] == 0:
			case value[i] == 0:
				column[i], value[i] = j, values[k]
			default:
				column[i] = -1
			}
		}
	}
	return column, value
}

func (d *Dual) addCone(c conic.Cone) {
	d.Problem.Cones = append(d.Problem.Cones, c)
	d.Problem.B = append(d.Problem.B, make([]float64, c.Rows())...)
}

func (d *Dual) build(otherCones []conic.Cone) {
	p, dual := d.source, &d.Problem
	variable := make([]int, len(p.B)) // of the dual, plus one
	dual.Q = make([]float64, len(d.others))
	for y, i := range d.others {
		variable[i], dual.Q[y] = y+1, p.B[i]
	}
	var entries []conic.Entry
	for j, q := range p.Q {
		constant := 0.0
		if d.plainRow[j] >= 0 {
			constant = p.B[d.plainRow[j]]
		} else {
			d.pivot[j], d.dualRow[j] = 1, len(dual.B)
			d.addCone(conic.Cone{Kind: conic.Zero, Size: 1})
		}
		dual.B[d.dualRow[j]] = -q / d.pivot[j]
		rows, values := p.A.Column(j)
		for k, i := range rows {
			if y := variable[i] - 1; y >= 0 {
				a := values[k] / d.pivot[j]
				entries = append(entries, conic.Entry{Row: d.dualRow[j], Col: y, Value: a})
				dual.Q[y] -= constant * a
			}
		}
	}
	y := 0
	for _, cone := range otherCones {
		if cone.Kind != conic.Zero {
			for i := range cone.Rows() {
				entries = append(entries, conic.Entry{Row: len(dual.B) + i, Col: y + i, Value: -1})
			}
			d.addCone(cone)
		}
		y += cone.Rows()
	}
	dual.A = conic.NewSparse(len(dual.B), len(dual.Q), entries)
}

// Restore is the inverse of Dualise: it sets sol to the source's counterpart of a solution of
// the dual. Infeasible and Unbounded change places.
func (d *Dual) Restore(sol, dual *conic.Solution) {
	weight := 0.0 // of the constants, which take no part in a ray
	sol.Status = dual.Status
	switch dual.Status {
	case conic.Infeasible:
		sol.Status = conic.Unbounded
	case conic.Unbounded:
		sol.Status = conic.Infeasible
	default:
		weight = 1
	}
	p := d.source
	clear(sol.Z)
	for y, i := range d.others {
		sol.Z[i] = dual.X[y]
	}
	for j, row := range d.plainRow {
		sol.X[j] = -dual.Z[d.dualRow[j]] / d.pivot[j]
		if row < 0 {
			continue
		}
		sol.X[j] += weight * p.B[row] / d.pivot[j]
		sum := weight * p.Q[j]
		rows, values := p.A.Column(j)
		for k, i := range rows {
			sum += values[k] * sol.Z[i]
		}
		sol.Z[row] = -sum / d.pivot[j]
	}
}
