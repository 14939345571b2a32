package dense

import "testing"

func TestCopiesAndTransposes(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, rows := range sides {
			cols := f.side()
			a, b, c := f.matrix(rows, cols), f.matrix(rows, cols), f.matrix(cols, rows)
			b.CopyFrom(a)
			f.near("CopyFrom", b, a, 0)
			b.Zero()
			f.near("Zero", b, New(rows, cols), 0)
			c.TransposeFrom(a)
			f.near("TransposeFrom", c, build(cols, rows, func(i, j int) float64 { return a.At(j, i) }), 0)

			want := f.symmetric(rows)
			got := f.lowerOf(want)
			got.MirrorLower()
			f.near("MirrorLower", got, want, 0)
		}
	})
}

func TestSubSharesStorage(t *testing.T) {
	a := New(3, 4)
	block := a.Sub(1, 2, 2, 2)
	block.Row(1)[0] = 7
	if a.At(2, 2) != 7 {
		t.Errorf("writing through Sub gave %v", a.Data)
	}
	empty := a.Sub(1, 4, 2, 0)
	if row := empty.Row(1); len(row) != 0 {
		t.Errorf("a row without columns is %v", row)
	}
}

func TestMisfitsNeverReachTheKernels(t *testing.T) {
	square, wide, x := New(9, 9), New(9, 10), make([]float64, 9)
	short := Matrix{9, 9, 9, make([]float64, 80)}
	for name, call := range map[string]func(){
		"Dot":             func() { Dot(x, x[:8]) },
		"Axpy":            func() { Axpy(1, x, x[:8]) },
		"Gemv":            func() { Gemv(false, 1, wide, x, 0, x) },
		"Gemm":            func() { Gemm(false, false, 1, wide, square, 0, square) },
		"Gemm storage":    func() { Gemm(false, false, 1, square, square, 0, short) },
		"GemmLower":       func() { GemmLower(false, false, 1, square, wide, 0, wide) },
		"TransposeFrom":   func() { square.TransposeFrom(short) },
		"Cholesky":        func() { (Team{}).Cholesky(short) },
		"SolveLowerVec":   func() { SolveLowerVec(square, false, x[:8]) },
		"SolveLower":      func() { SolveLower(square, false, short) },
		"SolveLowerRight": func() { SolveLowerRight(square, wide) },
		"Factor":          func() { new(LQ).Factor(New(3, 2)) },
		"Decompose":       func() { new(Eigen).Decompose(square, x[:8]) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if got := recover(); got != "dense: shapes do not fit" {
					t.Errorf("recovered %v", got)
				}
			}()
			call()
		})
	}
}

func TestPackLower(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for n := range 35 {
			a, back, packed := f.symmetric(n), f.matrix(n, n), f.vector(n*(n+1)/2)
			lower := f.lowerOf(a)
			lower.PackLower(packed, 2)
			f.near("PackLower",
				build(n, n, func(i, j int) float64 { return packed[max(i, j)*(max(i, j)+1)/2+min(i, j)] / 2 }), a, 0)
			back.UnpackLower(packed, 0.5)
			back.MirrorLower()
			f.near("UnpackLower", back, a, 0)
		}
	})
}
