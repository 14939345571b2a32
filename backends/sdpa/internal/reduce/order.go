package reduce

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// maxOrderingWork bounds rows × columns² for the dense factorisation, to about a second.
const maxOrderingWork = 1e9

// bestFirst returns the sources in the order of a pivoted QR factorisation of their vectors, if
// that is affordable. In another order, each vector can be clearly independent of the earlier
// ones and the basis still be too ill-conditioned for a solver's normal equations.
func bestFirst(vectors [][]term, sources []int) []int {
	place := map[int]int{}
	for _, source := range sources {
		for _, t := range vectors[source] {
			if _, seen := place[t.index]; !seen {
				place[t.index] = len(place)
			}
		}
	}
	m, n := len(place), len(sources)
	if m == 0 || float64(m)*float64(n)*float64(n) > maxOrderingWork {
		return sources
	}
	a := blas64.General{Rows: m, Cols: n, Stride: n, Data: make([]float64, m*n)}
	order := make([]int, n)
	for k, source := range sources {
		norm := 0.0
		for _, t := range vectors[source] {
			norm = math.Hypot(norm, t.value)
		}
		for _, t := range vectors[source] {
			a.Data[place[t.index]*n+k] = t.value / norm
		}
		order[k] = -1
	}
	work := make([]float64, 3*n+1)
	lapack64.Geqp3(a, order, make([]float64, min(m, n)), work, len(work))
	for k := range order {
		order[k] = sources[order[k]]
	}
	return order
}
