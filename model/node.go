package model

import (
	"fmt"
	"sort"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

type operation uint8

const (
	opConstant operation = iota
	opParameter
	opVariable
	opSum       // Σ weights[k]·args[k]
	opProduct   // args[0]·args[1], at most one of which has variables
	opKron      // args[0]⊗args[1], likewise
	opTranspose // args[0]'
	opSlice     // args[0] from corners[0] on
	opBlocks    // each args[k] at corners[k], zero elsewhere
	opTrace     // of args[0]
	opPack      // the symmetric part of args[0], as the rows of a semidefinite cone
)

type corner struct{ row, col int }

// node is one operation in the graph of an expression. Only a parameter's value ever changes.
type node struct {
	op         operation
	rows, cols int
	args       []*node
	weights    []float64
	corners    []corner
	sideBySide bool         // the blocks are ordered by column, not by row
	value      matrix.Dense // of a constant or a parameter
	variable   *variable
	// outer and middle are set if the node is outer'·middle·outer.
	outer, middle *node

	name                        string
	hasVariables, hasParameters bool
	err                         error
}

// variable is a matrix of unknowns, which takes size entries of x from offset on.
type variable struct {
	owner        *registry
	offset, size int
	symmetric    bool
}

// derive returns a node that inherits what its arguments depend on, and their first error.
func derive(op operation, rows, cols int, args ...*node) *node {
	n := &node{op: op, rows: rows, cols: cols, args: args}
	for _, a := range args {
		n.hasVariables = n.hasVariables || a.hasVariables
		n.hasParameters = n.hasParameters || a.hasParameters
		if n.err == nil {
			n.err = a.err
		}
	}
	return n
}

// failf records an error, unless an argument has brought one along, which is then the cause.
func (n *node) failf(format string, args ...any) *node {
	if n.err == nil {
		n.err = fmt.Errorf(format, args...)
	}
	return n
}

// blockAt returns the block that covers entry (i, j), or −1 if there is none.
func (n *node) blockAt(i, j int) int {
	k := sort.Search(len(n.args), func(k int) bool {
		if n.sideBySide {
			return j < n.corners[k].col+n.args[k].cols
		}
		return i < n.corners[k].row+n.args[k].rows
	})
	if k == len(n.args) || j < n.corners[k].col || j >= n.corners[k].col+n.args[k].cols {
		return -1
	}
	return k
}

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
		if a.op == opSum && a.name == "" && n.op != opBlocks && n.op != opTrace {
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
	case opTrace:
		return "trace(" + parts[0] + ")"
	}
	if n.sideBySide {
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return "[" + strings.Join(parts, "; ") + "]"
}
