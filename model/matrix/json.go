package matrix

import (
	"encoding/json"
	"errors"
	"fmt"
)

// MarshalJSON writes an array of rows. A matrix without rows loses its width.
func (m Dense) MarshalJSON() ([]byte, error) {
	rows := make([][]float64, m.rows)
	for i := range rows {
		rows[i] = append([]float64{}, m.Row(i)...)
	}
	return json.Marshal(rows)
}

// UnmarshalJSON reads an array of equally long rows of numbers.
func (m *Dense) UnmarshalJSON(data []byte) error {
	var rows [][]*float64
	if err := json.Unmarshal(data, &rows); err != nil {
		return errors.New("a matrix must be an array of rows of numbers")
	}
	var read Dense
	for i, row := range rows {
		if row == nil {
			return fmt.Errorf("row %d of a matrix is null, not an array", i+1)
		}
		if len(row) != len(rows[0]) {
			return fmt.Errorf("row %d of a matrix has %d entries, but row 1 has %d", i+1, len(row), len(rows[0]))
		}
		for _, v := range row {
			if v == nil {
				return fmt.Errorf("row %d of a matrix holds null, not a number", i+1)
			}
			read.data = append(read.data, *v)
		}
		read.rows, read.cols = i+1, len(row)
	}
	*m = read
	return nil
}
