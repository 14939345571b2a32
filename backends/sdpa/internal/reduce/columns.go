package reduce

import (
	"context"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// privateShare is the least size, relative to its column, of an entry that proves the column
// independent by being alone in its row.
const privateShare = 1e-6

// withIndependentColumns fixes at zero each variable whose column is a combination of others,
// as an unused variable's is. Unless its cost is the same combination, p is unbounded or infeasible.
func withIndependentColumns(next Solver) Solver {
	return func(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
		kept, descent, err := chooseColumns(ctx, p)
		if err != nil {
			return nil, err
		}
		if descent == nil {
			return solveInColumns(ctx, p, kept, next)
		}
		feasibility := *p
		feasibility.Q = make([]float64, len(p.Q))
		solution, err := solveInColumns(ctx, &feasibility, kept, next)
		if err == nil && solution.Status != conic.Infeasible {
			solution = &conic.Solution{Status: conic.Unbounded, X: descent}
		}
		return solution, err
	}
}

// chooseColumns returns a basis of A's columns, and an x with Ax = 0 and q'x < 0 if there is one.
func chooseColumns(ctx context.Context, p *conic.Problem) (kept []int, descent []float64, err error) {
	columns := balancedColumns(p)
	peeled, uses := peel(columns, len(p.B))
	var doubtful []int
	for j := range columns {
		if peeled[j] {
			kept = append(kept, j)
		} else {
			doubtful = append(doubtful, j)
		}
	}
	if len(doubtful) == 0 {
		return kept, nil, nil
	}
	basis := newEchelon(uses)
	dependent, err := basis.span(ctx, columns, bestFirst(columns, doubtful))
	if err != nil {
		return nil, nil, err
	}
	for _, p := range basis.pivots {
		kept = append(kept, p.source)
	}
	slices.Sort(kept)
	descent, err = basis.relation(ctx, columns, dependent, p.Q)
	return kept, descent, err
}

func solveInColumns(ctx context.Context, p *conic.Problem, kept []int, next Solver) (*conic.Solution, error) {
	switch len(kept) {
	case 0:
		return &conic.Solution{Status: conic.Optimal, X: make([]float64, len(p.Q)), Z: make([]float64, len(p.B))}, nil
	case len(p.Q):
		return next(ctx, p)
	}
	reduced := &conic.Problem{Q: gather(p.Q, kept), Offset: p.Offset, B: p.B}
	for _, cone := range p.Cones {
		reduced.Cones = append(reduced.Cones, conic.Cone{Kind: cone.Kind, Size: cone.Size})
	}
	a := conic.Sparse{Rows: len(p.B), Cols: len(kept), Start: []int{0}}
	for _, j := range kept {
		rows, values := p.A.Column(j)
		a.Index, a.Value = append(a.Index, rows...), append(a.Value, values...)
		a.Start = append(a.Start, len(a.Index))
	}
	reduced.A = a
	solution, err := next(ctx, reduced)
	if err == nil {
		solution.X = scatter(solution.X, kept, len(p.Q))
	}
	return solution, err
}

// balancedColumns returns A's non-zeros by column, with each constraint scaled to a largest
// coefficient of 1, so that its units do not decide what counts as dependent.
func balancedColumns(p *conic.Problem) [][]term {
	scale := make([]float64, len(p.B))
	for k, i := range p.A.Index {
		scale[i] = max(scale[i], math.Abs(p.A.Value[k]))
	}
	rest := scale
	for _, cone := range p.Cones {
		rows := rest[:cone.Rows()]
		rest = rest[len(rows):]
		if cone.Kind == conic.NonNegative {
			continue
		}
		largest := 0.0
		for _, s := range rows {
			largest = max(largest, s)
		}
		for i := range rows {
			rows[i] = largest
		}
	}
	columns, terms := make([][]term, len(p.Q)), make([]term, 0, len(p.A.Value))
	for j := range columns {
		first := len(terms)
		rows, values := p.A.Column(j)
		for k, i := range rows {
			if values[k] != 0 {
				terms = append(terms, term{i, values[k] / scale[i]})
			}
		}
		columns[j] = terms[first:]
	}
	return columns
}

// peel finds, in linear time, columns that no dependence involves: one that is alone in a row,
// and then the same among the rest. It also counts the columns left in each row.
func peel(columns [][]term, rows int) (independent []bool, uses []int) {
	independent, uses = make([]bool, len(columns)), make([]int, rows)
	// owners is the exclusive or of the columns left in a row, counting from 1, whose entry is large enough.
	owners := make([]int, rows)
	count := func(j, change int) {
		largest := 0.0
		for _, t := range columns[j] {
			largest = max(largest, math.Abs(t.value))
		}
		for _, t := range columns[j] {
			uses[t.index] += change
			if math.Abs(t.value) >= privateShare*largest {
				owners[t.index] ^= j + 1
			}
		}
	}
	for j := range columns {
		count(j, 1)
	}
	var stack []int
	for first := range rows {
		for stack = append(stack, first); len(stack) > 0; {
			i := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if j := owners[i] - 1; uses[i] == 1 && j >= 0 {
				independent[j] = true
				count(j, -1)
				for _, t := range columns[j] {
					stack = append(stack, t.index)
				}
			}
		}
	}
	return independent, uses
}
