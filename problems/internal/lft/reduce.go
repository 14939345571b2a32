package lft

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// cancelled is the share of its terms below which a sum counts as zero.
const cancelled = 1e-10

// Reduce removes the nodes that the ports cannot reach or see apart from others of their kind. The map
// from the ports' values to their feeds stays, also for parameters that vary, and every node keeps its number.
func (n *Network) Reduce() {
	m := matrix.Zeros(len(n.Kinds), len(n.Kinds))
	for node, feed := range n.Feeds {
		copy(m.Row(node), feed)
	}
	for reduced := true; reduced; {
		reduced = dropUnreached(m, n.Kinds)
		dual := m.T()
		reduced = dropUnreached(dual, n.Kinds) || reduced
		m = dual.T()
	}
	for node := range n.Feeds {
		n.Feeds[node] = m.Row(node)
	}
}

// dropUnreached finds, for each kind, the subspace in which its nodes' feeds lie. The nodes' values lie
// there too, so those at the pivots of its basis determine the others. It reports whether it dropped any.
func dropUnreached(m matrix.Dense, kinds []Kind) (dropped bool) {
	members, spans := map[Kind][]int{}, map[Kind]*Span{}
	var order []Kind
	for node, kind := range kinds {
		if kind == Port || kind == removed {
			continue
		}
		members[kind] = append(members[kind], node)
		if spans[kind] == nil {
			spans[kind], order = &Span{}, append(order, kind)
		}
	}
	// push adds the feeds that the given values of some nodes cause, and reports whether a span grew.
	push := func(from []int, values []float64) (grew bool) {
		for _, kind := range order {
			feeds, sizes := make([]float64, len(members[kind])), make([]float64, len(members[kind]))
			for j, value := range values {
				for i := 0; value != 0 && i < len(feeds); i++ {
					term := m.At(members[kind][i], from[j]) * value
					feeds[i], sizes[i] = feeds[i]+term, sizes[i]+math.Abs(term)
				}
			}
			grew = spans[kind].include(feeds, sizes) || grew
		}
		return grew
	}
	// The last pass changes no basis, so it checks that the final ones are invariant.
	for grew := true; grew; {
		grew = false
		for node, kind := range kinds {
			grew = kind == Port && push([]int{node}, []float64{1}) || grew
		}
		for _, kind := range order {
			for k := 0; k < len(spans[kind].Basis); k++ { //nolint:intrange // The basis grows meanwhile.
				grew = push(members[kind], slices.Clone(spans[kind].Basis[k])) || grew
			}
		}
	}
	for _, kind := range order {
		span, nodes := spans[kind], members[kind]
		for i, node := range nodes {
			if slices.Contains(span.Pivots, i) {
				continue
			}
			for row := range m.Rows() {
				feed := m.Row(row)
				for k := 0; feed[node] != 0 && k < len(span.Pivots); k++ {
					pivot := nodes[span.Pivots[k]]
					feed[pivot] = add(feed[pivot], feed[node]*span.Basis[k][i])
				}
				feed[node] = 0
			}
			clear(m.Row(node))
			kinds[node], dropped = removed, true
		}
	}
	return dropped
}

// Span is a subspace. Each vector of its basis is one at its own pivot, and zero at the others'.
// Its rank is decided entry by entry, so it does not depend on units.
type Span struct {
	Basis  [][]float64
	Pivots []int
}

// Include widens the span to hold v.
func (s *Span) Include(v []float64) {
	sizes := make([]float64, len(v))
	for i := range v {
		sizes[i] = math.Abs(v[i])
	}
	s.include(slices.Clone(v), sizes)
}

// include takes over a vector whose entries are sums of terms with the given total sizes, and reports whether
// the span grew.
func (s *Span) include(v, sizes []float64) bool {
	own := slices.Clone(sizes)
	for k, pivot := range s.Pivots {
		factor, size := v[pivot], sizes[pivot]
		for i := 0; size != 0 && i < len(v); i++ {
			v[i], sizes[i] = v[i]-factor*s.Basis[k][i], sizes[i]+size*math.Abs(s.Basis[k][i])
		}
	}
	// The pivot is the first entry that has lost about the fewest digits. A basis with large entries may
	// excuse only round-off, and no real part of v.
	pivot, best := -1, 0.0
	for i := range v {
		kept := math.Abs(v[i]) / sizes[i]
		if !(kept > cancelled || kept > 1e-14 && own[i] > 0 && math.Abs(v[i]) > 1e-6*own[i]) {
			v[i] = 0
		} else if kept > 4*best {
			pivot, best = i, kept
		}
	}
	if pivot < 0 {
		return false
	}
	floats.Scale(1/v[pivot], v)
	v[pivot] = 1
	for k, earlier := range s.Basis {
		s.Basis[k] = Signal(earlier).Plus(-earlier[pivot], v)
	}
	s.Basis, s.Pivots = append(s.Basis, v), append(s.Pivots, pivot)
	return true
}
