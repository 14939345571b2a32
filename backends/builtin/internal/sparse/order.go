package sparse

import (
	"cmp"
	"math"
	"slices"
)

// vertex is a node of the quotient graph. It starts as a variable, which may come to stand for
// others that have the same neighbours. Once eliminated it is an element: a clique of variables.
type vertex struct {
	// links holds a variable's elements and then its variables, or an element's variables.
	links    []int32
	elements int32 // how many of a variable's links are elements
	// weight is the number of rows that a variable stands for, and 0 for anything else.
	weight int32
	// degree bounds the weight of a variable's neighbours. It is an element's total weight,
	// or none once another element has absorbed it.
	degree int32
	// crowded estimates how many of a variable's neighbours are left out of the graph.
	crowded int32
	// outside is an element's weight outside the pivot's clique, valid if stamp is the pivot.
	outside int32
	// stamp is the last pivot whose clique held this variable or touched this element.
	stamp      int32
	prev, next int32 // among the variables of equal rank
	// follower and last chain the rows that a variable stands for.
	follower, last int32
}

// rank is the degree by which pivots are chosen.
func (v *vertex) rank() int32 { return v.degree + v.crowded }

// minimumDegree holds the state of the approximate minimum degree ordering of Amestoy, Davis and Duff.
type minimumDegree struct {
	nodes  []vertex
	byRank []int32 // the first variable of each rank
	least  int32   // no variable has a lower rank
	left   int32   // rows still to be eliminated
	order  []int32

	clique []int32
	hashes []uint64 // hash<<32 | variable
	seen   []int
	tick   int
}

// fillReducingOrder returns g's nodes in an order of elimination that keeps L sparse. Nodes
// with very many neighbours come last, since tracking their degrees takes quadratic time.
func fillReducingOrder(g graph) []int32 {
	n := len(g)
	m := minimumDegree{nodes: make([]vertex, n), byRank: nones(n + 1), seen: make([]int, n), order: make([]int32, 0, n)}
	limit, links := max(16, int(10*math.Sqrt(float64(n)))), 0
	for _, neighbours := range g {
		links += len(neighbours)
	}
	store := make([]int32, 0, links)
	var crowded []int32
	for i := int32(n) - 1; i >= 0; i-- {
		if len(g[i]) > limit {
			crowded = append(crowded, i)
			continue
		}
		for _, j := range g[i] {
			if len(g[j]) <= limit {
				store = append(store, j)
			}
		}
		m.nodes[i] = vertex{
			links: slices.Clip(store), weight: 1, degree: int32(len(store)), stamp: none, follower: none, last: i,
		}
		m.nodes[i].crowded = int32(len(g[i]) - len(store))
		store = store[len(store):]
		m.enqueue(i)
		m.left++
	}
	for m.left > 0 {
		for m.byRank[m.least] == none {
			m.least++
		}
		m.eliminate(m.byRank[m.least])
	}
	slices.SortFunc(crowded, func(a, b int32) int { return cmp.Or(len(g[a])-len(g[b]), int(a-b)) })
	return append(m.order, crowded...)
}

func (m *minimumDegree) eliminate(pivot int32) {
	m.dequeue(pivot)
	m.emit(pivot)
	m.gatherClique(pivot)
	m.measureElements(pivot)
	m.hashes = m.hashes[:0]
	for _, i := range m.clique {
		m.relink(i, pivot)
	}
	m.mergeTwins()

	clique := slices.DeleteFunc(m.clique, func(i int32) bool { return m.nodes[i].weight == 0 })
	total := int32(0)
	for _, i := range clique {
		total += m.nodes[i].weight
	}
	for _, i := range clique {
		v := &m.nodes[i]
		v.degree = min(v.degree+total, m.left) - v.weight
		m.enqueue(i)
	}
	element := &m.nodes[pivot]
	element.links, element.degree = append(element.links[:0], clique...), total
}

// emit appends to the order the rows that variable i stands for.
func (m *minimumDegree) emit(i int32) {
	m.left -= m.nodes[i].weight
	m.nodes[i].weight = 0
	for ; i != none; i = m.nodes[i].follower {
		m.order = append(m.order, i)
	}
}

// gatherClique collects the pivot's neighbours in m.clique and absorbs its elements.
func (m *minimumDegree) gatherClique(pivot int32) {
	m.clique = m.clique[:0]
	gather := func(variables []int32) {
		for _, i := range variables {
			if v := &m.nodes[i]; v.weight > 0 && v.stamp != pivot {
				v.stamp = pivot
				m.dequeue(i)
				m.clique = append(m.clique, i)
			}
		}
	}
	p := &m.nodes[pivot]
	for _, e := range p.links[:p.elements] {
		gather(m.nodes[e].links)
		m.absorb(e)
	}
	gather(p.links[p.elements:])
}

func (m *minimumDegree) absorb(e int32) { m.nodes[e].links, m.nodes[e].degree = nil, none }

// measureElements finds how much of each element that meets the clique lies outside it.
func (m *minimumDegree) measureElements(pivot int32) {
	for _, i := range m.clique {
		v := &m.nodes[i]
		for _, e := range v.links[:v.elements] {
			element := &m.nodes[e]
			if element.stamp != pivot {
				element.stamp, element.outside = pivot, element.degree
			}
			element.outside -= v.weight
		}
	}
}

// relink replaces those links of variable i that the pivot's element covers by one to it, and
// bounds i's degree outside the clique. With no neighbour there, i is eliminated at once.
func (m *minimumDegree) relink(i, pivot int32) {
	v := &m.nodes[i]
	kept, degree, hash := v.links[:0], 0, uint32(0)
	for _, e := range v.links[:v.elements] {
		outside := m.nodes[e].outside
		if outside <= 0 {
			m.absorb(e)
			continue
		}
		kept, degree, hash = append(kept, e), degree+int(outside), hash+uint32(e)
	}
	elements := len(kept)
	for _, j := range v.links[v.elements:] {
		if u := &m.nodes[j]; u.weight > 0 && u.stamp != pivot {
			kept, degree, hash = append(kept, j), degree+int(u.weight), hash+uint32(j)
		}
	}
	inherited := m.nodes[pivot].crowded
	v.crowded = max(v.crowded, inherited)
	if len(kept) == 0 && v.crowded == inherited {
		m.emit(i)
		return
	}
	kept = append(kept, pivot)
	kept[elements], kept[len(kept)-1] = pivot, kept[elements]
	v.links, v.elements, v.degree = kept, int32(elements+1), int32(min(int(v.degree), degree))
	m.hashes = append(m.hashes, uint64(hash)<<32|uint64(i))
}

// mergeTwins lets one variable of the clique stand for all those with the same links.
func (m *minimumDegree) mergeTwins() {
	slices.Sort(m.hashes)
	for k, key := range m.hashes {
		v, rest := &m.nodes[uint32(key)], m.hashes[k+1:]
		if v.weight == 0 || len(rest) == 0 || rest[0]>>32 != key>>32 {
			continue
		}
		m.tick++
		for _, j := range v.links {
			m.seen[j] = m.tick
		}
		for ; len(rest) > 0 && rest[0]>>32 == key>>32; rest = rest[1:] {
			twin := int32(uint32(rest[0]))
			u := &m.nodes[twin]
			if u.weight == 0 || u.crowded != v.crowded || len(u.links) != len(v.links) ||
				slices.ContainsFunc(u.links, func(j int32) bool { return m.seen[j] != m.tick }) {
				continue
			}
			v.weight, u.weight = v.weight+u.weight, 0
			m.nodes[v.last].follower, v.last = twin, u.last
		}
	}
}

func (m *minimumDegree) enqueue(i int32) {
	v := &m.nodes[i]
	v.prev, v.next = none, m.byRank[v.rank()]
	if v.next != none {
		m.nodes[v.next].prev = i
	}
	m.byRank[v.rank()] = i
	m.least = min(m.least, v.rank())
}

func (m *minimumDegree) dequeue(i int32) {
	v := &m.nodes[i]
	if v.next != none {
		m.nodes[v.next].prev = v.prev
	}
	if v.prev != none {
		m.nodes[v.prev].next = v.next
	} else {
		m.byRank[v.rank()] = v.next
	}
}
