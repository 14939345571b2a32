package reform

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// longestArrow bounds the vector in one arrow matrix, whose storage is quadratic in its side.
const longestArrow = 32

// LMI restates p, whose objective must be linear, with only non-negative and semidefinite
// cones, none of them empty. The function returned maps the result's Z, whether a solution
// or a certificate, to p's.
//
// An equality becomes two inequalities, which leaves no strictly feasible point. A second-order
// cone becomes the arrow matrix [t v'; v tI]. A long one becomes a tree of them, in which a new
// variable bounds the norm of each piece of v.
func LMI(p *conic.Problem) (lmi *conic.Problem, dual func(z []float64) []float64) {
	if !slices.ContainsFunc(p.Cones, func(c conic.Cone) bool {
		return c.Kind == conic.Zero || c.Kind == conic.SecondOrder || c.Size == 0
	}) {
		return p, slices.Clone
	}
	l := lifting{original: len(p.B), sources: len(p.B)}
	first := 0
	for _, cone := range p.Cones {
		l.add(cone, first)
		first += cone.Rows()
	}
	spread := conic.NewSparse(l.rows, l.sources, l.entries)
	return l.apply(p, &spread), func(z []float64) []float64 {
		original := make([]float64, l.original)
		for i := range original {
			rows, values := spread.Column(i)
			for k, row := range rows {
				original[i] += values[k] * z[row]
			}
		}
		return original
	}
}

// lifting builds the linear map that gives the new rows from the sources: the original rows,
// and then the new variables. Its transpose maps multipliers back.
type lifting struct {
	original, sources, rows int
	entries                 []conic.Entry
	cones                   []conic.Cone
}

func (l *lifting) add(cone conic.Cone, first int) {
	switch {
	case cone.Size == 0:
	case cone.Kind == conic.Zero:
		l.copy(conic.Cone{Kind: conic.NonNegative, Size: cone.Size}, first, 1)
		l.copy(conic.Cone{Kind: conic.NonNegative, Size: cone.Size}, first, -1)
	case cone.Kind == conic.SecondOrder:
		v := make([]int, cone.Size-1)
		for k := range v {
			v[k] = first + 1 + k
		}
		l.tree(first, v)
	default:
		l.copy(conic.Cone{Kind: cone.Kind, Size: cone.Size}, first, 1)
	}
}

func (l *lifting) copy(cone conic.Cone, first int, sign float64) {
	for i := range cone.Rows() {
		l.put(i, first+i, sign)
	}
	l.close(cone)
}

// tree requires that the source t bounds the norm of the sources v.
func (l *lifting) tree(t int, v []int) {
	for len(v) > longestArrow {
		var norms []int
		for piece := range slices.Chunk(v, longestArrow) {
			l.arrow(l.sources, piece)
			norms = append(norms, l.sources)
			l.sources++
		}
		v = norms
	}
	l.arrow(t, v)
}

func (l *lifting) arrow(t int, v []int) {
	l.put(0, t, 1)
	for k, source := range v {
		l.put(conic.TriangleIndex(0, k+1), source, math.Sqrt2)
		l.put(conic.TriangleIndex(k+1, k+1), t, 1)
	}
	l.close(conic.Cone{Kind: conic.Semidefinite, Size: 1 + len(v)})
}

// put adds a multiple of a source to a row of the cone being built.
func (l *lifting) put(row, source int, value float64) {
	l.entries = append(l.entries, conic.Entry{Row: l.rows + row, Col: source, Value: value})
}

func (l *lifting) close(cone conic.Cone) {
	l.cones = append(l.cones, cone)
	l.rows += cone.Rows()
}

func (l *lifting) apply(p *conic.Problem, spread *conic.Sparse) *conic.Problem {
	added := l.sources - l.original
	lmi := &conic.Problem{
		Q: slices.Concat(p.Q, make([]float64, added)), Offset: p.Offset, Maximize: p.Maximize,
		B: make([]float64, l.rows), Cones: l.cones,
	}
	for i, b := range p.B {
		rows, values := spread.Column(i)
		for k, row := range rows {
			lmi.B[row] = values[k] * b
		}
	}
	sources := appendEntries(nil, &p.A, 0)
	for k := range added {
		sources = append(sources, conic.Entry{Row: l.original + k, Col: len(p.Q) + k, Value: -1})
	}
	var entries []conic.Entry
	for _, e := range sources {
		rows, values := spread.Column(e.Row)
		for k, row := range rows {
			entries = append(entries, conic.Entry{Row: row, Col: e.Col, Value: values[k] * e.Value})
		}
	}
	lmi.A = conic.NewSparse(l.rows, len(lmi.Q), entries)
	return lmi
}
