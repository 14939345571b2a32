package sparse

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// none marks the absence of a node.
const none = -1

// graph lists each node's neighbours: the off-diagonal pattern of a symmetric matrix.
type graph [][]int32

func newGraph(upper *conic.Sparse) graph {
	degree := make([]int, upper.Cols)
	for j := range upper.Cols {
		for _, i := range upper.Index[upper.Start[j]:upper.Start[j+1]] {
			degree[i]++
			degree[j]++
		}
	}
	g, store := make(graph, upper.Cols), make([]int32, 2*len(upper.Index))
	for j, d := range degree {
		g[j], store = store[:0:d], store[d:]
	}
	for j := range upper.Cols {
		for _, i := range upper.Index[upper.Start[j]:upper.Start[j+1]] {
			if i != j {
				g[i], g[j] = append(g[i], int32(j)), append(g[j], int32(i))
			}
		}
	}
	return g
}

// eliminationTree returns, for each position in order, the position of its parent in the
// elimination tree and the number of entries below the diagonal in its column of L.
func (g graph) eliminationTree(order []int32) (parent, below []int32) {
	position := invert(order)
	parent, below = nones(len(g)), make([]int32, len(g))
	seen := nones(len(g))
	for k, node := range order {
		row := int32(k)
		seen[row] = row
		for _, neighbour := range g[node] {
			for j := position[neighbour]; j < row && seen[j] != row; j = parent[j] {
				seen[j] = row
				below[j]++
				if parent[j] == none {
					parent[j] = row
				}
			}
		}
	}
	return parent, below
}

func invert(permutation []int32) []int32 {
	inverse := make([]int32, len(permutation))
	for k, i := range permutation {
		inverse[i] = int32(k)
	}
	return inverse
}

func nones(n int) []int32 { return slices.Repeat([]int32{none}, n) }
