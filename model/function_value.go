package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// domainTolerance is how far outside the domain of GeoMean a solver's point may lie, and have the
// value zero. Constraints never hold at such a point.
const domainTolerance = 1e-6

// apply returns the value of a function, or if the evaluator is absolute, the magnitude behind it.
func (e *evaluator) apply(n *node) float64 {
	if !e.absolute {
		return n.valueAt(e.value(n.args[0]), domainTolerance)
	}
	size := e.value(n.args[0])
	if n.function == lambdaMax || n.function == lambdaMin {
		return floats.Sum(size.Data())
	}
	a := e.signed.value(n.args[0])
	condition := n.condition(a, size)
	// Beyond this, round-off may reach the edge of the domain, where the slope has no bound.
	if math.IsNaN(condition) || condition*perRounding*(n.roundings+spareRoundings) > 0.25 {
		return math.Inf(1)
	}
	logSum, logSize := logs(n.pivots(a))
	if n.function == logDet {
		return logSize + float64(a.Rows())*condition
	}
	return math.Exp(logSum/float64(max(a.Dims()))) * (logSize + condition)
}

// valueAt returns a function's value for a value of its argument. It is −Inf outside the domain.
func (n *node) valueAt(a matrix.Dense, tolerance float64) float64 {
	switch {
	case !a.Finite():
		return math.NaN()
	case n.function == lambdaMax:
		return 0 - a.Sym().Scale(-1).MinEigenvalue()
	case n.function == lambdaMin:
		return a.Sym().MinEigenvalue()
	}
	pivots := n.pivots(a)
	logSum, _ := logs(pivots)
	switch {
	case pivots != nil && n.function == logDet:
		return logSum
	case pivots != nil:
		return math.Exp(logSum / float64(len(pivots)))
	case n.function == logDet:
		return math.Inf(-1)
	}
	least := slices.Min(a.Data())
	if !n.ofEntries() {
		least = a.Sym().MinEigenvalue()
	}
	if least < -tolerance*max(1, a.MaxAbs())-spareRoundings*perRounding*a.MaxAbs() {
		return math.Inf(-1)
	}
	return 0
}

// pivots returns positive numbers whose product is that of a vector's entries, or a matrix's
// determinant. It returns nil unless the entries are positive, or the matrix is positive definite.
func (n *node) pivots(a matrix.Dense) []float64 {
	if n.ofEntries() {
		if slices.Min(a.Data()) > 0 {
			return a.Data()
		}
		return nil
	}
	factor, err := a.Sym().Cholesky()
	if err != nil {
		return nil
	}
	pivots := make([]float64, a.Rows())
	for i := range pivots {
		pivots[i] = factor.At(i, i) * factor.At(i, i)
	}
	return pivots
}

// logs returns the sum of the logarithms, and the sum of their magnitudes.
func logs(numbers []float64) (sum, size float64) {
	for _, x := range numbers {
		sum, size = sum+math.Log(x), size+math.Abs(math.Log(x))
	}
	return sum, size
}

// condition bounds the relative change of an entry or eigenvalue of a, for each unit of error relative
// to the magnitudes behind it. A matrix is scaled to a unit diagonal. It is +Inf unless a is positive.
func (n *node) condition(a, size matrix.Dense) float64 {
	if n.pivots(a) == nil {
		return math.Inf(1)
	}
	if n.ofEntries() {
		return slices.Max(floats.DivTo(make([]float64, len(a.Data())), size.Data(), a.Data()))
	}
	scaled, total := a.Sym(), 0.0
	for i := range a.Rows() {
		for j := range a.Cols() {
			unit := math.Sqrt(a.At(i, i)) * math.Sqrt(a.At(j, j))
			scaled.Set(i, j, scaled.At(i, j)/unit)
			total += size.At(i, j) / unit
		}
	}
	return total / max(0, scaled.MinEigenvalue())
}
