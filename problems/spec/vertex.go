package spec

import (
	"cmp"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lft"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// readVertices makes the plant the mean of its vertices, and keeps how far each is from that.
// A vertex takes the matrices that it omits from the plant.
func (r *reader) readVertices(plant tree.Node, tables []tree.Node) {
	if len(tables) == 0 {
		return
	}
	var keys []string
	parts, lengths, vertices := plantMatrices(&r.Plant), r.lengths(), make([]lti.Plant, len(tables))
	for _, part := range parts {
		keys = append(keys, part.key)
	}
	if !plant.Attempt(func() {
		for v, t := range tables {
			t.Table(keys...)
			vertices[v] = r.Plant
			for _, part := range plantMatrices(&vertices[v]) {
				n := t.Key(part.key)
				switch {
				case n.Given() && r.hasUncertain(plant, part.key):
					n.Failf("replaces plant.%s, which has uncertain parameters; "+
						"give that matrix in one of the two ways", part.key)
				case n.Given():
					*part.m, _ = readMatrix(n, *lengths[part.rows], *lengths[part.cols])
				case !plant.Key(part.key).Given() && tables[0].Key(part.key).Given():
					n.Require("give it in every vertex, or in [plant] for those that omit it")
				}
				if n.Given() && !plant.Key(part.key).Given() {
					tables[0].Key(part.key).Require("give it in every vertex, or in [plant] for those that omit it")
				}
			}
		}
	}) {
		return
	}
	// The mean is counted from the first vertex, so that the entries which all of them share stay exact.
	for k, part := range parts {
		first := *plantMatrices(&vertices[0])[k].m
		*part.m = first
		for v := range vertices {
			*part.m = part.m.Add(plantMatrices(&vertices[v])[k].m.Sub(first).Scale(1 / float64(len(vertices))))
		}
	}
	for _, vertex := range vertices {
		r.written.offsets = append(r.written.offsets, whole(vertex).Sub(whole(r.Plant)))
	}
}

// whole returns the matrix from [x; p; d; u] to [x's derivative or next value; q; z; y].
func whole(g lti.Plant) matrix.Dense {
	return matrix.VStack(matrix.HStack(g.A, g.Bp, g.Bd, g.Bu), matrix.HStack(g.Cq, g.Dqp, g.Dqd, g.Dqu),
		matrix.HStack(g.Cz, g.Dzp, g.Dzd, g.Dzu),
		matrix.HStack(g.Cy, g.Dyp, g.Dyd, matrix.Zeros(g.Cy.Rows(), g.Bu.Cols())))
}

// polytope writes the offsets as left·Δ·right with the smallest Δ, and returns the keys of Δ's block.
// They are nil if all offsets are zero.
func polytope(offsets []matrix.Dense) (left, right matrix.Dense, block table) {
	var columns, rows lft.Span
	for _, offset := range offsets {
		for j := range offset.Cols() {
			columns.Include(offset.SliceCols(j, j+1).Data())
		}
		for i := range offset.Rows() {
			rows.Include(offset.Row(i))
		}
	}
	if len(rows.Basis) == 0 {
		return left, right, nil
	}
	left, right = matrix.FromRows(columns.Basis).T(), matrix.FromRows(rows.Basis)
	cores := make([]matrix.Dense, len(offsets))
	for v, offset := range offsets {
		cores[v] = matrix.Zeros(left.Cols(), right.Rows())
		for i, row := range columns.Pivots {
			for j, column := range rows.Pivots {
				cores[v].Set(i, j, offset.At(row, column))
			}
		}
	}
	if len(offsets) == 2 && left.Cols() == right.Rows() {
		return left.Mul(cores[0]), right, table{
			"type": "time-varying-parameter", "size": int64(right.Rows()), "min": -1.0, "max": 1.0,
		}
	}
	// Each row of Δ, and then each column, gets a largest entry of one.
	units := func(m matrix.Dense) (scale, inverse matrix.Dense) {
		scale, inverse = matrix.Identity(m.Rows()), matrix.Identity(m.Rows())
		for i := range m.Rows() {
			unit := math.Exp2(math.Round(math.Log2(cmp.Or(m.SliceRows(i, i+1).MaxAbs(), 1))))
			scale.Set(i, i, unit)
			inverse.Set(i, i, 1/unit)
		}
		return scale, inverse
	}
	ofP, perP := units(matrix.HStack(cores...))
	for v := range cores {
		cores[v] = perP.Mul(cores[v])
	}
	ofQ, perQ := units(matrix.VStack(cores...).T())
	var vertices []any
	for _, core := range cores {
		vertices = append(vertices, tree.FromMatrix(core.Mul(perQ)))
	}
	return left.Mul(ofP), ofQ.Mul(right), table{"type": "polytopic", "vertices": vertices}
}
