package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Two mirrored coefficients count as equal if they differ by less than the first share of
// their own size, or less than the second share of the numbers they were computed from.
const (
	symmetryOwnTolerance    = 1e-9
	symmetrySourceTolerance = 1e-12
)

// mismatch is a term of entry (row, col) that differs from its mirror image.
type mismatch struct {
	corner
	slot            int32
	value, mirrored float64
}

// symmetryCheck tells a semidefinite constraint's asymmetry from round-off.
type symmetryCheck struct {
	requirement
	model  *registry
	x      *expander
	values *expansion
	// absolute expands the magnitudes behind the values, and sizes keeps the largest of each slot.
	absolute   *expander
	magnitudes *expansion
	sizes      []float64
}

// newSymmetryCheck returns a check that, for a constraint with parameters, does not allocate.
func newSymmetryCheck(model *registry, x *expander, c requirement) *symmetryCheck {
	s := &symmetryCheck{requirement: c, model: model, x: x, values: x.expand(c.expr)}
	if c.expr.hasParameters {
		s.expandMagnitudes()
	}
	return s
}

func (s *symmetryCheck) expandMagnitudes() {
	s.absolute = newExpander(s.model.unknowns, 1, s.x.constants.magnitudes())
	s.magnitudes, s.sizes = s.absolute.expand(s.expr), make([]float64, s.model.unknowns+1)
	s.absolute.release()
}

// run reports the first coefficient that differs from its mirror image by more than round-off explains.
func (s *symmetryCheck) run() error {
	if _, found := s.x.firstMismatch(s.values, nil); !found {
		return nil
	}
	if s.absolute == nil {
		s.expandMagnitudes()
	}
	s.absolute.refresh()
	clear(s.sizes)
	for t, slot := range s.magnitudes.slot {
		s.sizes[slot] = max(s.sizes[slot], s.magnitudes.value[t])
	}
	if m, found := s.x.firstMismatch(s.values, s.sizes); found {
		return asymmetric(s.requirement, s.model.slotName(int(m.slot)), m)
	}
	return nil
}

func asymmetric(c requirement, what string, m mismatch) error {
	return fmt.Errorf("%s: %v is not symmetric: %s is %g in entry (%d, %d) and %g in entry (%d, %d); "+
		"write both triangles alike",
		c.subject(), c.expr, what, m.value, m.row+1, m.col+1, m.mirrored, m.col+1, m.row+1)
}

// plainlySymmetric reports whether n is symmetric by construction, or has no parameters and
// mirrored coefficients that agree relative to their own size.
func (x *expander) plainlySymmetric(n *node) bool {
	if n.symmetric || n.hasParameters {
		return n.symmetric
	}
	_, found := x.firstMismatch(x.expand(n), nil)
	return !found
}

// firstMismatch searches a square expansion. If sizes is not nil, it holds for each slot the
// size of the numbers that its coefficients were computed from.
func (x *expander) firstMismatch(e *expansion, sizes []float64) (m mismatch, found bool) {
	for j := range e.node.cols {
		for i := range j {
			m, found = x.unmatched(e, i, j, sizes)
			if !found {
				m, found = x.unmatched(e, j, i, sizes)
			}
			if found {
				return m, true
			}
		}
	}
	return m, false
}

// unmatched returns a term of entry (i, j) that entry (j, i) does not match.
func (x *expander) unmatched(e *expansion, i, j int, sizes []float64) (m mismatch, found bool) {
	mirror, mirrorValues := e.terms(j, i)
	for k, slot := range mirror {
		x.sum[slot] = mirrorValues[k]
	}
	slots, values := e.terms(i, j)
	for k, slot := range slots {
		a, b := values[k], x.sum[slot]
		gap := math.Abs(a - b)
		if gap > symmetryOwnTolerance*math.Abs(a)+symmetryOwnTolerance*math.Abs(b) &&
			(sizes == nil || gap > symmetrySourceTolerance*min(sizes[slot], math.MaxFloat64)) {
			m, found = mismatch{corner{i, j}, slot, a, b}, true
			break
		}
	}
	for _, slot := range mirror {
		x.sum[slot] = 0
	}
	return m, found
}

// checkSymmetry reports a semidefinite constraint, or a function's matrix, whose value is asymmetric.
func (r *Result) checkSymmetry() error {
	square := slices.Clip(r.model.constraints)
	for _, use := range r.model.functions() {
		if !use.ofEntries() {
			square = append(square, requirement{Constraint{conic.Semidefinite, use.args[0]}, use.user, closed})
		}
	}
	for _, c := range square {
		if c.kind != conic.Semidefinite || c.expr.symmetric {
			continue
		}
		m, found := valueMismatch(r.at.value(c.expr), r.sizes.value(c.expr))
		if found {
			return asymmetric(c, "its value", m)
		}
	}
	return nil
}

// valueMismatch searches a square value, given the magnitudes behind it. Its allowance is at least
// the sum of the compiler's over all terms, so it accepts whatever Compile does.
func valueMismatch(v, size matrix.Dense) (m mismatch, found bool) {
	noise := symmetrySourceTolerance * floats.Sum(size.Data())
	for j := range v.Cols() {
		for i := range j {
			if math.Abs(v.At(i, j)-v.At(j, i)) > noise+symmetryOwnTolerance*(size.At(i, j)+size.At(j, i)) {
				return mismatch{corner: corner{i, j}, value: v.At(i, j), mirrored: v.At(j, i)}, true
			}
		}
	}
	return m, false
}

// genericPoint gives the unknowns fixed pseudo-random values, at which nothing cancels by chance.
// It remembers what it has evaluated, so a part that many expressions share is worked out once.
type genericPoint struct {
	at, sizes *evaluator
	source    *rand.Rand
}

// IsSymmetric reports whether e is symmetric up to round-off, whatever the variables are. It is false
// if e has an error or is of another model. With parameters or functions, e must be symmetric
// by construction.
func (m *Model) IsSymmetric(e Operand) bool {
	m = m.ready()
	n := affineNode(e)
	switch {
	case n.err != nil || m.foreign(n) || n.rows != n.cols:
		return false
	case n.symmetric || n.hasParameters || n.curved != 0:
		return n.symmetric
	case m.generic == nil:
		at := newEvaluator(nil, nil)
		m.generic = &genericPoint{at, at.magnitudes(), rand.New(rand.NewPCG(1, 1))}
	}
	g := m.generic
	for len(g.at.x) < m.unknowns {
		g.at.x = append(g.at.x, 1+g.source.Float64())
	}
	g.sizes.x = g.at.x
	_, found := valueMismatch(g.at.value(n), g.sizes.value(n))
	return !found
}

func isSymmetric(m matrix.Dense) bool {
	if m.Rows() != m.Cols() {
		return false
	}
	for i := range m.Rows() {
		for j, v := range m.Row(i)[:i] {
			if v != m.At(j, i) {
				return false
			}
		}
	}
	return true
}
