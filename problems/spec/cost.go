package spec

import (
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// weightTolerance is the round-off allowed in a weight that is scaled to a unit diagonal.
const weightTolerance = 1e-10

func (r *reader) readMPC(t tree.Node, tracks bool) {
	if !t.Table("horizon", "Q", "R", "change_weight", "offset_free", "offset_time") {
		return
	}
	r.MPC.Horizon, _ = t.Key("horizon").Require("give the number of free moves").Int(1, maxHorizon)
	if !r.requireLoop(t) {
		return
	}
	if !tracks {
		t.Key("Q").Require("give the weight of the states in the cost x'Qx + u'Ru")
		t.Key("R").Require("give the weight of the inputs in the cost x'Qx + u'Ru")
	}
	weighed := r.x
	if r.written.transfer != nil {
		weighed = lengthOf(r.y.n, "it weighs the outputs of plant.G, of which there are %d", r.y.n)
	}
	r.MPC.Q, r.MPC.R = matrix.Zeros(weighed.n, weighed.n), matrix.Zeros(r.u.n, r.u.n)
	for _, weight := range []struct {
		key    string
		target *matrix.Dense
		size   length
	}{{"Q", &r.MPC.Q, weighed}, {"R", &r.MPC.R, r.u}, {"change_weight", &r.MPC.ChangeWeight, r.u}} {
		if n := t.Key(weight.key); n.Given() {
			*weight.target = readWeight(n, weight.size)
		}
	}
	if offsetFree, given := t.Key("offset_free").Bool(); given {
		r.MPC.OffsetFree = &offsetFree
	}
	r.MPC.OffsetTime, _ = t.Key("offset_time").Positive()
	if !tracks && (r.MPC.OffsetTime > 0 || r.MPC.OffsetFree != nil && *r.MPC.OffsetFree) {
		t.Failf("can remove an offset only from a signal that is tracked; add an [[output]]")
	}
}

// requireLoop records a mistake at t, and returns false, if the plant lacks an input or a measurement.
func (r *reader) requireLoop(t tree.Node) bool {
	switch {
	case r.u.known && r.u.n == 0:
		t.Failf("needs a plant with an input; give plant.Bu")
	case r.y.known && r.y.n == 0:
		t.Failf("needs a plant with a measurement; give plant.Cy, which is the identity if every state is measured")
	default:
		return true
	}
	return false
}

func readWeight(n tree.Node, size length) matrix.Dense {
	if m, ok := n.MatrixFor(isSquare); !ok {
		return m
	} else if m.Rows() == 0 {
		n.Failf("is empty, but must be a square matrix, which may be zero")
		return m
	} else if !n.IsList() && m.At(0, 0) >= 0 {
		return matrix.Identity(size.n).Scale(m.At(0, 0))
	}
	m, ok := readMatrix(n, size, size)
	if !ok {
		return m
	}
	if err := checkWeight(m); err != nil {
		n.Failf("%v", err)
	}
	for i := range m.Rows() {
		for j := range i {
			mean := m.At(i, j) + (m.At(j, i)-m.At(i, j))/2
			m.Set(i, j, mean)
			m.Set(j, i, mean)
		}
	}
	return m
}

// checkWeight checks that a square matrix is symmetric and positive semidefinite. It checks
// the matrix scaled to a unit diagonal, which is the same in any units.
func checkWeight(m matrix.Dense) error {
	const semidefinite = "must be positive semidefinite, so that no cost is negative, but "
	scaled := matrix.Identity(m.Rows())
	for i := range m.Rows() {
		if m.At(i, i) < 0 {
			return fmt.Errorf(semidefinite+"entry (%d, %[1]d) is %g", i+1, m.At(i, i))
		}
		for j := range i {
			upper, lower := m.At(j, i), m.At(i, j)
			unit := math.Sqrt(m.At(i, i)) * math.Sqrt(m.At(j, j))
			switch {
			case math.Abs(upper-lower) > weightTolerance*unit:
				return fmt.Errorf("must be symmetric, but entry (%d, %d) is %g and entry (%[2]d, %[1]d) is %[4]g",
					j+1, i+1, upper, lower)
			case math.Abs(upper) > unit*(1+weightTolerance):
				return fmt.Errorf(semidefinite+"entry (%d, %d) is %g, "+
					"and its diagonal entries allow a magnitude of at most %g", j+1, i+1, upper, unit)
			case unit > 0:
				scaled.Set(j, i, upper/unit)
			}
		}
	}
	if !(scaled.MinEigenvalue() >= -weightTolerance*float64(m.Rows())) {
		return errors.New(semidefinite +
			"it has a negative eigenvalue; enlarge its diagonal, or write its entries with more digits")
	}
	return nil
}
