package spec

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lft"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

const maxParameters = 200

// parameters holds a file's [parameters], and the entries of matrices that are uncertain through them.
type parameters struct {
	scope lft.Scope
	// declared says that the file has the table.
	declared bool
	// blocks holds, for each uncertain parameter, the keys of its block that do not depend on its range.
	blocks []table
	// uncertain holds those entries by the path of their matrix, until the plant has taken them in.
	uncertain map[string]uncertainMatrix
}

type uncertainMatrix struct {
	node    tree.Node
	entries map[[2]int]lft.Value
}

func (r *reader) readParameters(t tree.Node) {
	r.uncertain = map[string]uncertainMatrix{}
	names, declared := t.Keys()
	r.declared = declared
	if len(names) > maxParameters {
		t.Failf("has %d entries, but may have at most %d", len(names), maxParameters)
		return
	}
	var defined []*lang.Formula
	for _, name := range names {
		n := t.Key(name)
		own, err := oneFormula(name)
		switch {
		case err != nil || own.Name != name:
			n.Failf("cannot be used in a formula; start a name with a letter, go on with letters, digits and _, " +
				"and avoid words such as end")
		case n.IsTable():
			r.readRange(n, name)
		case n.IsText():
			text, _ := n.Text()
			formula, err := oneFormula(text)
			if err != nil {
				n.Failf("%v", err)
				continue
			}
			r.scope.Define(name, formula)
			defined = append(defined, own)
		case n.IsList():
			n.Failf("must be a number, a formula in quotation marks, or a range such as {min = 0.9, max = 1.1}")
		default:
			value, _ := n.Float()
			r.scope.Set(name, value)
		}
	}
	for _, name := range defined {
		if _, err := r.scope.Evaluate(name, ""); err != nil {
			t.Key(name.Name).Failf("%v", err)
			return
		}
	}
}

func (r *reader) readRange(t tree.Node, name string) {
	var low, high, change float64
	var varying, stated bool
	if !t.Attempt(func() {
		t.Table("min", "max", "varying", "max_change")
		low, _ = t.Key("min").Require("give the least value").Float()
		high, _ = t.Key("max").Require("give the largest value").Float()
		varying, stated = t.Key("varying").Bool()
		change, _ = t.Key("max_change").Positive()
	}) {
		return
	}
	block := table{"type": "parameter"}
	switch {
	case low > high:
		t.Key("min").Failf("is %g, but must not be above max, which is %g", low, high)
	case change > 0 && stated && !varying:
		t.Key("max_change").Failf("lets the parameter change, but varying is false; remove one of them")
	case low == high:
		r.scope.Set(name, low)
		return
	case change > 0:
		block = table{"type": "rate-bounded-parameter", "max_change": change}
	case varying:
		block["type"] = "time-varying-parameter"
	}
	middle := low/2 + high/2
	r.scope.Vary(lft.Parameter{Name: name, Middle: middle, Half: max(high-middle, middle-low)})
	r.blocks = append(r.blocks, block)
}

func parseFormulas(text string) ([][]*lang.Formula, error) {
	rows, err := lang.ParseMatrix(text)
	if e, ok := errors.AsType[*lang.Error](err); ok {
		if strings.HasPrefix(e.Message, "expected an operator") || strings.HasPrefix(e.Message, "expected )") ||
			strings.HasPrefix(e.Message, "expected a comma") {
			e.Message += "; write * between factors"
		}
		return nil, fmt.Errorf("at line %d, column %d of the string: %s", e.Line, e.Column, e.Message)
	}
	return rows, err
}

func oneFormula(text string) (*lang.Formula, error) {
	rows, err := parseFormulas(text)
	if err != nil || len(rows) != 1 || len(rows[0]) != 1 {
		return nil, cmp.Or(err,
			errors.New("must be one formula; write * between factors, and no space after a function's name"))
	}
	return rows[0][0], nil
}

// evaluate returns the values of a matrix of formulas, in which the variable may be "s" or "z".
func (r *reader) evaluate(text, variable string) ([][]lft.Value, error) {
	rows, err := parseFormulas(text)
	values := make([][]lft.Value, len(rows))
	for i, row := range rows {
		for j, formula := range row {
			v, err := r.scope.Evaluate(formula, variable)
			if err != nil {
				return nil, fmt.Errorf("entry %d of row %d: %w", j+1, i+1, err)
			}
			values[i] = append(values[i], v)
		}
	}
	return values, err
}

// readFormulas returns a matrix of formulas at the middle of each parameter, and keeps its uncertain entries.
func (r *reader) readFormulas(n tree.Node, text string, notPlain error) (matrix.Dense, error) {
	values, err := r.evaluate(text, "")
	if err != nil && r.declared {
		return matrix.Dense{}, err
	}
	if err != nil || len(values) == 0 {
		return matrix.Dense{}, notPlain
	}
	m, entries := matrix.Zeros(len(values), len(values[0])), map[[2]int]lft.Value{}
	for i, row := range values {
		for j, v := range row {
			m.Set(i, j, v.Nominal())
			if len(v.Parameters()) > 0 {
				entries[[2]int{i, j}] = v
			}
		}
	}
	if !m.Finite() {
		return matrix.Dense{}, errors.New("overflows; use larger units")
	}
	if len(entries) > 0 {
		r.uncertain[n.Path()] = uncertainMatrix{n, entries}
	}
	return m, nil
}

// hasUncertain reports whether one of a table's matrices has an uncertain entry.
func (r *reader) hasUncertain(t tree.Node, keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return r.uncertain[t.Key(key).Path()].entries != nil })
}

// refuseUnused records a mistake for each uncertain matrix that is no part of the plant.
func (r *reader) refuseUnused() {
	for _, path := range slices.Sorted(maps.Keys(r.uncertain)) {
		var kinds []lft.Kind
		for _, v := range r.uncertain[path].entries {
			kinds = append(kinds, v.Parameters()...)
		}
		r.uncertain[path].node.Failf("must be known exactly, but depends on the uncertain %s; "+
			"write a number in its place", r.scope.Names(kinds))
	}
}
