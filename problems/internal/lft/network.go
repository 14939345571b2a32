// Package lft turns formulas in uncertain parameters, and in s or z, into linear networks. Each parameter's
// distance from its middle, and each integrator, is a node of its own, so that the rest is one constant matrix.
package lft

import (
	"math"
	"slices"
)

// Signal is a linear combination of the nodes' values. Entries past its end are zero.
type Signal []float64

// Of returns the value of one node.
func Of(node int) Signal {
	s := make(Signal, node+1)
	s[node] = 1
	return s
}

// At returns a node's factor.
func (s Signal) At(node int) float64 {
	if node < len(s) {
		return s[node]
	}
	return 0
}

// Plus returns s + c·t. Terms that cancel up to round-off leave zero.
func (s Signal) Plus(c float64, t Signal) Signal {
	sum := make(Signal, max(len(s), len(t)))
	copy(sum, s)
	for k, v := range t {
		sum[k] = add(sum[k], c*v)
	}
	return sum
}

func add(a, b float64) float64 {
	if math.Abs(a+b) < 0x1p-50*math.Abs(a) {
		return 0
	}
	return a + b
}

// Zero reports whether no node enters s.
func (s Signal) Zero() bool { return !slices.ContainsFunc(s, func(v float64) bool { return v != 0 }) }

// Kind says how a node's value follows from its feed. From zero up, it is the number of a parameter,
// whose distance from its middle multiplies the feed.
type Kind int

const (
	// Integrator has the feed as its derivative, or in discrete time as its next value.
	Integrator Kind = -1 - iota
	// Port is left to the caller, who supplies its value and reads its feed.
	Port
	// removed is no longer fed or read.
	removed
)

// Network is a set of nodes, each with its kind and its feed.
type Network struct {
	Kinds []Kind
	Feeds []Signal
}

// Add returns the number of a new node.
func (n *Network) Add(kind Kind, feed Signal) int {
	n.Kinds, n.Feeds = append(n.Kinds, kind), append(n.Feeds, feed)
	return len(n.Kinds) - 1
}

// Nodes lists the nodes of one kind, in order.
func (n *Network) Nodes(kind Kind) (nodes []int) {
	for node, k := range n.Kinds {
		if k == kind {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// Rescale measures a parameter's node in the given unit, which changes nothing between the ports.
func (n *Network) Rescale(node int, unit float64) {
	n.Feeds[node] = Signal{}.Plus(1/unit, n.Feeds[node])
	for _, feed := range n.Feeds {
		if node < len(feed) {
			feed[node] *= unit
		}
	}
}

// derivative returns s times the variable of the transfer functions, given the derivatives that were taken
// before. No port may reach s without an integrator. A constant parameter commutes with the derivative.
func (n *Network) derivative(s Signal, taken map[int]int) (d Signal) {
	for node, factor := range s {
		if factor == 0 {
			continue
		}
		if n.Kinds[node] == Integrator {
			d = d.Plus(factor, n.Feeds[node])
			continue
		}
		if _, known := taken[node]; !known {
			taken[node] = n.Add(n.Kinds[node], nil)
			feed := n.derivative(n.Feeds[node], taken)
			n.Feeds[taken[node]] = feed
		}
		d = d.Plus(factor, Of(taken[node]))
	}
	return d
}
