package reduce

import (
	"context"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// withoutEqualities solves each equality for one variable, and substitutes it everywhere.
func withoutEqualities(next Solver) Solver {
	return func(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
		if !hasKind(p, conic.Zero) {
			return next(ctx, p)
		}
		s := newSubstitution(p)
		dependent, err := s.span(ctx, s.rows, s.equalities)
		if err != nil {
			return nil, err
		}
		z, err := s.relation(ctx, s.rows, dependent, p.B)
		switch {
		case err != nil:
			return nil, err
		case z != nil:
			return &conic.Solution{Status: conic.Infeasible, Z: z}, nil
		}
		reduced, err := s.apply(ctx)
		if err != nil {
			return nil, err
		}
		solution, err := next(ctx, reduced)
		if err == nil {
			s.undo(solution)
		}
		return solution, err
	}
}

// substitution treats each row as the vector (a, b), which is orthogonal to (x, −1) in an equality.
type substitution struct {
	*echelon
	p                  *conic.Problem
	rows               [][]term
	equalities, others []int
	cones              []conic.Cone // of the others
	free               []int        // the variables that remain
}

func newSubstitution(p *conic.Problem) *substitution {
	s := &substitution{p: p, rows: rowsOf(&p.A)}
	uses, i := make([]int, len(p.Q)), 0
	for _, cone := range p.Cones {
		list := &s.equalities
		if cone.Kind != conic.Zero {
			list, s.cones = &s.others, append(s.cones, conic.Cone{Kind: cone.Kind, Size: cone.Size})
		}
		for end := i + cone.Rows(); i < end; i++ {
			*list = append(*list, i)
		}
	}
	for _, i := range s.equalities {
		for _, t := range s.rows[i] {
			uses[t.index]++
		}
	}
	for _, t := range sparse(p.B) {
		s.rows[t.index] = append(s.rows[t.index], term{len(p.Q), t.value})
	}
	s.echelon = newEchelon(uses)
	return s
}

func (s *substitution) apply(ctx context.Context) (*conic.Problem, error) {
	n := len(s.p.Q)
	column := make([]int, n)
	for j := range n {
		if s.owner[j] == 0 {
			column[j], s.free = len(s.free), append(s.free, j)
		}
	}
	reduced := &conic.Problem{
		Q: make([]float64, len(s.free)), Offset: s.p.Offset, B: make([]float64, len(s.others)), Cones: s.cones,
	}
	_, cost := s.reduce(sparse(s.p.Q))
	for _, t := range cost {
		if t.index == n {
			reduced.Offset -= t.value
		} else {
			reduced.Q[column[t.index]] = t.value
		}
	}
	var entries []conic.Entry
	for k, i := range s.others {
		_, row := s.reduce(s.rows[i])
		for _, t := range row {
			if t.index == n {
				reduced.B[k] = t.value
			} else {
				entries = append(entries, conic.Entry{Row: k, Col: column[t.index], Value: t.value})
			}
		}
		s.fill += len(row) - len(s.rows[i])
		if err := s.interrupted(ctx); err != nil {
			return nil, err
		}
	}
	reduced.A = conic.NewSparse(len(s.others), len(s.free), entries)
	return reduced, nil
}

// undo finds the substituted variables, and the multipliers that cancel their entries of q + A'z.
func (s *substitution) undo(solution *conic.Solution) {
	p, n := s.p, len(s.p.Q)
	if x := scatter(solution.X, s.free, n+1); x != nil {
		if solution.Status != conic.Unbounded {
			x[n] = -1
		}
		s.complete(x)
		solution.X = x[:n]
	}
	if z := scatter(solution.Z, s.others, len(p.B)); z != nil {
		gradient := make([]float64, n+1)
		if solution.Status != conic.Infeasible {
			copy(gradient, p.Q)
		}
		for _, i := range s.others {
			for _, t := range s.rows[i] {
				gradient[t.index] += t.value * z[i]
			}
		}
		multiples, _ := s.reduce(sparse(gradient))
		s.subtract(z, multiples)
		solution.Z = z
	}
}
