package mosek

import "github.com/iqcmpc/iqcmpc/model/conic"

// primalForm passes a problem without semidefinite cones as it stands. The rows of zero and
// non-negative cones become linear constraints Ax = b and Ax ≤ b, whose multipliers are −z.
// Those of second-order cones become affine expressions b − Ax, whose multipliers are z.
// Certificates have the same signs.
type primalForm struct {
	linearProblem
	// places has an entry for each row of A.
	places         []rowPlace
	linear, affine int
}

// rowPlace is a row's index among the affine expressions, or else among the linear constraints.
type rowPlace struct {
	affine bool
	index  int
}

func putPrimal(t *task, p linearProblem) form {
	places := make([]rowPlace, 0, len(p.B))
	var keys []int32
	var bounds, g []float64
	for _, cone := range p.Cones {
		for range cone.Rows() {
			b := p.B[len(places)]
			if cone.Kind == conic.SecondOrder {
				places, g = append(places, rowPlace{true, len(g)}), append(g, b)
				continue
			}
			key := int32(boundUpper)
			if cone.Kind == conic.Zero {
				key = boundFixed
			}
			places, keys, bounds = append(places, rowPlace{false, len(keys)}), append(keys, key), append(bounds, b)
		}
	}
	var a entries[int32]
	var f entries[int64]
	for j := range p.Q {
		rows, values := p.A.Column(j)
		for k, i := range rows {
			if at := places[i]; at.affine {
				f.add(at.index, j, -values[k])
			} else {
				a.add(at.index, j, values[k])
			}
		}
	}
	t.putObjective(p.Q, p.Offset)
	t.putRows(a, keys, bounds)
	t.putCones(p, f, g)
	return primalForm{p, places, len(keys), len(g)}
}

func (f primalForm) point(t *task, solution int32) (x, z []float64) {
	linear, affine := t.vector(t.lib.gety, solution, f.linear), t.vector(t.lib.getaccdotys, solution, f.affine)
	z = make([]float64, len(f.places))
	for i, at := range f.places {
		if at.affine {
			z[i] = affine[at.index]
		} else {
			z[i] = -linear[at.index]
		}
	}
	return t.vector(t.lib.getxx, solution, len(f.Q)), z
}

func (primalForm) certificates() (infeasible, unbounded int32) {
	return statusPrimalInfeasible, statusDualInfeasible
}
