package mosek

import "github.com/iqcmpc/iqcmpc/model/conic"

// entries lists the non-zero coefficients of a matrix, with the row index that MOSEK wants for it.
type entries[Row int32 | int64] struct {
	rows   []Row
	cols   []int32
	values []float64
}

func (e *entries[Row]) add(row, col int, value float64) {
	if value != 0 {
		e.rows, e.cols, e.values = append(e.rows, Row(row)), append(e.cols, int32(col)), append(e.values, value)
	}
}

// putObjective appends a free variable for each cost.
func (t *task) putObjective(costs []float64, offset float64) {
	t.check(t.lib.putcfix(t.id, offset))
	if n := int32(len(costs)); n > 0 {
		t.check(t.lib.appendvars(t.id, n))
		t.check(t.lib.putvarboundsliceconst(t.id, 0, n, boundFree, 0, 0))
		t.check(t.lib.putcslice(t.id, 0, n, costs))
	}
}

// putRows appends the linear constraints that compare a·x with bounds, each as its key says.
func (t *task) putRows(a entries[int32], keys []int32, bounds []float64) {
	if m := int32(len(keys)); m > 0 {
		t.check(t.lib.appendcons(t.id, m))
		t.check(t.lib.putconboundslice(t.id, 0, m, keys, bounds, bounds))
	}
	if count := int64(len(a.values)); count > 0 {
		t.check(t.lib.putaijlist64(t.id, count, a.rows, a.cols, a.values))
	}
}

// putCones requires f·x + g to lie in the second-order cones among p's, which take its rows in order.
func (t *task) putCones(p linearProblem, f entries[int64], g []float64) {
	if m := int64(len(g)); m > 0 {
		t.check(t.lib.appendafes(t.id, m))
		t.check(t.lib.putafegslice(t.id, 0, m, g))
	}
	if count := int64(len(f.values)); count > 0 {
		t.check(t.lib.putafefentrylist(t.id, count, f.rows, f.cols, f.values))
	}
	var first, domain int64
	for k, cone := range p.Cones {
		if cone.Kind != conic.SecondOrder || cone.Size == 0 {
			continue
		}
		appendDomain, size := t.lib.appendquadraticconedomain, int64(cone.Size)
		if p.rotated && k == len(p.Cones)-1 {
			appendDomain = t.lib.appendrquadraticconedomain
		}
		t.check(appendDomain(t.id, size, &domain))
		t.check(t.lib.appendaccseq(t.id, domain, size, first, 0))
		first += size
	}
}

// vector reads a part of a solution with one of MOSEK's getters.
func (t *task) vector(get func(uintptr, int32, []float64) int32, solution int32, length int) []float64 {
	v := make([]float64, length)
	if length > 0 {
		t.check(get(t.id, solution, v))
	}
	return v
}
