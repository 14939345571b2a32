package conicfile

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"sort"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/reform"
)

// Write writes p in the format that name's ending selects, as in ReadFile, and compresses it if
// name ends in .gz. The same problem always gives the same bytes. Numbers read back exactly,
// except that those off the diagonal of a matrix, which p holds times √2, may move by one unit
// in the last place.
//
// The file has p's optimal value, and p's variables come first. What a format lacks is restated:
// a quadratic objective by reform.Linear, and in SDPA files equalities and second-order cones by
// reform.LMI. An SDPA file gives Offset and Maximize in comments, which only ReadFile heeds.
//
// Nothing is written if the name or the problem is at fault.
func Write(w io.Writer, name string, p *conic.Problem) error {
	f, err := formatOf(name)
	if err != nil {
		return err
	}
	err = p.Validate()
	if err == nil {
		p, err = reform.Linear(p)
	}
	if err == nil {
		p = f.restate(p)
		err = p.Validate()
	}
	if err != nil {
		return fmt.Errorf("%s: invalid conic problem: %w", name, err)
	}
	finish := func() error { return nil }
	if strings.HasSuffix(strings.ToLower(name), ".gz") {
		compressed := gzip.NewWriter(w)
		w, finish = compressed, compressed.Close
	}
	out := printer{bufio.NewWriterSize(w, 1<<16)}
	f.write(out, p)
	err = out.Flush()
	if err == nil {
		err = finish()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// printer writes text. Flush reports its first error.
type printer struct{ *bufio.Writer }

// entry writes a line of indices and a value.
func (out printer) entry(value float64, indices ...int) {
	line := out.AvailableBuffer()
	for _, index := range indices {
		line = append(strconv.AppendInt(line, int64(index), 10), ' ')
	}
	_, _ = out.Write(append(strconv.AppendFloat(line, value, 'g', -1, 64), '\n'))
}

// element is a non-zero coefficient of b − Ax, in the terms that files use.
type element struct {
	col  int // or constantColumn
	cone int
	// i ≤ j is the position in a matrix. In other cones both are the row.
	i, j  int
	value float64
}

// eachElement visits the constant's elements, and then each variable's.
func eachElement(p *conic.Problem, visit func(element)) {
	starts := make([]int, len(p.Cones)+1)
	for k, cone := range p.Cones {
		starts[k+1] = starts[k] + cone.Rows()
	}
	locate := func(row, col int, value float64) {
		if value == 0 {
			return
		}
		k := sort.SearchInts(starts, row+1) - 1
		i, j := row-starts[k], row-starts[k]
		if p.Cones[k].Kind == conic.Semidefinite {
			j = int((math.Sqrt(8*float64(i)+1) - 1) / 2)
			i -= conic.TriangleIndex(0, j)
			if i != j {
				value = unscaled(value)
			}
		}
		visit(element{col, k, i, j, value})
	}
	for row, b := range p.B {
		locate(row, constantColumn, b)
	}
	for col := range p.Q {
		rows, values := p.A.Column(col)
		for k, row := range rows {
			locate(row, col, -values[k])
		}
	}
}

// unscaled returns packed/√2. Where two neighbouring numbers both pack to it, the one with fewer
// digits is likelier to be the author's.
func unscaled(packed float64) float64 {
	nearest := packed / math.Sqrt2
	for _, other := range [...]float64{math.Nextafter(nearest, 0), math.Nextafter(nearest, 2*nearest)} {
		if other*math.Sqrt2 == packed && (nearest*math.Sqrt2 != packed || digits(other) < digits(nearest)) {
			return other
		}
	}
	return nearest
}

func digits(x float64) int {
	var text [32]byte
	return len(strconv.AppendFloat(text[:0], x, 'e', -1, 64))
}
