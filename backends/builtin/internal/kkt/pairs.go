package kkt

import "github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"

// pairCosts returns the times to pair coefficient k with those before it: by computing only the
// entries of G M_k G that they need, and by computing them all.
func (b *lmiBlock) pairCosts(k int) (needed, all float64) {
	rank, entries, count := float64(b.rank(k)), float64(b.start[k+1]), float64(k+1)
	return rank * (entries/blas1Speed + count),
		entries + 2*count + float64(b.inner*b.inner)*(0.2+rank/blas3Speed) + 2*callTime
}

// batch holds terms of coefficients, in their order, that wait to be paired. The two vectors of
// term r, times G, are rows r and dense.Pairs + r of vectors.
type batch struct {
	vectors dense.Matrix
	count   int
	// owners holds each term's coefficient, and places the place of its variable.
	owners, places [dense.Pairs]int
}

// addPairs does addSchur's work through the traces tr(M_l G M_k G), for l ≤ k.
func (b *lmiBlock) addPairs(h *dense.Matrix, place []int) {
	g := b.work.matrix(0, b.inner, b.inner)
	b.work.GemmLower(false, true, 1, b.u, b.u, 0, g)
	g.MirrorLower()
	waiting := batch{vectors: b.work.matrix(4, 2*dense.Pairs, b.inner)}
	for k, j := range b.variables {
		if needed, all := b.pairCosts(k); needed > all {
			b.pairWhole(h.Row(place[j]), place, &g, k)
			continue
		}
		for term := b.firstTerm[k]; term < b.firstTerm[k+1]; term++ {
			r := waiting.count
			b.term(waiting.vectors.Row(r), waiting.vectors.Row(dense.Pairs+r), &g, term)
			waiting.owners[r], waiting.places[r] = k, place[j]
			waiting.count++
			if waiting.count == dense.Pairs {
				b.pairBatch(h, place, &waiting)
			}
		}
	}
	if waiting.count > 0 {
		b.pairBatch(h, place, &waiting)
	}
}

// pairBatch pairs the waiting terms with their own coefficients and all earlier ones, and empties the batch.
func (b *lmiBlock) pairBatch(h *dense.Matrix, place []int, w *batch) {
	for r := w.count; r < dense.Pairs; r++ {
		clear(w.vectors.Row(r))
		clear(w.vectors.Row(dense.Pairs + r))
	}
	panel := b.work.matrix(3, b.inner, 2*dense.Pairs)
	panel.TransposeFrom(w.vectors)
	var forms [dense.Pairs]float64
	first := 0
	for l, j := range b.variables[:w.owners[w.count-1]+1] {
		b.entries.Forms(&forms, panel.Data, b.start[l], b.start[l+1])
		out := h.Row(place[j])
		for ; first < w.count && w.owners[first] == l; first++ {
			out[w.places[first]] += forms[first]
		}
		later := forms[first:w.count]
		for r, at := range w.places[first:w.count] {
			out[at] += 2 * later[r]
		}
	}
	w.count = 0
}

// pairWhole pairs coefficient k with itself and all earlier ones through the whole of G M_k G.
// Out is the row of its variable.
func (b *lmiBlock) pairWhole(out []float64, place []int, g *dense.Matrix, k int) {
	product := b.sandwich(g, k)
	product.MirrorLower()
	for l, j := range b.variables[:k] {
		out[place[j]] += 2 * b.overlap(l, product.Data)
	}
	out[place[b.variables[k]]] += b.overlap(k, product.Data)
}
