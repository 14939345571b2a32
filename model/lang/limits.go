package lang

// MaxSourceBytes is the length of the longest source that Parse accepts.
const MaxSourceBytes = 4 << 20

const (
	maxNesting    = 200   // of brackets, signs and blocks
	maxChain      = 10000 // of operators applied one to the result of another
	maxName       = 63
	maxParameters = 1000
	maxWarnings   = 100
	maxEntries    = 1 << 22 // of one matrix
	maxUnknowns   = 1 << 18
	maxIterations = 1_000_000 // of all loops together

	// maxWork bounds the time and memory of a run and of compiling its model. The unit is
	// one number stored; the other prices are in proportion.
	maxWork      = 1e8
	workPerStep  = 8
	workPerNode  = 100
	workPerFlop  = 1.0 / 32
	mostFactored = 1 << 13 // rows in the middle of an LMI's congruences that are paid for
)

// spend counts work against the limit before it is done.
func (r *runner) spend(work float64) {
	r.left -= work
	if r.left < 0 {
		r.fail("the file needs too much time or memory at this point; use smaller matrices, " +
			"or whole matrices in place of loops")
	}
}

// reserve counts a matrix against the limits before it is made.
func (r *runner) reserve(rows, cols int) {
	if max(rows, cols) > maxEntries || rows*cols > maxEntries {
		r.fail("a %d×%d matrix is too large; the limit is %d entries", rows, cols, maxEntries)
	}
	r.spend(float64(rows*cols + max(rows, cols)))
}

// addUnknowns counts more unknowns, for each of which every LMI keeps a record.
func (r *runner) addUnknowns(n int) {
	r.unknowns += n
	if r.unknowns > maxUnknowns {
		r.fail("the variables have more than %d unknown entries", maxUnknowns)
	}
	r.spend(float64(n * r.lmis))
}

// addLMI counts an LMI on v.
func (r *runner) addLMI(v *value) {
	r.lmis++
	side, inner := float64(v.rows), min(v.inner, mostFactored)
	r.spend(float64(r.unknowns) + inner*inner + v.terms + side*side*side*workPerFlop)
}

// bulk bounds what compiling an expression takes.
type bulk struct {
	terms float64 // the coefficients in all entries
	width float64 // the most in one entry
	inner float64 // the rows in the middles of the congruences among its summands
}

func (b bulk) plus(c bulk) bulk { return bulk{b.terms + c.terms, b.width + c.width, b.inner + c.inner} }

// spread returns the bulk once each entry enters at most copies entries, each of which draws
// on at most sources entries.
func (b bulk) spread(copies, sources int) bulk {
	return bulk{terms: b.terms * float64(copies), width: b.width * float64(sources)}
}

// addEigenvalueBound counts the unknown and the LMI that bound an extreme eigenvalue of v.
func (r *runner) addEigenvalueBound(v *value) {
	r.addUnknowns(1)
	r.spend(8*workPerNode + 4*(v.terms+float64(v.count())))
	r.addLMI(v)
}

// addMeanBound counts what bounds a geometric mean: a small cone for each factor, and for a matrix,
// a triangle of unknowns in an LMI of twice its side.
func (r *runner) addMeanBound(v *value) {
	n := max(v.rows, v.cols)
	r.addUnknowns(n)
	r.spend(float64(n)*16*workPerNode + 4*v.terms)
	if v.isVector() {
		return
	}
	r.addUnknowns(n * (n + 1) / 2)
	r.reserve(2*n, 2*n)
	r.spend(4 * (v.terms + 4*float64(v.count())))
	r.addLMI(&value{rows: 2 * n, bulk: v.bulk})
}
