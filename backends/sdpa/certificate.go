package sdpa

import (
	"context"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// certify looks for a proof of a claim whose own certificate failed the check, and then for one
// of the opposite claim. SDPA gives only a diverging iterate, and a direction found through a
// quadratic objective's cone is flat to only half the digits. Without a proof it returns fallback.
func (w *workspace) certify(ctx context.Context, checker *conic.Checker, claim conic.Status, fallback *conic.Solution) (*conic.Solution, error) {
	claims := []conic.Status{conic.Infeasible, conic.Unbounded}
	if claim == conic.Unbounded {
		slices.Reverse(claims)
	}
	for _, claim := range claims {
		p := w.problem
		if claim == conic.Unbounded {
			p = directions(p)
		}
		proof, err := w.solve(ctx, leastViolation(p))
		if err != nil {
			return nil, err
		}
		truncate(proof, w.problem)
		proof.Status, proof.Stop = claim, conic.Converged
		if status, _ := checker.Grade(proof); status == claim {
			return proof, nil
		}
	}
	return fallback, nil
}

// leastViolation returns the problem of the least t ≥ −1 for which b − Ax + te lies in K, where
// e is K's identity element. It is strictly feasible. If t > 0 its multipliers prove p infeasible,
// and otherwise its x is feasible for p.
func leastViolation(p *conic.Problem) *conic.Problem {
	n, m := len(p.Q), len(p.B)
	relaxed := &conic.Problem{Q: append(make([]float64, n), 1), B: append(slices.Clone(p.B), 1)}
	entries, first := entriesOf(&p.A), 0
	for _, cone := range slices.Concat(p.Cones, []conic.Cone{{Kind: conic.NonNegative, Size: 1}}) {
		for i := range cone.Size {
			switch {
			case cone.Kind == conic.Semidefinite:
				entries = append(entries, conic.Entry{Row: first + conic.TriangleIndex(i, i), Col: n, Value: -1})
			case cone.Kind == conic.NonNegative, cone.Kind == conic.SecondOrder && i == 0:
				entries = append(entries, conic.Entry{Row: first + i, Col: n, Value: -1})
			}
		}
		relaxed.Cones = append(relaxed.Cones, conic.Cone{Kind: cone.Kind, Size: cone.Size})
		first += cone.Rows()
	}
	relaxed.A = conic.NewSparse(m+1, n+1, entries)
	return relaxed
}

// directions returns the constraints on a proof that p is unbounded: −Ax in K, q'x = −1, Px = 0.
func directions(p *conic.Problem) *conic.Problem {
	n, m := len(p.Q), len(p.B)
	entries := entriesOf(&p.A)
	for j, q := range p.Q {
		entries = append(entries, conic.Entry{Row: m, Col: j, Value: q})
	}
	for _, e := range entriesOf(&p.P) {
		entries = append(entries, conic.Entry{Row: m + 1 + e.Row, Col: e.Col, Value: e.Value})
		if e.Row != e.Col {
			entries = append(entries, conic.Entry{Row: m + 1 + e.Col, Col: e.Row, Value: e.Value})
		}
	}
	b := make([]float64, m+1+p.P.Rows)
	b[m] = -1
	return &conic.Problem{
		Q: make([]float64, n), A: conic.NewSparse(len(b), n, entries), B: b,
		Cones: slices.Concat(p.Cones, []conic.Cone{{Kind: conic.Zero, Size: len(b) - m}}),
	}
}

func entriesOf(m *conic.Sparse) []conic.Entry {
	entries := make([]conic.Entry, 0, len(m.Value))
	for j := range m.Cols {
		rows, values := m.Column(j)
		for k, i := range rows {
			entries = append(entries, conic.Entry{Row: i, Col: j, Value: values[k]})
		}
	}
	return entries
}
