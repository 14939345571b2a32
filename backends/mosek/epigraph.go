package mosek

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// linearProblem is a problem with a linear objective. Its first variables and rows are those of
// the problem that it restates, with which it may share memory.
type linearProblem struct {
	*conic.Problem
	// rotated means that the last cone is {(u, v, w): 2uv ≥ ‖w‖², u ≥ 0, v ≥ 0}, which is self-dual.
	rotated bool
}

// epigraph restates p, whose P is F'F, since MOSEK takes no quadratic objective together with
// cones. About a centre c, which is zero if nil,
//
//	½x'Px = ½‖Fx − Fc‖² + (Pc)'x − ½‖Fc‖².
//
// A last variable t replaces the first term, and (t, 1, Fx − Fc) lies in a last, rotated cone.
func epigraph(p *conic.Problem, f conic.Sparse, centre []float64) linearProblem {
	if f.Rows == 0 {
		return linearProblem{Problem: withoutQuadratic(p, p.Q)}
	}
	m := len(p.B)
	e := &conic.Problem{
		Q: slices.Concat(p.Q, []float64{1}), Offset: p.Offset,
		A: stack(&p.A, &f, 2), B: slices.Concat(p.B, []float64{0, 1}, make([]float64, f.Rows)),
		Cones: slices.Concat(p.Cones, []conic.Cone{{Kind: conic.SecondOrder, Size: 2 + f.Rows}}),
	}
	e.A.Index, e.A.Value = append(e.A.Index, m), append(e.A.Value, -1)
	e.A.Start, e.A.Cols = append(e.A.Start, len(e.A.Index)), len(e.Q)
	shift := e.B[m+2:] // −Fc
	for j, c := range centre {
		rows, values := f.Column(j)
		for k, i := range rows {
			shift[i] -= values[k] * c
		}
	}
	for j := range centre {
		rows, values := f.Column(j)
		for k, i := range rows {
			e.Q[j] -= values[k] * shift[i]
		}
	}
	for _, s := range shift {
		e.Offset -= s * s / 2
	}
	return linearProblem{e, true}
}

// fromLinear drops what a restatement added, which leaves an answer to p. For the epigraph, that
// is t and the rotated cone's multiplier (u, v, w):
//   - At an optimum u = 1 and w = Fc − Fx, so the terms Pc − F'w of the dual equation are Px.
//   - In a proof of infeasibility u = 0, so w = 0, and b'z only falls without v ≥ 0.
//   - Along a ray (t, 0, Fx) is in the cone, so Px = 0, and q'x only falls without t ≥ 0.
func fromLinear(p *conic.Problem, x, z []float64) ([]float64, []float64) {
	return x[:len(p.Q)], z[:len(p.B)]
}

// sharpened restates p for a second solve, given the answer to its epigraph. The rotated cone is
// curved, so where a solver leaves an error of ε, the identities of fromLinear hold only to √ε.
// An optimum is sought again with the cone centred on it, and a certificate with no cone at all.
func sharpened(p *conic.Problem, f conic.Sparse, first *conic.Solution) linearProblem {
	switch first.Status {
	case conic.Infeasible:
		return linearProblem{Problem: withoutQuadratic(p, make([]float64, len(p.Q)))}
	case conic.Unbounded:
		return linearProblem{Problem: &conic.Problem{
			Q: p.Q, A: stack(&p.A, &f, 0), B: make([]float64, len(p.B)+f.Rows),
			Cones: slices.Concat(p.Cones, []conic.Cone{{Kind: conic.Zero, Size: f.Rows}}),
		}}
	}
	return epigraph(p, f, first.X)
}

func withoutQuadratic(p *conic.Problem, q []float64) *conic.Problem {
	return &conic.Problem{Q: q, Offset: p.Offset, A: p.A, B: p.B, Cones: p.Cones}
}

// stack returns a above −f, with gap empty rows between them.
func stack(a, f *conic.Sparse, gap int) conic.Sparse {
	s := conic.Sparse{Rows: a.Rows + gap + f.Rows, Cols: a.Cols, Start: []int{0}}
	for j := range a.Cols {
		rows, values := a.Column(j)
		s.Index, s.Value = append(s.Index, rows...), append(s.Value, values...)
		rows, values = f.Column(j)
		for k, i := range rows {
			s.Index, s.Value = append(s.Index, a.Rows+gap+i), append(s.Value, -values[k])
		}
		s.Start = append(s.Start, len(s.Index))
	}
	return s
}
