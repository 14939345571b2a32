package feedback

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func general(m matrix.Dense) blas64.General {
	return blas64.General{Rows: m.Rows(), Cols: m.Cols(), Stride: m.Cols(), Data: m.Data()}
}

// addProduct adds a·b to dst.
func addProduct(dst, a, b matrix.Dense) {
	if len(a.Data()) > 0 && len(b.Data()) > 0 {
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, general(a), general(b), 1, general(dst))
	}
}

// transposeProduct returns a'·b.
func transposeProduct(a, b matrix.Dense) matrix.Dense {
	product := matrix.Zeros(a.Cols(), b.Cols())
	if len(a.Data()) > 0 && len(b.Data()) > 0 {
		blas64.Gemm(blas.Trans, blas.NoTrans, 1, general(a), general(b), 0, general(product))
	}
	return product
}

// rowsOf returns a view of rows from to to−1.
func rowsOf(m matrix.Dense, from, to int) matrix.Dense {
	return matrix.New(to-from, m.Cols(), m.Data()[from*m.Cols():to*m.Cols()])
}

// addBlock adds b to m, with b's first entry at (i, j).
func addBlock(m matrix.Dense, i, j int, b matrix.Dense) {
	for k := range b.Rows() {
		floats.Add(m.Row(i + k)[j:j+b.Cols()], b.Row(k))
	}
}

func inner(a, b matrix.Dense) float64 { return floats.Dot(a.Data(), b.Data()) }
