package matrixfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

var (
	errTooMany = fmt.Errorf("has more than %d entries, the limit for a matrix; use a smaller model", maxEntries)
	// grouped matches a number whose mark may as well separate thousands.
	grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	// commaNumber matches a whole number, or one with a decimal comma.
	commaNumber = regexp.MustCompile(`^[-+]?\d+(,\d+)?([eE][-+]?\d+)?$`)
)

// readCSV reads a table of numbers, below any titles and headers. Decimal is as in Source.
func readCSV(data []byte, decimal string) (Content, error) {
	s, err := split(data, decimal)
	if err != nil {
		return Content{}, err
	}
	header := s.dropLabels()
	if len(s.rows) == 0 {
		return Content{}, errors.New("holds no numbers; write a row of the matrix on each line")
	}
	var c Content
	if decimal == "" && s.separator == ',' && !s.declared && len(header) != 2 {
		c.Column, c.Doubt = s.asColumn()
	}
	c.Matrix, err = s.matrix(decimal)
	if err != nil && c.Doubt != nil {
		return Content{}, c.Doubt
	}
	return c, err
}

// dropLabels removes titles, headers, empty columns on the left and the names of rows.
// It returns the cells of the last header.
func (s *sheet) dropLabels() (header []string) {
	for len(s.rows) > 0 && s.isHeader(s.rows[0].cells) {
		header, s.rows = s.rows[0].cells, s.rows[1:]
	}
	if len(s.rows) == 0 {
		return header
	}
	margin := math.MaxInt
	for _, r := range s.rows {
		margin = min(margin, slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" }))
	}
	s.dropColumns(margin)
	header = header[min(margin, len(header)):]
	// A data frame without names numbers its columns, after an empty corner.
	if first := s.rows[0].cells; len(s.rows) > 1 && first[0] == "" && counts(first[1:]) {
		header, s.rows = first, s.rows[1:]
	}
	var names []string
	for _, r := range s.rows {
		names = append(names, r.cells[0])
	}
	named := !slices.ContainsFunc(names, func(cell string) bool { return !s.isLabel(cell) })
	if len(header) > 1 && (named || header[0] == "" && counts(names)) {
		s.dropColumns(1)
	}
	return header
}

// isHeader reports whether the cells hold a name, and nothing but names and units.
func (s sheet) isHeader(cells []string) bool {
	isData := func(cell string) bool { return cell != "" && !s.isLabel(cell) && !oddUnit.MatchString(cell) }
	return slices.ContainsFunc(cells, s.isLabel) && !slices.ContainsFunc(cells, isData)
}

func (s *sheet) dropColumns(n int) {
	for i := range s.rows {
		s.rows[i].cells = s.rows[i].cells[n:]
	}
}

// counts reports whether the cells count up from 0 or from 1.
func counts(cells []string) bool {
	from := 0
	if cells[0] == "1" {
		from = 1
	}
	for i, cell := range cells {
		if cell != strconv.Itoa(from+i) {
			return false
		}
	}
	return true
}

// asColumn returns the one column with decimal commas that the rows may be, and the error that
// says so. The error is nil if they cannot be that.
func (s sheet) asColumn() (column matrix.Dense, doubt error) {
	var values []float64
	for _, r := range s.rows {
		text := strings.Join(r.cells, ",")
		v, ok := parseNumber(text)
		if !ok || !commaNumber.MatchString(text) {
			return matrix.Dense{}, nil
		}
		values = append(values, v)
		if doubt == nil && len(r.cells) == 2 {
			doubt = fmt.Errorf("line %d: %.40q may be two entries, or one with a decimal comma; %s",
				r.line, text, nameTheMark)
		}
	}
	return matrix.Column(values...), doubt
}

const nameTheMark = `name the decimal mark in the problem file, as in {file = "name.csv", ` +
	`decimal = "."} or decimal = ","`

// checkMarks makes sure that every point or comma within a cell is a decimal mark.
func (s sheet) checkMarks(decimal string) error {
	// first holds the place of the first number with each mark.
	first, sure := map[string]string{}, false
	for _, r := range s.rows {
		for _, cell := range r.cells {
			i := strings.IndexAny(cell, ".,")
			if i < 0 || sure && first[cell[i:i+1]] != "" {
				continue
			}
			if _, ok := parseNumber(cell); !ok {
				continue
			}
			if mark := cell[i : i+1]; first[mark] == "" {
				first[mark] = fmt.Sprintf("line %d: %.40q", r.line, cell)
			}
			sure = sure || !grouped.MatchString(cell)
		}
	}
	const remedy = "write all numbers with one decimal mark and without thousands separators"
	point, comma := first["."], first[","]
	switch {
	case point != "" && comma != "":
		return fmt.Errorf("%s has a point, but %s has a comma; %s", point, strings.Replace(comma, ":", "'s", 1), remedy)
	case decimal == "." && comma != "", decimal == "," && point != "":
		return fmt.Errorf("%s does not have the decimal mark %q; %s", point+comma, decimal, remedy)
	case sure || decimal != "":
	case point != "" && s.separator == ';', comma != "" && s.separator != ';':
		return fmt.Errorf("%s may have a decimal mark or a thousands separator; remove a separator, or %s",
			point+comma, nameTheMark)
	}
	return nil
}

func (s sheet) matrix(decimal string) (matrix.Dense, error) {
	cols := len(s.rows[0].cells)
	if int64(len(s.rows))*int64(cols) > maxEntries {
		return matrix.Dense{}, errTooMany
	}
	values := make([]float64, 0, len(s.rows)*cols)
	for _, r := range s.rows {
		for j, cell := range r.cells {
			v, ok := parseNumber(cell)
			if !ok {
				return matrix.Dense{}, s.badCell(r.line, j+1, cell)
			}
			values = append(values, v)
		}
		if len(r.cells) != cols || cols == 0 {
			return matrix.Dense{}, fmt.Errorf("line %d has a row of length %d, but line %d has one of length %d; "+
				"rows must be equally long, with zeros written out",
				r.line, len(r.cells), s.rows[0].line, cols)
		}
	}
	return matrix.New(len(s.rows), cols, values), s.checkMarks(decimal)
}

func (s sheet) badCell(line, entry int, cell string) error {
	remedy := "write a finite number without units or thousands separators, such as -1.5e-3"
	switch {
	case cell == "":
		return fmt.Errorf("line %d: entry %d is empty; write 0 for a zero", line, entry)
	case s.guessed && strings.ContainsFunc(cell, func(r rune) bool { return r > '~' }):
		remedy = "the file's code page is unknown, so save it as UTF-8"
	case s.isLabel(cell):
		remedy = "write a number; text may stand only above the numbers, or name every row below a header"
	}
	return fmt.Errorf("line %d: entry %d is %.40q; %s", line, entry, cell, remedy)
}

// parseNumber reads a finite decimal number with a point or a comma.
func parseNumber(cell string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return v, err == nil && math.Abs(v) <= math.MaxFloat64 && !strings.ContainsAny(cell, "xX_")
}
