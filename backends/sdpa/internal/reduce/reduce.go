// Package reduce brings a conic problem with a linear objective into the form that CSDP and
// SDPA need: no equalities, no constant constraints, and independent columns.
package reduce

import (
	"context"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// negligible is the relative size up to which a contradiction in the data counts as round-off.
const negligible = 1e-9

// Solver solves a problem. Its solution has the X and Z that the status calls for, and both
// or neither if the status is Failed.
type Solver func(ctx context.Context, p *conic.Problem) (*conic.Solution, error)

// Solve reduces p, passes what is left to next, and maps the answer back. It answers by itself
// if no variable is left, or if a reduction proves p infeasible or unbounded.
func Solve(ctx context.Context, p *conic.Problem, next Solver) (*conic.Solution, error) {
	return withoutEqualities(withoutConstants(withIndependentColumns(next)))(ctx, p)
}

// term is an entry of a sparse vector.
type term struct {
	index int
	value float64
}

// rowsOf returns the non-zero entries of each row of a.
func rowsOf(a *conic.Sparse) [][]term {
	rows := make([][]term, a.Rows)
	for j := range a.Cols {
		index, values := a.Column(j)
		for k, i := range index {
			if values[k] != 0 {
				rows[i] = append(rows[i], term{j, values[k]})
			}
		}
	}
	return rows
}

// gather returns the entries of v at the given places.
func gather(v []float64, places []int) []float64 {
	part := make([]float64, len(places))
	for k, i := range places {
		part[k] = v[i]
	}
	return part
}

// scatter undoes gather, with zeros elsewhere. It keeps a nil vector nil.
func scatter(part []float64, places []int, length int) []float64 {
	if part == nil {
		return nil
	}
	v := make([]float64, length)
	for k, i := range places {
		v[i] = part[k]
	}
	return v
}

// sparse returns the non-zero entries of v.
func sparse(v []float64) []term {
	var terms []term
	for i, x := range v {
		if x != 0 {
			terms = append(terms, term{i, x})
		}
	}
	return terms
}

func hasKind(p *conic.Problem, kind conic.Kind) bool {
	return slices.ContainsFunc(p.Cones, func(c conic.Cone) bool { return c.Kind == kind })
}
