package reduce

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

const (
	// cancelled is the share of its terms below which a sum counts as zero.
	cancelled = 1e-13
	// pivotShare is the least size of a pivot, relative to the largest candidate.
	pivotShare = 0.5
	// maxFill bounds the coefficients that elimination may add to a problem.
	maxFill = 1 << 24
)

// sweeps gives, for each pass over the vectors, the least share of one that must remain for it
// to become a pivot. Taking the clearly independent ones first keeps round-off small enough to
// tell the dependent ones, which fail the last pass.
var sweeps = [...]float64{0.3, 0.1, 1e-2, 1e-4, 1e-7, 1e-11}

// echelon is a sparse LU factorisation that grows by one vector at a time.
type echelon struct {
	// uses counts, for each index that may be a pivot, the vectors to come that hold it. Later indices
	// are carried along, as a right-hand side is.
	uses   []int
	pivots []pivot
	owner  []int // the pivot at each index, counting from 1
	fill   int

	// Scratch for reduce.
	sum, size []float64
	touched   []int
	pending   []int // pivots to apply, in order
}

// pivot is a vector less the multiples of earlier pivots that clear their indices.
type pivot struct {
	term
	rest      []term
	multiples []term
	source    int
}

// newEchelon returns an empty echelon for vectors that have one index more than uses.
func newEchelon(uses []int) *echelon {
	n := len(uses) + 1
	return &echelon{uses: uses, owner: make([]int, n), sum: make([]float64, n), size: make([]float64, n)}
}

// reduce splits v into multiples of the pivots and a remainder that is zero at their indices.
func (e *echelon) reduce(v []term) (multiples, remainder []term) {
	e.accumulate(1, v)
	for len(e.pending) > 0 {
		k := e.pending[0]
		e.pending = e.pending[1:]
		if p := &e.pivots[k]; e.significant(p.index) {
			multiple := e.sum[p.index] / p.value
			multiples = append(multiples, term{k, multiple})
			e.accumulate(-multiple, p.rest)
		}
	}
	for _, i := range e.touched {
		if e.owner[i] == 0 && e.significant(i) {
			remainder = append(remainder, term{i, e.sum[i]})
		}
		e.sum[i], e.size[i] = 0, 0
	}
	e.touched = e.touched[:0]
	return multiples, remainder
}

func (e *echelon) significant(i int) bool { return !(math.Abs(e.sum[i]) < cancelled*e.size[i]) }

func (e *echelon) accumulate(scale float64, v []term) {
	for _, t := range v {
		x := scale * t.value
		if e.size[t.index] == 0 && x != 0 {
			e.touched = append(e.touched, t.index)
			if k := e.owner[t.index] - 1; k >= 0 {
				at, _ := slices.BinarySearch(e.pending, k)
				e.pending = slices.Insert(e.pending, at, k)
			}
		}
		e.sum[t.index] += x
		e.size[t.index] += math.Abs(x)
	}
}

// span makes pivots of a basis among the vectors at sources, and returns the other sources.
func (e *echelon) span(ctx context.Context, vectors [][]term, sources []int) (dependent []int, err error) {
	for _, share := range sweeps {
		dependent = nil
		for _, source := range sources {
			if !e.add(source, vectors[source], share) {
				dependent = append(dependent, source)
			}
			if err := e.interrupted(ctx); err != nil {
				return nil, err
			}
		}
		sources = dependent
	}
	return dependent, nil
}

func (e *echelon) interrupted(ctx context.Context) error {
	if e.fill > maxFill {
		return fmt.Errorf("%w: eliminating its equalities and dependent variables takes over %d coefficients; "+
			"use another backend", driver.ErrUnsupported, maxFill)
	}
	return ctx.Err()
}

// add makes a pivot of v under the name source, if more than a share of v remains.
func (e *echelon) add(source int, v []term, share float64) bool {
	multiples, rest := e.reduce(v)
	largest := e.largest(rest)
	if !(largest > share*e.largest(v)) {
		return false
	}
	for _, t := range v {
		if t.index < len(e.uses) {
			e.uses[t.index]--
		}
	}
	e.fill += len(multiples) + len(rest) - len(v)
	best := -1
	for k, t := range rest {
		if t.index < len(e.uses) && math.Abs(t.value) >= pivotShare*largest && (best < 0 || e.better(t, rest[best])) {
			best = k
		}
	}
	chosen := rest[best]
	e.pivots = append(e.pivots, pivot{chosen, slices.Delete(rest, best, best+1), multiples, source})
	e.owner[chosen.index] = len(e.pivots)
	return true
}

// better prefers the pivot that causes less fill, and then the larger.
func (e *echelon) better(a, b term) bool {
	if e.uses[a.index] != e.uses[b.index] {
		return e.uses[a.index] < e.uses[b.index]
	}
	return math.Abs(a.value) > math.Abs(b.value)
}

func (e *echelon) largest(v []term) float64 {
	largest := 0.0
	for _, t := range v {
		if t.index < len(e.uses) {
			largest = max(largest, math.Abs(t.value))
		}
	}
	return largest
}

// subtract restates multiples of the pivots as multiples of the vectors added, and subtracts
// each from weights at its source. Those weights must be zero before.
func (e *echelon) subtract(weights []float64, multiples []term) {
	last := -1
	for _, t := range multiples {
		weights[e.pivots[t.index].source], last = -t.value, t.index
	}
	for _, p := range slices.Backward(e.pivots[:last+1]) {
		if weight := weights[p.source]; weight != 0 {
			for _, t := range p.multiples {
				weights[e.pivots[t.index].source] -= weight * t.value
			}
		}
	}
}

// complete sets x at the pivots' indices, so that it is orthogonal to every vector added.
func (e *echelon) complete(x []float64) {
	for _, p := range slices.Backward(e.pivots) {
		sum := 0.0
		for _, t := range p.rest {
			sum -= t.value * x[t.index]
		}
		x[p.index] = sum / p.value
	}
}

// relation returns weights under which the vectors sum to zero and cost·weights is negative,
// if one of the dependent vectors gives such weights.
func (e *echelon) relation(ctx context.Context, vectors [][]term, dependent []int, cost []float64) ([]float64, error) {
	weights := make([]float64, len(cost))
	for _, source := range dependent {
		multiples, _ := e.reduce(vectors[source])
		if len(multiples) == 0 && cost[source] == 0 {
			continue
		}
		clear(weights)
		weights[source] = 1
		e.subtract(weights, multiples)
		if descends(cost, weights) {
			return weights, nil
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// descends reports whether cost·direction is more than round-off, and if so turns direction
// round where needed to make it negative.
func descends(cost, direction []float64) bool {
	var sum, costs, weights float64
	for i, d := range direction {
		if d != 0 {
			sum += cost[i] * d
			costs, weights = max(costs, math.Abs(cost[i])), max(weights, math.Abs(d))
		}
	}
	if !(math.Abs(sum) > negligible*costs*weights) {
		return false
	}
	if sum > 0 {
		for i := range direction {
			direction[i] = 0 - direction[i]
		}
	}
	return true
}
