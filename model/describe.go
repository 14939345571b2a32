package model

import (
	"fmt"
	"strings"
)

// String returns the expression and its shape, for messages.
func (n *node) String() string {
	if n.op == opConstant && n.name == "" {
		return fmt.Sprintf("a constant (%d×%d)", n.rows, n.cols)
	}
	return fmt.Sprintf("%s (%d×%d)", n.describe(4), n.rows, n.cols)
}

// describe spells the expression out down to the given depth.
func (n *node) describe(depth int) string {
	const mostParts = 4
	switch {
	case n.name != "":
		return n.name
	case n.op == opConstant && n.rows*n.cols == 1:
		return fmt.Sprintf("%g", n.value.At(0, 0))
	case n.op == opConstant:
		return fmt.Sprintf("<%d×%d>", n.rows, n.cols)
	case depth == 0:
		return "…"
	}
	var parts []string
	for k, a := range n.args {
		if k == mostParts {
			parts = append(parts, "…")
			break
		}
		part := a.describe(depth - 1)
		if n.needsParentheses(a) {
			part = "(" + part + ")"
		}
		if n.op == opSum && n.weights[k] != 1 {
			part = strings.Replace(fmt.Sprintf("%g*", n.weights[k]), "-1*", "-", 1) + part
		}
		parts = append(parts, part)
	}
	return n.spell(parts)
}

func (n *node) spell(parts []string) string {
	switch n.op {
	case opSum:
		return strings.ReplaceAll(strings.Join(parts, " + "), "+ -", "- ")
	case opProduct:
		return parts[0] + "*" + parts[1]
	case opKron:
		return "kron(" + parts[0] + ", " + parts[1] + ")"
	case opTranspose:
		return parts[0] + "'"
	case opSlice:
		at := n.corners[0]
		return fmt.Sprintf("%s(%d:%d, %d:%d)", parts[0], at.row+1, at.row+n.rows, at.col+1, at.col+n.cols)
	case opFunction:
		return n.function.String() + "(" + parts[0] + ")"
	case opTrace:
		return "trace(" + parts[0] + ")"
	}
	if n.diagonal {
		return "blkdiag(" + strings.Join(parts, ", ") + ")"
	}
	if n.sideBySide {
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return "[" + strings.Join(parts, "; ") + "]"
}

// needsParentheses reports whether the argument a binds less tightly than n does.
func (n *node) needsParentheses(a *node) bool {
	if a.name != "" || n.op == opBlocks || n.op == opTrace || n.op == opKron || n.op == opFunction {
		return false
	}
	if n.op == opSum {
		return a.op == opSum && len(a.args) > 1
	}
	return a.op == opSum || a.op == opProduct && n.op != opProduct
}

// slotName says in words what a slot of an expansion holds.
func (r *registry) slotName(slot int) string {
	for _, n := range r.variables {
		for k := range n.rows * n.cols {
			if n.unknown(k/n.cols, k%n.cols) != slot-1 {
				continue
			}
			if n.variable.size == 1 {
				return "the coefficient of " + n.name
			}
			return fmt.Sprintf("the coefficient of %s(%d, %d)", n.name, k/n.cols+1, k%n.cols+1)
		}
	}
	return "the constant"
}
