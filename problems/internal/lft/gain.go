package lft

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// gain is a rational function of the parameters: a network without integrators, whose node 0 is its only port.
type gain struct{ Network }

func constant(c float64) gain { return gain{Network{[]Kind{Port}, []Signal{{c}}}} }

// nominal returns the value at the middle of each parameter.
func (g gain) nominal() float64 { return g.Feeds[0].At(0) }

func (g gain) certain() bool { return len(g.Kinds) == 1 }

// times adds the nodes that multiply a signal by g, and returns the product.
func (n *Network) times(g gain, in Signal) Signal {
	first := len(n.Kinds)
	moved := func(s Signal) Signal {
		own := make(Signal, first+len(g.Kinds)-1)
		copy(own[first:], s[min(1, len(s)):])
		return own.Plus(s.At(0), in)
	}
	for node := 1; node < len(g.Kinds); node++ {
		n.Add(g.Kinds[node], moved(g.Feeds[node]))
	}
	return moved(g.Feeds[0])
}

// gainOf returns the gain whose output the function builds from its input, with as few nodes as Reduce leaves.
func gainOf(build func(n *Network, in Signal) Signal) gain {
	var n Network
	out := build(&n, Of(n.Add(Port, nil)))
	n.Feeds[0] = out
	n.Reduce()
	var g gain
	for node, kind := range n.Kinds {
		if kind == removed {
			continue
		}
		var feed Signal
		for from, factor := range n.Feeds[node] {
			if n.Kinds[from] != removed {
				feed = append(feed, factor)
			}
		}
		g.Add(kind, feed)
	}
	return g
}

// plusProduct returns g + a·b, in which b acts first.
func (g gain) plusProduct(a, b gain) gain {
	if g.certain() && a.certain() && b.certain() {
		return constant(add(g.nominal(), a.nominal()*b.nominal()))
	}
	return gainOf(func(n *Network, in Signal) Signal { return n.times(g, in).Plus(1, n.times(a, n.times(b, in))) })
}

// inverse returns 1/g, for a g that is never zero.
func (g gain) inverse() gain {
	input := Signal{}.Plus(-1/g.nominal(), g.Feeds[0])
	input[0] = 1 / g.nominal()
	inverse := gain{Network{g.Kinds, []Signal{input}}}
	for _, feed := range g.Feeds[1:] {
		inverse.Feeds = append(inverse.Feeds, feed.Plus(-feed.At(0), Of(0)).Plus(feed.At(0), input))
	}
	return inverse
}

// box holds the centre and the half-width of each parameter's distance from its middle.
type box struct{ center, half []float64 }

// mostBoxes bounds the search for a zero.
const mostBoxes = 4000

// avoidsZero reports whether g is certain to keep clear of zero while each parameter is within the given
// distance of its middle. It halves that box until a bound on each part shows it. It also returns the parts tried.
func (g gain) avoidsZero(half []float64) (avoids bool, tried int) {
	for parts := []box{{make([]float64, len(half)), half}}; len(parts) > 0; tried++ {
		part := parts[len(parts)-1]
		parts = parts[:len(parts)-1]
		value, spread := g.enclose(part)
		if !(value/g.nominal() > 1e-9) || tried == mostBoxes {
			return false, tried
		}
		if spread < math.Abs(value)*(1-1e-9) {
			continue
		}
		if g.certain() {
			return false, tried
		}
		widest := slices.MaxFunc(g.Kinds[1:], func(a, b Kind) int {
			return int(math.Log2(part.half[a]/half[a]) - math.Log2(part.half[b]/half[b]))
		})
		for _, side := range []float64{1, -1} {
			next := box{slices.Clone(part.center), slices.Clone(part.half)}
			next.half[widest] /= 2
			next.center[widest] += side * next.half[widest]
			parts = append(parts, next)
		}
	}
	return true, tried
}

// enclose returns g at the centre of a box, and a bound on how far it is from that anywhere in the box.
func (g gain) enclose(part box) (value, spread float64) {
	n := len(g.Kinds)
	m, center, half := matrix.Zeros(n, n), matrix.Zeros(n, n), matrix.Zeros(n, n)
	for node, kind := range g.Kinds {
		copy(m.Row(node), g.Feeds[node])
		if node > 0 {
			center.Set(node, node, part.center[kind])
			half.Set(node, node, part.half[kind])
		}
	}
	m, err := matrix.Identity(n).Sub(m.Mul(center)).Solve(m)
	if err != nil {
		return math.NaN(), math.Inf(1)
	}
	value = m.At(0, 0)
	m = m.Abs()
	loop := m.Mul(half)
	feeds, err := matrix.Identity(n).Sub(loop).Solve(m.SliceCols(0, 1))
	if err != nil || !(loop.SpectralRadius() < 1-1e-6) {
		return value, math.Inf(1)
	}
	return value, loop.Mul(feeds).At(0, 0)
}
