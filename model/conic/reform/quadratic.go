// Package reform restates conic problems for solvers and file formats that lack a quadratic
// objective or a cone. A restated problem has the same optimal value, and the original variables
// come first. Arguments must have passed Validate. They are never changed, but results may share
// their storage.
//
// The package is public only so that the backends can import it. It is not covered by the
// compatibility promise, and may change in any release.
package reform

import (
	"context"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Linear returns p with a linear objective. If P is not zero, a last variable t takes the place
// of ½x'Px, and a last cone requires 2t ≥ ‖Fx‖² for a sparse F with F'F = P. The leading entries
// of a solution's X and Z therefore solve p. It fails if P is not positive semidefinite.
func Linear(p *conic.Problem) (*conic.Problem, error) {
	f, err := Factor(context.Background(), &p.P)
	if err != nil {
		return nil, err
	}
	linear := *p
	linear.P = conic.Sparse{}
	if f.Rows == 0 {
		return &linear, nil
	}
	// The rotated cone is (t + ½, t − ½, Fx).
	t, m := len(p.Q), len(p.B)
	entries := appendEntries(nil, &p.A, 0)
	entries = append(entries, conic.Entry{Row: m, Col: t, Value: -1}, conic.Entry{Row: m + 1, Col: t, Value: -1})
	entries = appendEntries(entries, &f, m+2)
	linear.Q = append(slices.Clone(p.Q), 1)
	linear.B = slices.Concat(p.B, []float64{0.5, -0.5}, make([]float64, f.Rows))
	linear.A = conic.NewSparse(len(linear.B), t+1, entries)
	linear.Cones = nil
	for _, cone := range p.Cones {
		linear.Cones = append(linear.Cones, conic.Cone{Kind: cone.Kind, Size: cone.Size})
	}
	linear.Cones = append(linear.Cones, conic.Cone{Kind: conic.SecondOrder, Size: 2 + f.Rows})
	return &linear, nil
}

// appendEntries appends the entries of m, moved down by some rows.
func appendEntries(entries []conic.Entry, m *conic.Sparse, down int) []conic.Entry {
	for j := range m.Cols {
		rows, values := m.Column(j)
		for k, i := range rows {
			entries = append(entries, conic.Entry{Row: down + i, Col: j, Value: values[k]})
		}
	}
	return entries
}
