package lang

import (
	"fmt"
	"math"
	"slices"
)

// side is an operand with its text, for messages.
type side struct {
	node *node
	*value
}

func (r *runner) describe(s side) string {
	return fmt.Sprintf("%s (%v)", r.excerpt(s.node.span), s.value)
}

var predefined = map[string]float64{
	"pi": math.Pi, "inf": math.Inf(1), "Inf": math.Inf(1), "eps": 0x1p-52, "true": 1, "false": 0,
}

// eval returns the value of an expression, and blames it for whatever fails meanwhile.
func (r *runner) eval(n *node) *value {
	outer := r.at
	r.at = n.span
	r.spend(workPerStep)
	v := r.compute(n)
	r.at = outer
	return v
}

func (r *runner) evalSide(n *node) side { return side{n, r.eval(n)} }

func (r *runner) compute(n *node) *value {
	switch n.kind {
	case numberNode:
		return scalar(n.number)
	case nameNode, callNode:
		return r.lookUp(n)
	case endNode:
		if r.last < 0 {
			r.fail("end stands for the last index, and here nothing is indexed")
		}
		return scalar(float64(r.last))
	case unaryNode:
		return r.unary(n.text, r.eval(n.args[0]))
	case binaryNode:
		switch n.text {
		case "&&":
			return mask(scalar(truth(r.holds(n.args[0]) && r.holds(n.args[1]))))
		case "||":
			return mask(scalar(truth(r.holds(n.args[0]) || r.holds(n.args[1]))))
		}
		return r.binary(n.text, r.evalSide(n.args[0]), r.evalSide(n.args[1]))
	case compareNode:
		if len(n.operators) > 1 || tests[n.operators[0].text] == nil {
			r.fail("a constraint is a statement of its own; in a condition, compare two constants at a time, " +
				"and join with &&")
		}
		return r.binary(n.operators[0].text, r.evalSide(n.args[0]), r.evalSide(n.args[1]))
	case rangeNode:
		return r.sequence(n.args)
	case matrixNode:
		return r.concatenate(below, n.args)
	case rowNode:
		return r.concatenate(beside, n.args)
	case colonNode:
		r.fail("a colon alone only makes sense as an index")
	}
	r.fail("text only makes sense as the kind of a norm, as in norm(A, 'fro')")
	return nil
}

// lookUp returns the value of a name, with any arguments. The user's names hide the built-in ones.
func (r *runner) lookUp(n *node) *value {
	if b, ok := r.names[n.text]; ok {
		if len(n.args) > 0 {
			return r.index(n, b.value)
		}
		if b.private {
			b.private = false
			r.names[n.text] = b
		}
		return b.value
	}
	if x, ok := predefined[n.text]; ok && len(n.args) == 0 {
		return scalar(x)
	}
	if f, ok := functions[n.text]; ok {
		return r.call(f, n)
	}
	r.unknownName(n)
	return nil
}

// sequence returns first:last or first:step:last.
func (r *runner) sequence(args []*node) *value {
	const role = "each part of a range"
	first, step, last := r.number(r.eval(args[0]), role), 1.0, r.number(r.eval(args[len(args)-1]), role)
	if len(args) == 3 {
		step = r.number(r.eval(args[1]), role)
	}
	if step == 0 {
		return r.filled(1, 0, 0)
	}
	// Round-off must not lose the last element, as in 0:0.1:0.3.
	slack := min(0.25, 0x1p-51*max(math.Abs(first), math.Abs(last))/math.Abs(step))
	count := max(0, math.Floor((last-first)/step+slack)+1)
	if math.IsNaN(count) || count > maxEntries {
		r.fail("the range %s is too long; the limit is %d entries", r.excerpt(r.at), maxEntries)
	}
	return r.tabulate(1, int(count), func(_, j int) float64 {
		if x := first + float64(float64(j)*step); (last-x)/step > slack || j == 0 {
			return x
		}
		return last
	})
}

// concatenate joins the elements of a row, or the rows of a matrix. As in MATLAB, an empty
// part that does not fit is left out.
func (r *runner) concatenate(d direction, nodes []*node) *value {
	parts := make([]*value, len(nodes))
	var first side
	for k, n := range nodes {
		parts[k] = r.eval(n)
		if k == 0 || first.count() == 0 && (parts[k].count() > 0 || first.rows+first.cols == 0) {
			first = side{n, parts[k]}
		}
	}
	kept := parts[:0]
	for k, v := range parts {
		switch {
		case d == beside && v.rows == first.rows || d == below && v.cols == first.cols:
			kept = append(kept, v)
		case v.count() > 0 || v.rows+v.cols > 1:
			where, what, hint := "beside", "heights", ""
			if d == below {
				where, what = "below", "widths"
			}
			if slices.ContainsFunc(slices.Concat(nodes, nodes[k].args, first.node.args), isZeroLiteral) {
				hint = "; a 0 is 1×1, so write zeros(rows, columns) for a block"
			}
			r.failf(nodes[k].span, "cannot put %s %s %s: their %s differ%s",
				r.describe(side{nodes[k], v}), where, r.describe(first), what, hint)
		}
	}
	return r.stack(d, kept...)
}

func isZeroLiteral(n *node) bool { return n.kind == numberNode && n.number == 0 }
