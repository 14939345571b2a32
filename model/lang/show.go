package lang

import (
	"errors"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
)

const showHint = "; to see such a value at the solution, put the expression after show"

// pendingDisplay is a show statement that waits for a solution, with what its names stood for.
type pendingDisplay struct {
	*statement
	label string
	names map[string]*value
}

func (r *runner) show(s *statement) {
	// The prefix keeps these labels apart from the names of variables and constraints.
	const prefix = "show "
	r.spend(float64(len(s.name)))
	label := r.unique(prefix + strings.Join(strings.Fields(s.name), " "))
	d := pendingDisplay{s, strings.TrimPrefix(label, prefix), map[string]*value{}}
	r.capture(s.value, d.names)
	r.displays = append(r.displays, d)
}

// capture records the value of each name in an expression, and fails on an unknown one.
func (r *runner) capture(n *node, names map[string]*value) {
	r.spend(workPerStep)
	for _, a := range n.args {
		r.capture(a, names)
	}
	if n.kind != nameNode && n.kind != callNode {
		return
	}
	_, defined := r.names[n.text]
	_, isPredefined := predefined[n.text]
	if defined {
		r.spend(workPerNode)
		names[n.text] = r.lookUp(&node{kind: nameNode, text: n.text})
	} else if !isPredefined && functions[n.text].apply == nil {
		r.unknownName(n)
	}
}

// shown works out the show statements at a point. One that fails there gets a warning, and no value.
func (b *Bindings) shown(point *model.Result) (values []Value) {
	r := &runner{Script: b.script, Bindings: &Bindings{script: b.script}, model: model.New(), left: b.spare}
	for _, d := range b.displays {
		v, err := r.display(d, point)
		var failure *Error
		if errors.As(err, &failure) {
			b.warn(d.span, "nothing to show at the solution: %s", failure.Message)
			continue
		}
		values = append(values, Value{d.label, v.numbers.Clone()})
	}
	return values
}

// display works out an expression with numbers in place of the variables.
func (r *runner) display(d pendingDisplay, point *model.Result) (v *value, err error) {
	const roundOff = 1e-12
	defer catch(&err)
	r.at, r.last, r.noise, r.names = d.span, -1, 0, map[string]binding{}
	for name, v := range d.names {
		if v.varies {
			v = r.valueAt(v, point)
			r.noise = max(r.noise, roundOff*magnitude(v))
		}
		r.names[name] = binding{value: v}
	}
	v = r.eval(d.value)
	r.reserve(v.rows, v.cols)
	if !v.numbers.Finite() {
		r.fail("%s is not finite", r.excerpt(d.value.span))
	}
	return v, nil
}

// valueAt returns a value that varies as a constant.
func (r *runner) valueAt(v *value, point *model.Result) *value {
	r.reserve(v.rows, v.cols)
	m := point.Value(v.expr)
	for _, a := range v.atoms {
		r.reserve(a.of.rows, 1)
		size := floats.Norm(point.Value(a.of.expr).Data(), 2)
		if a.squared {
			size *= size
		}
		m.Data()[0] += a.weight * size
	}
	return constant(m)
}
