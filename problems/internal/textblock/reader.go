package textblock

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/conform"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// reader reads the names that a script defined, and keeps the first mistake. A method's argument
// meaning says what the name stands for, in messages.
type reader struct {
	names *lang.Bindings
	// start is where a name that is missing is blamed.
	start place
	err   error
}

// has reports whether the script assigned a name, or declared it.
func (r *reader) has(name string) bool {
	_, affine := r.names.Expr(name)
	// No name is empty, so that position is the one of every name that is not defined.
	return affine || r.names.Position(name) != r.names.Position("")
}

// failf records a mistake at the place that defines a name.
func (r *reader) failf(name, format string, args ...any) {
	if r.err != nil {
		return
	}
	at := r.start.String()
	if r.has(name) {
		at = r.names.Position(name)
	}
	r.err = fmt.Errorf("%s: %s", at, fmt.Sprintf(format, args...))
}

func (r *reader) require(name, meaning string) {
	if !r.has(name) {
		r.failf(name, "%s is not defined; set it to %s", name, meaning)
	}
}

func (r *reader) constant(name, meaning string) matrix.Dense {
	v, ok := r.names.Constant(name)
	if !ok {
		r.require(name, meaning)
		r.failf(name, "%s has variables, but is %s and must be constant", name, meaning)
	}
	return v
}

func (r *reader) number(name, meaning string) float64 {
	v := r.constant(name, meaning)
	if len(v.Data()) != 1 {
		r.failf(name, "%s is %d×%d, but is %s and must be one number", name, v.Rows(), v.Cols(), meaning)
		return 0
	}
	return v.At(0, 0)
}

func (r *reader) count(name, meaning string) int {
	v := r.number(name, meaning)
	if v != math.Trunc(v) || math.Abs(v) > math.MaxInt32 {
		r.failf(name, "%s is %g, but is %s and must be a small whole number", name, v, meaning)
		return 0
	}
	return int(v)
}

// column reads a finite vector whose length is set by the given key.
func (r *reader) column(name, meaning string, length int, key string) matrix.Dense {
	v := r.constant(name, meaning)
	if len(v.Data()) != length || min(v.Dims()) > 1 {
		r.failf(name, "%s is %d×%d, but must be a vector of length %d, which is %s",
			name, v.Rows(), v.Cols(), length, key)
	}
	if !v.Finite() {
		r.failf(name, "%s is not finite; guard against division by zero and overflow", name)
	}
	return matrix.Column(v.Data()...)
}

func (r *reader) weight(name, meaning string) model.Expr {
	e, ok := r.names.Expr(name)
	if !ok {
		r.require(name, meaning)
		r.failf(name, "%s must be affine in the variables; bound its norms by new variables, and use those", name)
	}
	return e
}

// filter reads a static filter if only D is defined, and otherwise needs all four matrices.
func (r *reader) filter() lti.System {
	f := lti.Static(r.constant(conform.D, "the filter's matrix from [q; p] to s"))
	parts := []string{conform.A, conform.B, conform.C}
	for _, defined := range parts {
		for _, other := range parts {
			if r.has(defined) && !r.has(other) {
				r.failf(defined, "%s is not defined, but %s is; a filter with a state needs A, B and C, "+
					"and a static one must not use these names", other, defined)
			}
		}
	}
	if !r.has(conform.A) {
		return f
	}
	const meaning = "a matrix of the filter"
	a, b, c := r.constant(conform.A, meaning), r.constant(conform.B, meaning), r.constant(conform.C, meaning)
	if len(a.Data())+len(b.Data())+len(c.Data()) > 0 {
		f.A, f.B, f.C = a, b, c
	}
	return f
}
