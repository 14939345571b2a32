package tree

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// Matrix reads a finite matrix from an array of rows, a MATLAB-style string, a number or a file.
// A flat array of numbers comes back as a row. A matrix without entries is 0×0.
func (n Node) Matrix() (matrix.Dense, bool) {
	return n.MatrixFor(func(int, int) bool { return true })
}

// MatrixFor is Matrix for a caller that knows which shapes fit. That decides between the two
// readings of a CSV file with lines such as 1,5. The caller must still check the shape.
func (n Node) MatrixFor(fits func(rows, cols int) bool) (matrix.Dense, bool) {
	if !n.given {
		return matrix.Dense{}, false
	}
	if source, named := n.source(); named {
		return n.fromFile(source, fits)
	}
	m, err := toMatrix(n.value)
	text, isText := n.value.(string)
	if isText && err != nil && !errors.Is(err, errDecimalCommas) && n.doc.formulas != nil {
		m, err = n.doc.formulas(n, text, err)
	}
	if err != nil {
		n.Failf("%v", err)
	}
	return m, err == nil
}

// MatrixOrFlag is Matrix, but also reads true as 1 and false as 0.
func (n Node) MatrixOrFlag() (matrix.Dense, bool) {
	switch n.value {
	case true:
		return matrix.Column(1), true
	case false:
		return matrix.Column(0), true
	}
	return n.Matrix()
}

// Flat reports whether n is an array that holds no rows, and so may stand for a row or a column.
func (n Node) Flat() bool {
	entries, ok := n.value.([]any)
	return ok && !slices.ContainsFunc(entries, func(entry any) bool {
		_, isRow := entry.([]any)
		return isRow
	})
}

// Vector reads a row or a column, in any notation of a matrix.
func (n Node) Vector() ([]float64, bool) { return n.VectorFor(func(int) bool { return true }) }

// VectorFor is to Vector what MatrixFor is to Matrix.
func (n Node) VectorFor(fits func(length int) bool) ([]float64, bool) {
	m, ok := n.MatrixFor(func(rows, cols int) bool { return min(rows, cols) == 1 && fits(rows*cols) })
	if !ok {
		return nil, false
	}
	if m.Rows() > 1 && m.Cols() > 1 {
		n.Failf("is %d×%d, but must be one row or one column", m.Rows(), m.Cols())
		return nil, false
	}
	return append([]float64{}, m.Data()...), true
}

// FromMatrix returns m as an array of rows.
func FromMatrix(m matrix.Dense) []any {
	rows := []any{}
	for i := 0; i < m.Rows() && m.Cols() > 0; i++ {
		rows = append(rows, FromSlice(m.Row(i)))
	}
	return rows
}

// FromSlice returns the values as an array.
func FromSlice[T float64 | string](values []T) []any {
	entries := make([]any, len(values))
	for i, v := range values {
		entries[i] = v
	}
	return entries
}

func toMatrix(value any) (matrix.Dense, error) {
	switch v := value.(type) {
	case string:
		return parseMatrix(v)
	case int64, float64:
		return fromRows([]any{[]any{v}})
	case []any:
		if (Node{value: v}).Flat() {
			return fromRows([]any{v})
		}
		return fromRows(v)
	}
	return matrix.Dense{}, fmt.Errorf(`must be an array of rows, a string such as "[1 0; 0 1]" or a number, but is %s`,
		describe(value))
}

func fromRows(rows []any) (matrix.Dense, error) {
	var b builder
	for i, row := range rows {
		entries, ok := row.([]any)
		if !ok {
			return matrix.Dense{}, fmt.Errorf("row %d is %s; put every row in brackets of its own", i+1, describe(row))
		}
		for _, entry := range entries {
			v, ok := number(entry)
			if !ok || !finite(v) {
				return matrix.Dense{}, b.badEntry(describe(entry))
			}
			b.data = append(b.data, v)
		}
		if err := b.endRow(); err != nil {
			return matrix.Dense{}, err
		}
	}
	return b.matrix(), nil
}

// parseMatrix reads MATLAB's notation: spaces or commas between entries, semicolons or new
// lines between rows, % before a comment, ... before a line break that does not end the row,
// and one optional pair of brackets.
func parseMatrix(text string) (matrix.Dense, error) {
	var joined strings.Builder
	for line := range strings.Lines(strings.ReplaceAll(strings.Map(plaintext.ASCII, text), "…", "...")) {
		line, _, _ = strings.Cut(line, "%")
		line, _, continued := strings.Cut(line, "...")
		joined.WriteString(line)
		if continued {
			joined.WriteByte(' ')
		} else {
			joined.WriteByte(';')
		}
	}
	body := strings.TrimFunc(joined.String(), func(r rune) bool { return r == ';' || unicode.IsSpace(r) })
	body, opened := strings.CutPrefix(body, "[")
	body, closed := strings.CutSuffix(body, "]")
	if opened != closed || strings.ContainsAny(body, "[]") {
		return matrix.Dense{}, errors.New(`a matrix in a string takes one pair of brackets around all its entries, ` +
			`or none, as in "[1 0; 0 1]"`)
	}
	var b builder
	for row := range strings.SplitSeq(body, ";") {
		row = strings.TrimSpace(row)
		if row == "" {
			continue
		}
		if err := b.parseRow(row); err != nil {
			return matrix.Dense{}, err
		}
	}
	return b.matrix(), nil
}

// builder collects a matrix row by row.
type builder struct {
	rows, cols int
	data       []float64
}

// A row that has both of these, as "0,5 1,5" does, probably has decimal commas.
var (
	tightComma = regexp.MustCompile(`\d,\d`)
	bareSpace  = regexp.MustCompile(`\d\s+[-+]?\d`)
)

var errDecimalCommas = errors.New("whose commas may be decimal commas; write decimal points, " +
	"or separate all entries alike")

func (b *builder) parseRow(row string) error {
	if strings.Contains(row, ",") && !strings.Contains(row, ".") && tightComma.MatchString(row) &&
		bareSpace.MatchString(row) {
		return fmt.Errorf("row %d is %s, %w", b.rows+1, Quote(row), errDecimalCommas)
	}
	for group := range strings.SplitSeq(strings.TrimSuffix(row, ","), ",") {
		if strings.TrimSpace(group) == "" {
			return b.badEntry("missing before a comma")
		}
		for word := range strings.FieldsSeq(group) {
			v, ok := parseDecimal(word)
			if !ok {
				return b.badEntry(Quote(word))
			}
			b.data = append(b.data, v)
		}
	}
	return b.endRow()
}

// parseDecimal reads a finite decimal number, with an optional sign and exponent.
func parseDecimal(word string) (float64, bool) {
	v, err := strconv.ParseFloat(word, 64)
	return v, err == nil && finite(v) && !strings.ContainsAny(word, "xX_")
}

// length returns the number of entries in the unfinished row.
func (b *builder) length() int { return len(b.data) - b.rows*b.cols }

func (b *builder) badEntry(what string) error {
	return fmt.Errorf("entry %d of row %d is %s; write a finite number, such as -1.5e-3", b.length()+1, b.rows+1, what)
}

func (b *builder) endRow() error {
	length := b.length()
	if b.rows > 0 && length != b.cols {
		return fmt.Errorf("row %d has length %d, but row 1 has length %d; rows must be equally long",
			b.rows+1, length, b.cols)
	}
	b.rows, b.cols = b.rows+1, length
	return nil
}

func (b *builder) matrix() matrix.Dense {
	if len(b.data) == 0 {
		return matrix.Dense{}
	}
	return matrix.New(b.rows, b.cols, slices.Clip(b.data))
}
