package conic

import "math"

const (
	// certificateTolerance bounds a certificate's relative error. A certificate with error e
	// rules out solutions up to about 1/e times the size that the data suggest.
	certificateTolerance = 1e-7
	// leastMargin is the least share of its terms that b'z or q'x must keep after cancellation.
	leastMargin = 1e-10
)

// ray is the workspace for checking certificates. A certificate gives a weight to each node on
// one side of the matrix, and leaves a defect at each node on the other. The nodes are the n
// variables, then the groups of rows of A, then the n rows of P.
type ray struct {
	node           []int // of each row of A
	weight, defect []float64
	// norm is each node's largest coefficient. For a node with a defect, term is the largest
	// term in it, and support the largest weight × norm among the nodes it draws on.
	norm, term, support []float64
}

func newRay(p *Problem) ray {
	r := ray{node: make([]int, 0, len(p.B))}
	nodes := len(p.Q)
	for _, cone := range p.Cones {
		for range cone.Rows() / max(1, cone.groupRows()) {
			for range cone.groupRows() {
				r.node = append(r.node, nodes)
			}
			nodes++
		}
	}
	for _, v := range []*[]float64{&r.weight, &r.defect, &r.norm, &r.term, &r.support} {
		*v = make([]float64, nodes+p.P.Cols)
	}
	return r
}

// infeasibilityError returns the relative error of z as a proof of infeasibility.
func (c *Checker) infeasibilityError(z []float64) float64 {
	p, r := c.p, &c.ray
	if !usable(z, len(p.B)) || !finite(c.cones.moveIntoDual(c.dual, z, p.Cones)) {
		return math.Inf(1)
	}
	clear(r.weight)
	clear(r.defect)
	for i, node := range r.node {
		r.weight[node] = larger(r.weight[node], math.Abs(c.dual[i]))
	}
	for j := range p.Q {
		sum := 0.0
		rows, values := p.A.Column(j)
		for k, i := range rows {
			sum += values[k] * c.dual[i]
		}
		r.defect[j] = math.Abs(sum)
	}
	defect := r.relativeDefect(p, Infeasible)
	var all, constant descent
	for i, node := range r.node {
		all.add(p.B[i], c.dual[i], r.weight[node])
		if r.norm[node] == 0 {
			constant.add(p.B[i], c.dual[i], r.weight[node])
		}
	}
	return min(all.relative(defect), constant.relative(0))
}

// unboundednessError returns the relative error of x as a direction of unbounded descent.
func (c *Checker) unboundednessError(x []float64) float64 {
	p, r := c.p, &c.ray
	if !usable(x, len(p.Q)) {
		return math.Inf(1)
	}
	clear(c.slack)
	c.subtractAx(x)
	c.multiplyP(x)
	if firstNonFinite(c.slack) >= 0 {
		return math.Inf(1)
	}
	clear(r.weight)
	clear(r.defect)
	for j, xj := range x {
		r.weight[j] = math.Abs(xj)
	}
	at := 0
	for _, cone := range p.Cones {
		for end, step := at+cone.Rows(), cone.groupRows(); at < end; at += step {
			r.defect[r.node[at]] = c.cones.distance(cone, c.slack[at:at+step])
		}
	}
	for j := range p.P.Cols {
		r.defect[len(r.defect)-p.P.Cols+j] = math.Abs(c.px[j])
	}
	defect := r.relativeDefect(p, Unbounded)
	var all, unconstrained descent
	for j, q := range p.Q {
		all.add(q, x[j], r.weight[j])
		if r.norm[j] == 0 {
			unconstrained.add(q, x[j], r.weight[j])
		}
	}
	return min(all.relative(defect), unconstrained.relative(0))
}

// descent accumulates b'z or q'x, which a certificate must make negative.
type descent struct{ sum, size float64 }

func (d *descent) add(cost, value, weight float64) {
	d.sum += cost * value
	d.size += math.Abs(cost) * weight
}

// relative returns defect over the share of the sum that survives cancellation.
func (d *descent) relative(defect float64) float64 {
	if margin := -d.sum / d.size; margin >= leastMargin {
		return nanToInf(defect / margin)
	}
	return math.Inf(1)
}

// relativeDefect returns the largest defect relative to its own terms, which no change of
// units alters. Solvers leave noise on the nodes that take no part in a proof, and noise does
// not cancel, so each defect is discounted by the share of the certificate that it draws on.
// Shares do depend on units: they are taken both as given and with each defect's coefficients
// normalised, and the worse result counts.
func (r *ray) relativeDefect(p *Problem, claim Status) float64 {
	clear(r.term)
	clear(r.norm)
	r.eachCoefficient(p, claim, func(from, to int, a float64) {
		r.term[to] = larger(r.term[to], a*r.weight[from])
		r.norm[from] = larger(r.norm[from], a)
		r.norm[to] = larger(r.norm[to], a)
	})
	asGiven := r.discountedDefect(p, claim)
	r.eachCoefficient(p, claim, func(from, _ int, _ float64) { r.norm[from] = 0 })
	r.eachCoefficient(p, claim, func(from, to int, a float64) {
		r.norm[from] = larger(r.norm[from], a/r.norm[to])
	})
	return max(asGiven, r.discountedDefect(p, claim))
}

func (r *ray) discountedDefect(p *Problem, claim Status) float64 {
	clear(r.support)
	r.eachCoefficient(p, claim, func(from, to int, _ float64) {
		r.support[to] = larger(r.support[to], r.norm[from]*r.weight[from])
	})
	worst, total := 0.0, maxAbs(r.support)
	for node, defect := range r.defect {
		if defect != 0 {
			worst = max(worst, (defect/r.term[node]-roundOff)*(r.support[node]/total))
		}
	}
	return worst
}

// eachCoefficient visits the size of each non-zero coefficient that the claim involves, with
// the node that weighs it and the node whose defect it enters.
func (r *ray) eachCoefficient(p *Problem, claim Status, visit func(from, to int, a float64)) {
	for j := range p.Q {
		rows, values := p.A.Column(j)
		for k, i := range rows {
			from, to := j, r.node[i]
			if claim == Infeasible {
				from, to = to, from
			}
			if values[k] != 0 {
				visit(from, to, math.Abs(values[k]))
			}
		}
	}
	if claim == Infeasible {
		return
	}
	first := len(r.defect) - p.P.Cols
	for j := range p.P.Cols {
		rows, values := p.P.Column(j)
		for k, i := range rows {
			if values[k] != 0 {
				visit(j, first+i, math.Abs(values[k]))
				visit(i, first+j, math.Abs(values[k]))
			}
		}
	}
}
