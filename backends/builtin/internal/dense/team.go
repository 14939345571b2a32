package dense

import (
	"sync"
	"sync/atomic"
)

// Team runs large operations on up to Threads goroutines, the caller's included.
// Results are bit-identical to those of the serial functions, which is what the
// zero Team runs.
type Team struct{ Threads int }

const (
	// threadWork is the number of multiplications that pays for waking a thread.
	threadWork = 1 << 21
	// taskGrain divides the rows of a task, so that tasks split no strip or band.
	taskGrain = 96
)

// Gemm is the package's Gemm, in parallel.
func (t Team) Gemm(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	t.multiply(&product{transA, transB, false, alpha, beta, &a, &b, &c})
}

// GemmLower is the package's GemmLower, in parallel.
func (t Team) GemmLower(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	t.multiply(&product{transA, transB, true, alpha, beta, &a, &b, &c})
}

// threadsFor returns how many threads a product of the given sizes can keep busy.
func (t Team) threadsFor(m, n, k int) int {
	if t.Threads <= 1 {
		return 1
	}
	return int(min(float64(t.Threads), float64(m)*float64(n)*float64(k)/threadWork))
}

func (t Team) multiply(p *product) {
	if !p.start() {
		return
	}
	m, k := p.a.shape(p.transA)
	n := p.c.Cols
	threads := t.threadsFor(m, n, k)
	if threads <= 1 {
		p.compute(0, m, 0, n)
		return
	}
	j := jobs.Get().(*job)
	j.a, j.b, j.c = *p.a, *p.b, *p.c
	j.product = product{p.transA, p.transB, p.lower, p.alpha, p.beta, &j.a, &j.b, &j.c}
	// Each task packs its own blocks of b, so rows are split only as far as balance needs.
	j.cols = blockPanels * panelCols()
	parts := ceilDiv(4*threads, ceilDiv(n, j.cols))
	j.rows = roundUp(ceilDiv(m, parts), taskGrain)
	j.run(threads)
}

// solveRight is SolveLowerRight for an l of side at most directSide.
func (t Team) solveRight(l, b Matrix) {
	threads := t.threadsFor(b.Rows, l.Rows, l.Rows/2)
	if threads <= 1 {
		solveRightDirect(l, b)
		return
	}
	j := jobs.Get().(*job)
	j.solve, j.a, j.c = true, l, b
	j.rows, j.cols = taskGrain, b.Cols
	j.run(threads)
}

// job is an operation split into independent blocks of its result c. Jobs are
// pooled, with their worker function, because closures would allocate.
type job struct {
	operation
	next   atomic.Int64
	wait   sync.WaitGroup
	worker func()
}

type operation struct {
	solve      bool // c = c a⁻ᵀ instead of the product
	product    product
	a, b, c    Matrix
	rows, cols int // shape of a task
}

var jobs = sync.Pool{New: func() any {
	j := new(job)
	j.worker = func() {
		defer j.wait.Done()
		j.work()
	}
	return j
}}

// run completes j and returns it to the pool.
func (j *job) run(threads int) {
	j.next.Store(0)
	j.wait.Add(threads - 1)
	for range threads - 1 {
		go j.worker()
	}
	j.work()
	j.wait.Wait()
	j.operation = operation{}
	jobs.Put(j)
}

func (j *job) work() {
	down := ceilDiv(j.c.Rows, j.rows)
	for {
		task := int(j.next.Add(1)) - 1
		top, left := task%down*j.rows, task/down*j.cols
		if left >= j.c.Cols {
			return
		}
		rows, cols := min(j.rows, j.c.Rows-top), min(j.cols, j.c.Cols-left)
		if j.solve {
			solveRightDirect(j.a, j.c.Sub(top, left, rows, cols))
		} else {
			j.product.compute(top, top+rows, left, left+cols)
		}
	}
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }
