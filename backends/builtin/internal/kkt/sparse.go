package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/sparse"
)

// Regularisation makes the matrix quasi-definite, so that any ordering has a factorisation.
// It acts as a proximal term: it slows the steps, but does not move the solution. So it starts
// small, and is boosted when round-off defeats it.
const (
	variableShift = 1e-11
	relativeShift = 1e-15
	equalityShift = 1e-10

	// A pivot up to leastPivot is replaced by forcedPivot.
	leastPivot  = 1e-14
	forcedPivot = 1e-6

	// leastWeight stands in for the zero weight of a kept row.
	leastWeight = 1e-100
	// The boost grows by boostStep, up to maxBoost for forced pivots and maxSharpen for poor solutions.
	boostStep  = 10
	maxBoost   = 1e5
	maxSharpen = 1e3
)

// Sparse solves the system by a sparse LDL' factorisation, and never allocates.
//
// Inequalities and second-order cones that involve few variables are eliminated: they add
// A'W⁻²A to the block of the variables, through flat lists of terms. The other rows are kept as
// nodes of the matrix, each kept cone with two more nodes that keep its W² sparse.
type Sparse struct {
	p     *presolve.Program
	cones *cones.Product
	ldl   *sparse.LDL

	// values are the matrix's entries, and fixed their part that does not depend on W.
	// A slot is an index into either.
	values, fixed       []float64
	diagonal, quadratic []int32 // the slots of each node's diagonal and of P's entries
	copies              []copied

	keptRows   []keptRow
	keptLinear int // how many of keptRows lie outside second-order cones
	keptCones  []keptCone

	rowTerms   []rowTerm
	rowFactors [][2]int32 // the entries of A whose product is each row term's coefficient
	weight     []float64  // the diagonal part of W⁻², by row
	axisTerms  []axisTerm
	axes       []float64 // √2·A'Jw/η for each eliminated cone, on the variables that it involves
	coneTerms  []coneTerm

	boost float64 // multiplies the regularisation

	nodes, scaled, unscaled []float64
}

type (
	// copied puts entry at of A into a slot.
	copied struct{ slot, at int32 }
	// rowTerm adds coefficient·weight[row] to a slot.
	rowTerm struct {
		slot, row   int32
		coefficient float64
	}
	// axisTerm adds entry at of A, weighted for its row, to an entry of axes.
	axisTerm struct{ axis, row, at int32 }
	// coneTerm adds axes[left]·axes[right] to a slot.
	coneTerm struct{ slot, left, right int32 }

	keptRow  struct{ row, node int32 }
	keptCone struct {
		index, node int     // among the second-order cones, and of the first row
		slots       []int32 // for each row, its entries with the two extra nodes
	}
)

// Load reads the program's present numbers.
func (s *Sparse) Load() {
	a := s.p.A.Value
	s.boost = 1
	clear(s.fixed)
	for k, slot := range s.quadratic {
		s.fixed[slot] = s.p.P.Value[k]
	}
	for _, c := range s.copies {
		s.fixed[c.slot] = a[c.at]
	}
	for k, f := range s.rowFactors {
		s.rowTerms[k].coefficient = a[f[0]] * a[f[1]]
	}
}

// Factor implements System.
func (s *Sparse) Factor() bool {
	for {
		s.assemble()
		forced, ok := s.ldl.Factor(s.values, leastPivot, forcedPivot)
		if ok && forced == 0 || s.boost >= maxBoost {
			return ok
		}
		s.boost *= boostStep
	}
}

func (s *Sparse) assemble() {
	copy(s.values, s.fixed)
	s.setWeights()
	s.accumulate()
	s.regularise()
	for _, c := range s.keptCones {
		s.expand(c)
	}
}

// regularise shifts the variables and equalities, and gives each kept inequality its weight.
func (s *Sparse) regularise() {
	values := s.values
	for _, slot := range s.diagonal[:len(s.p.Q)] {
		values[slot] += s.boost * (variableShift + relativeShift*values[slot])
	}
	for k, r := range s.keptRows[:s.keptLinear] {
		if k < s.p.Zero {
			values[s.diagonal[r.node]] = -s.boost * equalityShift
		} else {
			values[s.diagonal[r.node]] = -1 / max(s.weight[r.row], leastWeight)
		}
	}
}

// setWeights writes W⁻² as diag(weight) plus, for each second-order cone, scaled·scaled'.
func (s *Sparse) setWeights() {
	weight := s.weight[s.p.Zero:]
	for i, inverse := range s.cones.NonNegative.Inverse {
		weight[i] = inverse * inverse
	}
	w := s.cones.SecondOrder.W
	weight, axis := s.weight[s.p.Linear():][:len(w)], s.scaled[s.p.Linear():][:len(w)]
	for k := range s.cones.SecondOrder.Cones {
		c := &s.cones.SecondOrder.Cones[k]
		square, factor := c.Inverse*c.Inverse, math.Sqrt2*c.Inverse
		weight[c.From], axis[c.From] = -square, -factor*w[c.From]
		for i := c.From + 1; i < c.To; i++ {
			weight[i], axis[i] = square, factor*w[i]
		}
	}
}

// accumulate adds A'W⁻²A for the eliminated rows and cones.
func (s *Sparse) accumulate() {
	values, axes, a, weight, axis := s.values, s.axes, s.p.A.Value, s.weight, s.scaled
	clear(axes)
	for _, t := range s.axisTerms {
		axes[t.axis] += a[t.at] * axis[t.row]
	}
	for _, t := range s.coneTerms {
		values[t.slot] += axes[t.left] * axes[t.right]
	}
	for _, t := range s.rowTerms {
		values[t.slot] += t.coefficient * weight[t.row]
	}
}

// expand writes −W² for a kept cone as −η²(I + uu' − vv'). Here u and v lie along the two
// eigenvectors (1, ±w₁/‖w₁‖) of W/η whose eigenvalues ρ and 1/ρ differ from one.
func (s *Sparse) expand(c keptCone) {
	rotation := s.cones.SecondOrder.Cones[c.index]
	w := s.cones.SecondOrder.W[rotation.From:rotation.To]
	eta, tail := 1/rotation.Inverse, norm(w[1:])
	rho := w[0] + tail
	// ρ − 1/ρ = 2‖w₁‖, so ‖u‖² = ρ² − 1 = 2ρ‖w₁‖ and ‖v‖² = 1 − 1/ρ² = 2‖w₁‖/ρ.
	u, v := eta*math.Sqrt(rho*tail), eta*math.Sqrt(tail/rho)
	for i, wi := range w {
		s.values[s.diagonal[c.node+i]] = -eta * eta
		switch {
		case i == 0:
			s.values[c.slots[0]], s.values[c.slots[1]] = u, v
		case tail > 0:
			s.values[c.slots[2*i]], s.values[c.slots[2*i+1]] = u*wi/tail, -v*wi/tail
		}
	}
	s.values[s.diagonal[c.node+len(w)]], s.values[s.diagonal[c.node+len(w)+1]] = 1, -1
}

// Solve implements System.
func (s *Sparse) Solve(dst, rhs []float64) {
	n, nodes := len(s.p.Q), s.nodes
	x, z, bz := dst[:n], dst[n:], rhs[n:]

	s.cones.Unscale(s.unscaled, bz)
	copy(nodes, rhs[:n])
	clear(nodes[n:])
	s.exchangeKept(bz, true)
	for _, r := range s.keptRows {
		s.unscaled[r.row] = 0
	}
	s.p.A.AddMulTrans(nodes, s.unscaled)
	s.ldl.Solve(nodes)
	copy(x, nodes)

	clear(s.unscaled)
	s.p.A.AddMul(s.unscaled, x)
	s.cones.Scale(z, s.unscaled)
	dense.Axpy(-1, bz, z)
	s.exchangeKept(z, false)
}

// exchangeKept multiplies by W on the kept rows: from v into the nodes if in is set, and from
// the nodes into v otherwise.
func (s *Sparse) exchangeKept(v []float64, in bool) {
	n, zero := len(s.p.Q), s.p.Zero
	order := func(nodes, rows []float64) (dst, src []float64) {
		if in {
			return nodes, rows
		}
		return rows, nodes
	}
	copy(order(s.nodes[n:n+zero], v[:zero]))
	for _, r := range s.keptRows[zero:s.keptLinear] {
		dst, src := order(s.nodes[r.node:], v[r.row:])
		dst[0] = src[0] / s.cones.NonNegative.Inverse[int(r.row)-zero]
	}
	for _, c := range s.keptCones {
		dst, src := order(s.nodes[c.node:], v[s.p.Linear()+s.cones.SecondOrder.Cones[c.index].From:])
		s.cones.SecondOrder.Rotate(c.index, dst, src)
	}
}

// Mul implements System.
func (s *Sparse) Mul(dst, v []float64) {
	n, zero := len(s.p.Q), s.p.Zero
	clear(dst[:n])
	s.p.P.AddMulSymmetric(dst, v)
	s.cones.Unscale(s.unscaled, v[n:])
	s.p.A.AddMulTrans(dst, s.unscaled)
	clear(s.unscaled)
	s.p.A.AddMul(s.unscaled, v)
	s.cones.Scale(dst[n:], s.unscaled)
	dense.Axpy(-1, v[n+zero:], dst[n+zero:])
}

// Sharpen implements System.
func (s *Sparse) Sharpen() bool {
	if s.boost >= maxSharpen {
		return false
	}
	s.boost *= boostStep
	return true
}

// Patience implements System.
func (s *Sparse) Patience() int { return maxRefinements / 2 }

// Correctors implements System. A solve is cheap only next to a factor with dense parts.
func (s *Sparse) Correctors() int {
	flops := s.ldl.Flops()
	solve := 4*float64(len(s.p.A.Value)) + 20*float64(len(s.p.B)) + 2*math.Sqrt(flops*float64(len(s.nodes)))
	return int(min(flops/blas3Speed/solve, maxCorrectors))
}
