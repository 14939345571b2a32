package sdpa

import (
	"context"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// farOff is the residual from which a stalled solver may be facing a problem without a solution.
const farOff = 0.01

// suspicions lists what is worth trying to prove after an answer has failed the check.
func suspicions(claim conic.Status, r conic.Residuals) []conic.Status {
	switch {
	case claim == conic.Infeasible, claim != conic.Unbounded && r.Primal > farOff:
		return []conic.Status{conic.Infeasible, conic.Unbounded}
	case claim == conic.Unbounded, r.Dual > farOff:
		return []conic.Status{conic.Unbounded}
	}
	return nil
}

// certify solves for a proof of each claim in turn, and returns fallback if it finds none.
// SDPA offers no certificate but a diverging iterate, and a direction found through a
// quadratic objective's cone is flat to only half the digits.
func (w *workspace) certify(
	ctx context.Context, checker *conic.Checker, claims []conic.Status, fallback *conic.Solution,
) (*conic.Solution, error) {
	for _, claim := range claims {
		p := w.problem
		if claim == conic.Unbounded {
			p = directions(p)
		}
		proof, err := w.solve(ctx, leastViolation(p))
		if err != nil {
			return fallback, err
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

// directions returns the constraints on a proof that p is unbounded: −Ax in K, Px = 0 and q'x ≤ 0,
// within the unit box. An interior-point solver ends with q'x < 0 if that is possible.
func directions(p *conic.Problem) *conic.Problem {
	n, m := len(p.Q), len(p.B)
	entries := entriesOf(&p.A)
	for _, e := range entriesOf(&p.P) {
		entries = append(entries, conic.Entry{Row: m + e.Row, Col: e.Col, Value: e.Value})
		if e.Row != e.Col {
			entries = append(entries, conic.Entry{Row: m + e.Col, Col: e.Row, Value: e.Value})
		}
	}
	cost := m + p.P.Rows
	b := make([]float64, cost+1)
	for j, q := range p.Q {
		entries = append(entries, conic.Entry{Row: cost, Col: j, Value: q},
			conic.Entry{Row: len(b), Col: j, Value: 1}, conic.Entry{Row: len(b) + 1, Col: j, Value: -1})
		b = append(b, 1, 1)
	}
	return &conic.Problem{
		Q: make([]float64, n), A: conic.NewSparse(len(b), n, entries), B: b,
		Cones: slices.Concat(p.Cones,
			[]conic.Cone{{Kind: conic.Zero, Size: p.P.Rows}, {Kind: conic.NonNegative, Size: 1 + 2*n}}),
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
