package model

import (
	"fmt"
	"sort"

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
	opFunction  // a convex or concave function of args[0]
	opPack      // the symmetric part of args[0], as the rows of a semidefinite cone
)

type corner struct{ row, col int }

// node is one operation in the graph of an expression. Only a parameter's value ever changes.
type node struct {
	rows, cols int
	args       []*node
	weights    []float64
	corners    []corner
	value      matrix.Dense // of a constant or a parameter
	index      int          // of a parameter, among its model's
	variable   *variable
	// outer and middle are set if the node is outer'·middle·outer.
	outer, middle *node

	name      string
	owner     *registry // of the variables and parameters, if there are any
	roundings float64   // the most rounding errors that a term suffers in evaluating the node
	err       error

	op                          operation
	function                    function // of an opFunction
	curved                      curvature
	sideBySide                  bool // the blocks are ordered by column, not by row
	diagonal                    bool // the blocks lie along the diagonal
	hasVariables, hasParameters bool
	liveCoefficients            bool // a parameter multiplies a variable
	symmetric                   bool // by construction; other nodes may be symmetric too
}

// variable is a matrix of unknowns, which takes size entries of x from offset on.
type variable struct {
	offset, size int
}

// maxEntries bounds the size of a matrix, so that arithmetic on sizes cannot overflow.
const maxEntries = 1 << 27

// derive returns a node that inherits what its arguments depend on, and their first error.
func derive(op operation, rows, cols int, args ...*node) *node {
	n := &node{op: op, args: args, symmetric: op == opSum || op == opKron || op == opTranspose}
	var owned *node
	for _, a := range args {
		n.hasVariables = n.hasVariables || a.hasVariables
		n.hasParameters = n.hasParameters || a.hasParameters
		n.liveCoefficients = n.liveCoefficients || a.liveCoefficients
		n.symmetric = n.symmetric && a.symmetric
		n.curved |= a.curved
		n.roundings = max(n.roundings, a.roundings)
		if n.err == nil {
			n.err = a.err
		}
		if owned == nil && a.owner != nil {
			owned, n.owner = a, a.owner
		} else if a.owner != nil && a.owner != n.owner {
			n.failf("%v and %v belong to different models", owned, a)
		}
	}
	switch op {
	case opSum:
		n.roundings += float64(len(args))
	case opProduct:
		n.roundings = args[0].roundings + args[1].roundings + float64(args[0].cols)
	case opKron:
		n.roundings = args[0].roundings + args[1].roundings + 1
	case opTrace:
		n.roundings += float64(args[0].rows)
	}
	return n.resize(rows, cols)
}

// resize gives n a shape, or an error if no matrix can have that shape.
func (n *node) resize(rows, cols int) *node {
	if min(rows, cols) < 0 || max(rows, cols) > maxEntries || rows*cols > maxEntries {
		n.rows, n.cols = 0, 0
		return n.failf("a matrix cannot be %d×%d: it must have from 0 to %d rows, columns and entries",
			rows, cols, maxEntries)
	}
	n.rows, n.cols = rows, cols
	n.symmetric = n.symmetric || rows == cols && rows <= 1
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
