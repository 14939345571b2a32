package sampling

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const (
	// pieces is the number of parts of a sample that bound a source each by itself. One ball for the whole sample
	// bounds the mean of |response| by its root mean square, and the gap falls with the square of this number.
	pieces = 4
	// mostRefined bounds the entries of a d that is split so, since the sums' work grows with them.
	mostRefined = 64
)

// inPieces returns the entries [mean; deviation; read] of a source, from a unit ball of such entries for each piece
// of the sample. The deviation's entries move the state's mean through effect, and b holds the mean's columns.
func (f *flow) inPieces(b, effect matrix.Dense, read int) (matrix.Dense, sums.Balls) {
	n, length := f.a.Rows(), f.period/pieces
	none := matrix.Zeros(2*n, 0)
	integrals := lti.Plant{
		A: matrix.HStack(matrix.VStack(f.a, matrix.Identity(n)), matrix.Zeros(2*n, n)), Bp: none, Bd: none,
		Bu: matrix.VStack(b, matrix.Zeros(n, b.Cols())),
	}.Sample(length)
	step, whole := integrals.A.Slice(0, n, 0, n), integrals.Bu.SliceRows(0, n)

	// Over each piece, Φ(t)·b has a mean and a deviation. They follow from the last piece's, as Φ(h+t) = Φ(h) +
	// e^{Ah}·Φ(t).
	means, deviations := []matrix.Dense{integrals.Bu.SliceRows(n, 2*n).Scale(1 / length)},
		[]matrix.Dense{newFlow(f.a, length).effect(b)}
	overall := means[0].Scale(1.0 / pieces)
	for j := 1; j < pieces; j++ {
		means, deviations = append(means, whole.Add(step.Mul(means[j-1]))),
			append(deviations, step.Mul(deviations[j-1]))
		overall = overall.Add(means[j].Scale(1.0 / pieces))
	}
	coordinates, parts := leftInverse(effect), make([]matrix.Dense, pieces)
	for j := range parts {
		shift := coordinates.Mul(matrix.HStack(means[j].Sub(overall), deviations[j]))
		own := matrix.VStack(matrix.Selectors(b.Cols(), deviations[j].Cols())[0], shift)
		parts[j] = matrix.BlockDiag(own, matrix.Identity(read)).Scale(inflation / pieces)
	}
	return matrix.HStack(parts...), slices.Repeat(sums.Balls{parts[0].Cols()}, pieces)
}

// leftInverse returns one of a matrix with independent columns, whatever the units of its rows.
func leftInverse(m matrix.Dense) matrix.Dense {
	even := matrix.Identity(m.Rows())
	for i := range m.Rows() {
		even.Set(i, i, 1/cmp.Or(floats.Norm(m.Row(i), 2), 1))
	}
	left, values, right := even.Mul(m).SVD()
	for k, v := range values {
		values[k] = 1 / v
	}
	return right.Mul(matrix.Diagonal(values...)).Mul(left.T()).Mul(even)
}
