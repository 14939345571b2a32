package dense

import "os"

// kernelLevel is an instruction set for the inner loops.
type kernelLevel uint8

const (
	portable kernelLevel = iota
	avx2
	avx512
)

var level = min(supportedLevel(), levelCap(os.Getenv("IQCMPC_KERNELS")))

func levelCap(name string) kernelLevel {
	switch name {
	case "portable":
		return portable
	case "avx2":
		return avx2
	}
	return avx512
}

const (
	lineFloats = 8 // entries in a cache line, and in the widest vector
	stripRows  = 6 // rows that the matrix kernels hold in registers
)

// panelCols is the number of columns that the product kernel holds in registers.
func panelCols() int {
	if level == avx512 {
		return 16
	}
	return 8
}

// strip describes c = alpha*a*b + beta*c for 1 to stripRows rows and depth ≥ 1.
// Entry (i, p) of a is a[i*aRow+p*aCol]. The columns of b come in panels of
// w = panelCols(), and entry (p, j) is b[p*bRow+j/w*bPanel+j%w], which covers
// both plain (bPanel = w) and packed (bRow = w) storage.
type strip struct {
	rows, cols, depth int
	alpha, beta       float64
	a, b, c           []float64
	aRow, aCol        int
	bRow, bPanel      int
	cRow              int
}

// triangle is a small lower triangular matrix with its diagonal inverted.
type triangle [stripRows][stripRows]float64

// lowerRows is a lower triangle whose row i + 1 begins step + i*growth entries after row i.
type lowerRows struct {
	data         []float64
	step, growth int
}
