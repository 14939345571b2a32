package spec

import (
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// MarshalJSON checks p and writes it with the tables and keys of a problem file, defaults
// filled in. Empty matrices and infinite limits are left out, and constraints are given by rows.
func (p *Problem) MarshalJSON() ([]byte, error) {
	checked, err := p.With()
	if err != nil {
		return nil, err
	}
	root, err := checked.encode()
	if err != nil {
		return nil, err
	}
	// A native option such as 1.0 must not come back as a whole number.
	for name := range checked.Solver.Options {
		native, _ := root["solver"].(table)[name].(table)["native"].(table)
		for key, value := range native {
			if v, ok := value.(float64); ok {
				native[key] = json.Number(strconv.FormatFloat(v, 'e', -1, 64))
			}
		}
	}
	data, err := json.Marshal(root)
	if err != nil {
		return nil, &Error{Message: fmt.Sprintf("cannot be written as JSON: %v", err)}
	}
	return data, nil
}

// UnmarshalJSON reads and checks a problem exactly as Parse does. On an error it leaves p unchanged.
func (p *Problem) UnmarshalJSON(data []byte) error {
	if len(data) > maxJSONBytes {
		return &Error{
			Message: fmt.Sprintf("the problem is larger than %d MiB of JSON; use a smaller model", maxJSONBytes>>20),
		}
	}
	read, err := decode(tree.FromJSON(data), "", nil)
	if err != nil {
		return err
	}
	*p = *read
	return nil
}
