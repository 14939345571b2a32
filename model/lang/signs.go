package lang

import (
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// warning is a message about a place in the script that is no mistake.
type warning struct {
	at   span
	text string
}

// Warnings lists the places that may not mean what their writer meant, as "file:line:column: message".
func (b *Bindings) Warnings() []string {
	var texts []string
	for _, w := range b.warnings {
		texts = append(texts, w.text)
	}
	return texts
}

// canWarn reports whether a place has no warning yet, and there is room for one.
func (b *Bindings) canWarn(at span) bool {
	return len(b.warnings) < maxWarnings && !slices.ContainsFunc(b.warnings, func(w warning) bool { return w.at == at })
}

func (b *Bindings) warn(at span, format string, args ...any) {
	if b.canWarn(at) {
		b.warnings = append(b.warnings, warning{at, b.script.errorAt(at, fmt.Sprintf(format, args...)).Error()})
	}
}

// meansSemidefinite decides how to read a comparison. It warns if <= or >= goes entry by entry where
// a user of YALMIP, or of CVX's sdp mode, would expect an LMI.
func (r *runner) meansSemidefinite(operator token, small, large side, strict bool) bool {
	if operator.text != "<=" && operator.text != ">=" {
		return operator.text != "=="
	}
	n := max(small.rows, large.rows)
	fits := func(s side) bool { return s.isScalar() || s.rows == n && s.cols == n }
	if n < 2 || !fits(small) || !fits(large) || !r.sdp && !r.canWarn(r.at) {
		return false
	}
	symmetric := r.isSymmetric(small.value) && r.isSymmetric(large.value)
	switch {
	case r.sdp && symmetric:
		return true
	case r.sdp:
		r.warn(r.at, "%s compares entry by entry in spite of sdp, as a side is not a symmetric affine matrix; "+
			"for an LMI, write both triangles alike and declare its variables symmetric, "+
			"or else compare columns, as in X(:) %s Y(:)", r.excerpt(r.at), operator.text)
	case symmetric && (strict || !r.isDiagonal(small.value) || !r.isDiagonal(large.value)):
		r.warn(r.at, "%[1]s compares symmetric matrices entry by entry; for semidefinite, write %[2]c%[2]c "+
			"or put a line sdp before it; to keep the entries, compare columns, as in X(:) %[3]s Y(:)",
			r.excerpt(r.at), operator.text[0], operator.text)
	}
	return false
}

// isSymmetric reports whether a value can be a side of an LMI.
func (r *runner) isSymmetric(v *value) bool {
	return v.curvature() == affine && r.model.IsSymmetric(v.operand())
}

// isDiagonal reports whether a small symmetric value is zero off its diagonal, where the two readings agree.
// Only such a matrix stays symmetric when each row gets a factor of its own.
func (r *runner) isDiagonal(v *value) bool {
	const mostRows = 100
	if v.isScalar() || v.rows > mostRows {
		return v.isZero()
	}
	factors := make([]float64, v.rows)
	for i := range factors {
		factors[i] = float64(i)
	}
	return r.model.IsSymmetric(model.Mul(matrix.Diagonal(factors...), v.operand()))
}
