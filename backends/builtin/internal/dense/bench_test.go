package dense

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// compare times a routine beside gonum's. Both include restoring work from input.
// Run with -cpu 1, since gonum multiplies in parallel.
func compare(b *testing.B, flops float64, work, input Matrix, ours, gonum func()) {
	for i, run := range []func(){ours, gonum} {
		b.Run(fmt.Sprintf("%dx%d/%s", work.Rows, work.Cols, []string{"dense", "gonum"}[i]), func(b *testing.B) {
			for b.Loop() {
				work.CopyFrom(input)
				run()
			}
			b.ReportMetric(flops*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
		})
	}
}

func cube(n int) float64 { return float64(n) * float64(n) * float64(n) }

func lowerSymmetric(m Matrix) blas64.Symmetric {
	return blas64.Symmetric{Uplo: blas.Lower, N: m.Rows, Stride: m.Stride, Data: m.Data}
}

func BenchmarkGemm(b *testing.B) {
	for _, op := range []string{"NN", "NT", "TN"} {
		b.Run(op, func(b *testing.B) {
			transA, transB := op[0] == 'T', op[1] == 'T'
			for _, n := range []int{4, 10, 30, 100, 500} {
				x, c := newFixture(b).symmetric(n), New(n, n)
				compare(b, 2*cube(n), c, x,
					func() { Gemm(transA, transB, 1, x, x, 1, c) },
					func() {
						blas64.Gemm(gonumFlag(transA), gonumFlag(transB), 1, general(x), general(x), 1, general(c))
					})
			}
		})
	}
}

func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{4, 10, 30, 100, 200, 500, 2000} {
		a := New(n, n)
		compare(b, cube(n)/3, a, newFixture(b).definite(n),
			func() { (Team{}).Cholesky(a) },
			func() { lapack64.Potrf(lowerSymmetric(a)) })
	}
}

func BenchmarkSolveLower(b *testing.B) {
	for _, n := range []int{10, 30, 100, 500} {
		l, x := newFixture(b).definite(n), New(n, n)
		lower := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: n, Stride: n, Data: l.Data}
		compare(b, cube(n), x, l,
			func() { SolveLower(l, false, x) },
			func() { blas64.Trsm(blas.Left, blas.NoTrans, 1, lower, general(x)) })
	}
}

func BenchmarkLQ(b *testing.B) {
	for _, shape := range [][2]int{{30, 100}, {200, 700}, {1000, 2400}} {
		n, m := shape[0], shape[1]
		a, tau, work := New(n, m), make([]float64, n), make([]float64, 64*n)
		var lq LQ
		compare(b, 2*cube(n)*(float64(m)/float64(n)-1.0/3), a, newFixture(b).matrix(n, m),
			func() { lq.Factor(a) },
			func() { lapack64.Gelqf(general(a), tau, work, len(work)) })
	}
}

func benchmarkEigen(b *testing.B, job lapack.EVJob, flopsPerCube float64, ours func(*Eigen, Matrix, []float64)) {
	for _, n := range []int{4, 10, 20, 30, 60, 100, 200, 500} {
		a, values, work := New(n, n), make([]float64, n), make([]float64, 66*n)
		var e Eigen
		compare(b, flopsPerCube*cube(n), a, newFixture(b).symmetric(n),
			func() { ours(&e, a, values) },
			func() { lapack64.Syev(job, lowerSymmetric(a), values, work, len(work)) })
	}
}

func BenchmarkDecompose(b *testing.B) {
	benchmarkEigen(b, lapack.EVCompute, 14.0/3, func(e *Eigen, a Matrix, values []float64) { e.Decompose(a, values) })
}

func BenchmarkSmallest(b *testing.B) {
	benchmarkEigen(b, lapack.EVNone, 4.0/3, func(e *Eigen, a Matrix, _ []float64) { e.Smallest(a) })
}
