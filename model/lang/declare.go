package lang

import "github.com/iqcmpc/iqcmpc/model"

// declare adds a variable. Inside a loop, each pass adds a fresh one.
func (r *runner) declare(s *statement) {
	if old, taken := r.names[s.name]; taken && old.at != s.span {
		if old.at == (span{}) {
			r.fail("%s is predefined; give the variable another name", s.name)
		}
		r.fail("%s is already defined on line %d; give the variable another name", s.name, r.line(old.at))
	}
	rows, cols := 1, 1
	for k, size := range s.args {
		cols = r.length(r.eval(size))
		if k == 0 {
			rows = cols
		}
	}
	if s.word == "vector" {
		cols = 1
	} else if s.word != "matrix" && rows != cols {
		r.fail("a %s variable is square, not %d×%d", s.word, rows, cols)
	}
	r.reserve(rows, cols)
	name := r.unique(s.name)
	var v *value
	switch s.word {
	case "symmetric", "semidefinite":
		r.addUnknowns(rows * (rows + 1) / 2)
		v = r.varying(r.model.Symmetric(name, rows), affine, bulk{terms: float64(rows * rows), width: 1})
	case "diagonal":
		v = r.diagonalMatrix(r.unknown(name, rows, 1))
	case "skew":
		v = r.skew(r.unknown(name, rows*(rows-1)/2, 1), rows)
	default:
		v = r.unknown(name, rows, cols)
	}
	r.names[s.name] = binding{value: v, at: s.span, declared: true}
	r.variables = append(r.variables, variable{name, v.expr})
	if s.word == "semidefinite" {
		r.addLMI(v)
		name += " semidefinite"
		r.constraints[name] = stated{at: s.span}
		r.model.Require(name, model.Semidefinite(v.expr))
	}
}

// unknown adds a variable with no structure to the model.
func (r *runner) unknown(name string, rows, cols int) *value {
	r.addUnknowns(rows * cols)
	return r.varying(r.model.Matrix(name, rows, cols), affine, bulk{terms: float64(rows * cols), width: 1})
}

// skew returns the skew-symmetric matrix with the given entries above its diagonal, column by column.
func (r *runner) skew(entries *value, n int) *value {
	columns := make([]*value, n)
	for j := range columns {
		columns[j] = r.stack(below, r.slice(entries, j*(j-1)/2, j*(j+1)/2, 0, 1), r.filled(n-j, 1, 0))
	}
	upper := r.stack(beside, columns...)
	return r.add(upper, -1, r.transpose(upper))
}
