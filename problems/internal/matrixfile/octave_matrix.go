package matrixfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// The types of real matrices in Octave's text format, by how their entries are written.
var (
	octaveFull     = regexp.MustCompile(`^(((float|bool|u?int\d+) )?(matrix|scalar)|bool)$`)
	octaveDiagonal = regexp.MustCompile(`^(float )?diagonal matrix$`)
	octaveSparse   = regexp.MustCompile(`^sparse (bool )?matrix$`)
)

var errHeaders = errors.New("does not have the entries that its headers declare; save it again")

func (v octaveVariable) matrix() (matrix.Dense, error) {
	sparse, diagonal := octaveSparse.MatchString(v.kind), octaveDiagonal.MatchString(v.kind)
	switch {
	case v.kind == "scalar struct":
		return matrix.Dense{}, fmt.Errorf(`is a struct; choose a field, as in variable = "%s.A"`, v.name)
	case !sparse && !diagonal && !octaveFull.MatchString(v.kind):
		return matrix.Dense{}, fmt.Errorf("has the type %.40q; save a real matrix, as after A = full([A])", v.kind)
	}
	values, err := v.numbers()
	if err != nil {
		return matrix.Dense{}, err
	}
	rows, hasRows := v.size("rows")
	cols, hasCols := v.size("columns")
	dimensions, byColumn := v.size("ndims")
	switch {
	case byColumn && dimensions != 2:
		return matrix.Dense{}, fmt.Errorf("has %d dimensions; save one page of it, such as A(:, :, 1)", dimensions)
	case byColumn && len(values) >= 2 && within(values[0], 0, math.MaxInt32) && within(values[1], 0, math.MaxInt32):
		rows, cols, values = int(values[0]), int(values[1]), values[2:]
	case !strings.HasSuffix(v.kind, "matrix"):
		rows, cols = 1, 1
	case !hasRows || !hasCols:
		return matrix.Dense{}, errHeaders
	}
	switch {
	case int64(rows)*int64(cols) > maxEntries:
		return matrix.Dense{}, errTooMany
	case rows*cols == 0 && len(values) == 0:
		return matrix.Dense{}, nil
	case sparse:
		return v.fromTriplets(rows, cols, values)
	case diagonal && len(values) == min(rows, cols):
		full := make([]float64, rows*cols)
		for i, value := range values {
			full[i*cols+i] = value
		}
		return matrix.New(rows, cols, full), nil
	case diagonal || len(values) != rows*cols:
		return matrix.Dense{}, errHeaders
	case byColumn:
		return matrix.New(cols, rows, values).T(), nil
	}
	return matrix.New(rows, cols, values), nil
}

// numbers returns all that the variable holds outside its headers.
func (v octaveVariable) numbers() ([]float64, error) {
	var values []float64
	line := v.line - 1
	for text := range strings.Lines(v.body) {
		line++
		if strings.HasPrefix(text, "#") || strings.HasPrefix(text, "%") {
			continue
		}
		for word := range strings.FieldsSeq(text) {
			value, ok := parseNumber(word)
			switch {
			case !ok || strings.Contains(word, ","):
				return nil, fmt.Errorf("has %.40q on line %d; every entry must be a finite number", word, line)
			case len(values) == maxCells:
				return nil, errTooMany
			}
			values = append(values, value)
		}
	}
	return values, nil
}

// fromTriplets reads each entry's row, column and value. The indices count from 1.
func (v octaveVariable) fromTriplets(rows, cols int, values []float64) (matrix.Dense, error) {
	count, declared := v.size("nnz")
	if !declared || int64(len(values)) != 3*int64(count) {
		return matrix.Dense{}, errHeaders
	}
	full := make([]float64, rows*cols)
	for k := range count {
		i, j := values[3*k], values[3*k+1]
		if !within(i, 1, rows) || !within(j, 1, cols) {
			return matrix.Dense{}, fmt.Errorf("is %d×%d, but has an entry at (%g, %g); save it again", rows, cols, i, j)
		}
		at := (int(i)-1)*cols + int(j) - 1
		if full[at] != 0 {
			return matrix.Dense{}, fmt.Errorf("has two entries at (%g, %g); keep one", i, j)
		}
		full[at] = values[3*k+2]
	}
	return matrix.New(rows, cols, full), nil
}

// within reports whether x is a whole number from low to high.
func within(x float64, low, high int) bool {
	return float64(low) <= x && x <= float64(high) && x == math.Trunc(x)
}
