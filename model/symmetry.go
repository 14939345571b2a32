package model

import (
	"fmt"
	"math"
)

// Two mirrored coefficients count as equal if they differ by less than the first share of
// their own size, or less than the second share of the numbers they were computed from.
const (
	symmetryOwnTolerance    = 1e-9
	symmetrySourceTolerance = 1e-12
)

// checkSymmetry reports the first coefficient of a square expansion that differs from its
// mirror image by more than round-off explains.
func (x *expander) checkSymmetry(e *expansion) error {
	for j := range e.node.cols {
		for i := range j {
			for _, at := range [2]corner{{i, j}, {j, i}} {
				slot, value, mirrored := x.mismatch(e, at.row, at.col)
				if slot < 0 {
					continue
				}
				return fmt.Errorf("%v is not symmetric: %s is %g in entry (%d, %d) and %g in entry (%d, %d); "+
					"write both triangles alike", e.node, x.owner.slotName(slot), value, at.row+1, at.col+1, mirrored, at.col+1, at.row+1)
			}
		}
	}
	return nil
}

// mismatch returns a term of entry (i, j) that entry (j, i) does not match, or the slot −1.
func (x *expander) mismatch(e *expansion, i, j int) (slot int, value, mirrored float64) {
	mirror, mirrorValues := e.terms(j, i)
	for k, s := range mirror {
		x.sum[s] = mirrorValues[k]
	}
	slot = -1
	slots, values := e.terms(i, j)
	for k, s := range slots {
		a, b := values[k], x.sum[s]
		gap := math.Abs(a - b)
		if gap > symmetryOwnTolerance*(math.Abs(a)+math.Abs(b)) && gap > symmetrySourceTolerance*x.sourceSize(e, s) {
			slot, value, mirrored = int(s), a, b
			break
		}
	}
	for _, s := range mirror {
		x.sum[s] = 0
	}
	return slot, value, mirrored
}

// sourceSize returns the size that the largest coefficient in a slot would have if nothing cancelled.
func (x *expander) sourceSize(e *expansion, slot int32) float64 {
	point := make([]float64, x.owner.unknowns)
	base := newEvaluator(x.owner, point).magnitudes().value(e.node)
	if slot == 0 {
		return base.MaxAbs()
	}
	// The step is so large that the constants vanish beside it.
	const step = 0x1p200
	point[slot-1] = step
	return newEvaluator(x.owner, point).magnitudes().value(e.node).Sub(base).MaxAbs() / step
}

// slotName says in words what a slot of an expansion holds.
func (r *registry) slotName(slot int) string {
	for _, n := range r.variables {
		for k := range n.rows * n.cols {
			if n.unknown(k/n.cols, k%n.cols) != slot-1 {
				continue
			}
			if n.variable.size == 1 {
				return "the coefficient of " + n.name
			}
			return fmt.Sprintf("the coefficient of %s(%d, %d)", n.name, k/n.cols+1, k%n.cols+1)
		}
	}
	return "the constant"
}
