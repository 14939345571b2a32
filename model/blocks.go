package model

// Slice returns rows r0 to r1−1 and columns c0 to c1−1, counted from zero.
func (e Expr) Slice(r0, r1, c0, c1 int) Expr {
	a := affineNode(e)
	n := derive(opSlice, 0, 0, a)
	n.corners = []corner{{r0, c0}}
	if r0 < 0 || r1 < r0 || r1 > a.rows || c0 < 0 || c1 < c0 || c1 > a.cols {
		n.failf("cannot take rows [%d, %d) and columns [%d, %d) of %v", r0, r1, c0, c1, a)
	}
	n.symmetric = a.symmetric && r0 == c0 && r1 == c1
	return Expr{affine: n.resize(r1-r0, c1-c0)}
}

// HStack returns [a b …]. As in MATLAB, 0×0 parts are left out.
func HStack(parts ...Operand) Expr { return arrange(parts, false, true) }

// VStack returns [a; b; …]. As in MATLAB, 0×0 parts are left out.
func VStack(parts ...Operand) Expr { return arrange(parts, true, false) }

// BlockDiag returns the block-diagonal matrix of the parts, which need not be square.
func BlockDiag(parts ...Operand) Expr { return arrange(parts, true, true) }

// Row is one row of a block matrix.
type Row []Operand

// Block returns the block matrix with the given rows.
func Block(rows ...Row) Expr {
	stacked := make([]Operand, len(rows))
	for i, row := range rows {
		stacked[i] = HStack(row...)
	}
	return VStack(stacked...)
}

// arrange places each part below the last one, to its right, or both.
func arrange(parts []Operand, down, right bool) Expr {
	args := make([]*node, 0, len(parts))
	for _, part := range parts {
		if a := affineNode(part); a.rows+a.cols > 0 || a.err != nil {
			args = append(args, a)
		}
	}
	n := derive(opBlocks, 0, 0, args...)
	n.sideBySide, n.diagonal, n.corners = !down, down && right, make([]corner, 0, len(args))
	rows, cols, symmetric := 0, 0, n.diagonal
	for _, a := range args {
		var at corner
		if down {
			at.row = rows
		} else if a.rows != args[0].rows {
			n.failf("cannot put %v beside %v: their heights differ", a, args[0])
		}
		if right {
			at.col = cols
		} else if a.cols != args[0].cols {
			n.failf("cannot put %v below %v: their widths differ", a, args[0])
		}
		n.corners = append(n.corners, at)
		rows, cols, symmetric = at.row+a.rows, at.col+a.cols, symmetric && a.symmetric
	}
	n.symmetric = symmetric
	return Expr{affine: n.resize(rows, cols)}
}
