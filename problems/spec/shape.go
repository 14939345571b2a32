package spec

import (
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// length is the length of a signal, and the reason for it, such as "plant.A is 2×2".
type length struct {
	n      int
	known  bool
	reason string
}

func lengthOf(n int, format string, args ...any) length {
	return length{n, true, fmt.Sprintf(format, args...)}
}

func (l length) admits(n int) bool { return !l.known || l.n == n }

// block is a matrix to be read into target. Blocks share the lengths of their signals.
type block struct {
	node       tree.Node
	target     *matrix.Dense
	rows, cols *length
}

// readBlocks reads matrices that share signals. A length that is unknown comes from the first
// matrix that shows it, and is zero if none does. An omitted or empty matrix becomes zero.
func readBlocks(blocks []block) {
	var flat []block
	for _, b := range blocks {
		*b.target, _ = b.node.MatrixFor(b.admits)
		entries := len(b.target.Data())
		switch {
		case entries > 1 && b.node.Flat():
			flat = append(flat, b)
		case entries > 0:
			b.claim()
		}
	}
	// One known length decides whether a flat array is a column, so those go first.
	for len(flat) > 0 {
		i := max(0, slices.IndexFunc(flat, func(b block) bool { return b.rows.known || b.cols.known }))
		b := flat[i]
		if n := b.target.Cols(); !b.admits(1, n) && b.admits(n, 1) {
			*b.target = b.target.T()
		}
		b.claim()
		flat = slices.Delete(flat, i, i+1)
	}
	for _, b := range blocks {
		if len(b.target.Data()) == 0 {
			*b.target = matrix.Zeros(b.rows.n, b.cols.n)
		}
	}
}

func (b block) admits(rows, cols int) bool { return b.rows.admits(rows) && b.cols.admits(cols) }

// claim checks the matrix against the lengths that are known, and fixes the others.
func (b block) claim() {
	rows, cols := b.target.Dims()
	hint := ""
	if b.admits(cols, rows) {
		hint = "; its transpose would fit"
	}
	for _, side := range []struct {
		what string
		n    int
		want *length
	}{{"row", rows, b.rows}, {"column", cols, b.cols}} {
		switch {
		case !side.want.admits(side.n):
			b.node.Failf("is %d×%d, but must have %s, since %s%s",
				rows, cols, count(side.want.n, side.what), side.want.reason, hint)
			return
		case !side.want.known && side.n > maxLength:
			b.node.Failf("is %d×%d, but a signal may have at most %d entries; use a smaller model",
				rows, cols, maxLength)
			return
		case !side.want.known:
			*side.want = lengthOf(side.n, "%s is %d×%d", b.node.Path(), rows, cols)
		}
	}
}

// readOrder reads the square matrix at n, which has at most limit rows, and returns its size.
// That is zero if n is vacant, and unknown after a mistake.
func readOrder(n tree.Node, limit int) (matrix.Dense, length) {
	a, ok := n.MatrixFor(isSquare)
	rows, cols := a.Dims()
	switch {
	case !n.Given():
		return a, lengthOf(0, "%s is not given", n.Path())
	case !ok:
	case rows != cols:
		n.Failf("is %d×%d, but must be square, with a row and a column for each state", rows, cols)
	case rows > limit:
		n.Failf("has %d states, but may have at most %d; use a smaller model", rows, limit)
	default:
		return a, lengthOf(rows, "%s is %d×%d", n.Path(), rows, cols)
	}
	return matrix.Dense{}, length{}
}

func isSquare(rows, cols int) bool { return rows == cols }

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
