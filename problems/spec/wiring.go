package spec

import (
	"fmt"
	"maps"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lft"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// written holds what a file says about the plant beyond constant matrices, until that is derived.
type written struct {
	plant tree.Node
	// deadTimes has the table of each dead time, and signals those of the outputs and then of the constraints.
	deadTimes, signals []tree.Node
	transfer           [][]lft.Value
	// offsets holds each vertex less the plant, as whole gives them.
	offsets      []matrix.Dense
	placements   []placement
	disturbances []namedDisturbance

	// Once the plant is derived, states counts those that the file names, and copies maps each block
	// that was repeated behind a dead time to its original.
	states length
	copies map[int]int
}

// wiring connects the parts of a written plant in one network. Its slices list ports. The feed of a state is
// its derivative or next value, that of a dead time its source, and nothing reads a port that only has a feed.
type wiring struct {
	*reader
	lft.Network
	x, p, d, u, q, z, y []int
	// rows has the port of each output and constraint that is given by rows, or −1.
	rows  []int
	lines []line
	// ports has the q and p of each of the problem's blocks.
	ports   []channels
	created map[place]int
	// stateOwners names the block whose weight each integrator belongs to.
	stateOwners map[int]string
}

type channels struct{ q, p []int }

type line struct {
	port int
	time float64
}

// place is a block behind a dead time.
type place struct {
	block int
	time  float64
}

func (w *wiring) newPorts(n int) (ports []int) {
	for range n {
		ports = append(ports, w.Add(lft.Port, nil))
	}
	return ports
}

func (w *wiring) feed(port int, s lft.Signal) { w.Feeds[port] = w.Feeds[port].Plus(1, s) }

// wire returns the network of the plant that the reader holds.
func (r *reader) wire() *wiring {
	w := &wiring{reader: r, created: map[place]int{}, stateOwners: map[int]string{}}
	w.x, w.p, w.d, w.u = w.newPorts(r.x.n), w.newPorts(r.p.n), w.newPorts(r.d.n+len(r.written.disturbances)),
		w.newPorts(r.u.n)
	w.q, w.z, w.y = w.newPorts(r.q.n), w.newPorts(r.z.n), w.newPorts(r.y.n)
	q, p := w.q, w.p
	for i, place := range r.written.placements {
		nq, np := r.Uncertainty[i].Multiplier.Channels()
		w.ports = append(w.ports, channels{})
		if place.signal == 0 {
			w.ports[i], q, p = channels{q[:nq], p[:np]}, q[nq:], p[np:]
		}
	}
	noise := w.newPorts(r.y.n)
	w.wireMatrices(noise)
	w.wireDeadTimes()
	for i, row := range r.written.transfer {
		for j, v := range row {
			w.feed(w.y[i], w.apply(v, func(time float64) lft.Signal { return w.input(j, time) }))
		}
	}
	for i, place := range r.written.placements {
		if place.signal == 'y' {
			w.feed(w.y[place.entry], lft.Of(w.attach(i, 0, w.Feeds[w.y[place.entry]])))
		} else if place.signal == 'u' && w.ports[i].p == nil {
			w.input(place.entry, 0)
		}
	}
	for i, port := range noise {
		w.feed(w.y[i], w.Feeds[port].Plus(1, w.disturbance('y', i)))
		w.Feeds[port] = nil
	}
	for i, port := range w.x {
		w.feed(port, w.disturbance('x', i))
	}
	return w
}

// apply is Apply, which does nothing once the network is too large.
func (w *wiring) apply(v lft.Value, in func(time float64) lft.Signal) lft.Signal {
	if len(w.Kinds) > maxNodes {
		return nil
	}
	return w.Apply(v, in)
}

// connect adds the matrix at a node, times the signals, to the ports' feeds. Its nominal value is m.
func (w *wiring) connect(ports []int, n tree.Node, m matrix.Dense, signal func(i, j int) lft.Signal) {
	entries := w.uncertain[n.Path()].entries
	delete(w.uncertain, n.Path())
	for i, port := range ports {
		for j, factor := range m.Row(i) {
			if v, uncertain := entries[[2]int{i, j}]; uncertain {
				w.feed(port, w.apply(v, func(float64) lft.Signal { return signal(i, j) }))
			} else if factor != 0 {
				w.feed(port, lft.Signal{}.Plus(factor, signal(i, j)))
			}
		}
	}
}

// column returns entry j of x, p, d or u, as the plant receives it.
func (w *wiring) column(letter byte, j int) lft.Signal {
	if letter == 'u' {
		return w.input(j, 0)
	}
	return lft.Of(map[byte][]int{'x': w.x, 'p': w.p, 'd': w.d}[letter][j])
}

// wireMatrices connects the plant's matrices, its vertices, and the rows of the outputs and constraints.
// A limited or tracked signal that only has inputs is about what the controller commands.
func (w *wiring) wireMatrices(noise []int) {
	ports := map[byte][]int{'x': w.x, 'q': w.q, 'z': w.z, 'y': w.y}
	connect := func(ports []int, n tree.Node, m matrix.Dense, letter byte, limited bool) {
		commanded := make([]bool, len(ports))
		for i, port := range ports {
			commanded[i] = limited && letter == 'u' && w.Feeds[port].Zero()
		}
		w.connect(ports, n, m, func(i, j int) lft.Signal {
			if commanded[i] {
				return lft.Of(w.u[j])
			}
			return w.column(letter, j)
		})
	}
	for _, part := range plantMatrices(&w.Plant) {
		to := ports[part.rows]
		if part.key == "Dyd" {
			to = noise
		}
		connect(to, w.written.plant.Key(part.key), *part.m, part.cols, part.rows == 'z')
	}
	for k, s := range w.signals() {
		w.rows = append(w.rows, -1)
		if s.Measurement != "" {
			continue
		}
		row, t := w.newPorts(1), w.written.signals[k]
		w.rows[k] = row[0]
		for i, m := range []matrix.Dense{s.C, s.Dp, s.Dd, s.Du} {
			connect(row, t.Key(signalKeys[2+i]), m, "xpdu"[i], true)
		}
	}
	w.wireVertices()
}

// signals lists the outputs and then the constraints.
func (p *Problem) signals() (all []Signal) {
	for _, o := range p.Outputs {
		all = append(all, o.Signal)
	}
	for _, c := range p.Constraints {
		all = append(all, c.Signal())
	}
	return all
}

func (w *wiring) wireVertices() {
	left, right, keys := polytope(w.written.offsets)
	if keys == nil {
		return
	}
	var columns []lft.Signal
	for _, letter := range []byte("xpdu") {
		for j := range w.lengths()[letter].n {
			columns = append(columns, w.column(letter, j))
		}
	}
	own, none := channels{w.newPorts(right.Rows()), w.newPorts(left.Cols())}, w.written.plant.Key("vertex")
	w.connect(own.q, none, right, func(_, j int) lft.Signal { return columns[j] })
	w.connect(slices.Concat(w.x, w.q, w.z, w.y), none, left, func(_, j int) lft.Signal { return lft.Of(own.p[j]) })
	w.addBlock(none, keys, Uncertainty{Vertices: len(w.written.offsets)}, own)
}

// addBlock appends the block with the given keys to the problem's, and blames a mistake in them on n.
func (w *wiring) addBlock(n tree.Node, keys table, u Uncertainty, ports channels) {
	doc := tree.New(keys)
	u.Type = keys["type"].(string)
	u.Multiplier = readRegistered(doc.Root(), u.Type)
	for _, mistake := range doc.Mistakes() {
		n.Failf("gives a block that is not valid: %s", mistake.Message)
	}
	w.Uncertainty, w.ports = append(w.Uncertainty, u), append(w.ports, ports)
}

// wireParameters gives a block to each uncertain parameter that the reduced network still has.
func (w *wiring) wireParameters(t tree.Node) {
	for kind, parameter := range w.scope.Parameters {
		if nodes := w.Nodes(lft.Kind(kind)); nodes != nil {
			keys := table{"size": int64(len(nodes)), "min": -parameter.Half, "max": parameter.Half}
			maps.Copy(keys, w.blocks[kind])
			w.addBlock(t.Key(parameter.Name), keys, Uncertainty{Parameter: parameter.Name, Nominal: parameter.Middle},
				channels{nodes, nodes})
		}
	}
}

func (w *wiring) wireDeadTimes() {
	for k, d := range w.DeadTimes {
		var own, late lft.Signal
		for j, factor := range matrix.HStack(d.Sp, d.Sd).Data() {
			own = own.Plus(factor, lft.Of(slices.Concat(w.p, w.d)[j]))
		}
		for j, factor := range d.Su.Data() {
			if factor != 0 {
				late = late.Plus(factor, w.input(j, d.Time))
			}
		}
		late = late.Plus(1, w.delayed(own, d.Time))
		t, signal := w.written.deadTimes[k], func(int, int) lft.Signal { return late }
		w.connect(w.x, t.Key("B"), d.B, signal)
		w.connect(w.q, t.Key("Dq"), d.Dq, signal)
		w.connect(w.y, t.Key("Dy"), d.Dy, signal)
	}
}

// delayed returns a signal of p, d and u after a dead time.
func (w *wiring) delayed(s lft.Signal, time float64) lft.Signal {
	if time == 0 || s.Zero() {
		return s
	}
	i := slices.IndexFunc(w.lines, func(l line) bool { return l.time == time && w.Feeds[l.port].Plus(-1, s).Zero() })
	if i < 0 {
		i, w.lines = len(w.lines), append(w.lines, line{w.Add(lft.Port, s), time})
	}
	return lft.Of(w.lines[i].port)
}

// disturbance returns what is added by name to an entry of a signal.
func (w *wiring) disturbance(signal byte, entry int) lft.Signal {
	i := slices.IndexFunc(w.written.disturbances, func(d namedDisturbance) bool {
		return d.signal == signal && d.entry == entry
	})
	if i < 0 {
		return nil
	}
	return lft.Of(w.d[w.reader.d.n+i])
}

// input returns input j as the plant receives it: through its blocks, disturbed, and after a dead time.
func (w *wiring) input(j int, time float64) lft.Signal {
	held, moving := w.throughBlocks(j, len(w.written.placements), time)
	if moving == nil {
		return w.delayed(held.Plus(1, w.disturbance('u', j)), time)
	}
	return w.delayed(held, time).Plus(1, moving).Plus(1, w.delayed(w.disturbance('u', j), time))
}

// throughBlocks returns input j after the first few blocks, in two parts. The first is constant within each
// sample, and has yet to be delayed. The second changes there, so its blocks are repeated behind each dead time.
func (w *wiring) throughBlocks(j, blocks int, time float64) (held, moving lft.Signal) {
	held = lft.Of(w.u[j])
	for i, at := range w.written.placements[:blocks] {
		if at.signal != 'u' || at.entry != j {
			continue
		}
		behind, moves := 0.0, w.movesWithin(i, moving != nil)
		if moves {
			behind = time
		}
		port, exists := w.created[place{i, behind}]
		if !exists {
			early, late := w.throughBlocks(j, i, behind)
			port = w.attach(i, behind, w.delayed(early, behind).Plus(1, late))
		}
		if moves {
			moving = moving.Plus(1, lft.Of(port))
		} else {
			held = held.Plus(1, lft.Of(port))
		}
	}
	return held, moving
}

// movesWithin reports whether the output of a block on an input can change within a sample.
func (w *wiring) movesWithin(i int, inputMoves bool) bool {
	static, ok := w.Uncertainty[i].Multiplier.(memoryless)
	if !ok || !w.Continuous || w.Held {
		return false
	}
	_, change, _ := static.Within()
	return inputMoves || change > 0 || w.written.placements[i].weight != nil
}

// attach feeds a signal to block i, or to a copy if that is in use, and returns the port of its p.
func (w *wiring) attach(i int, time float64, s lft.Signal) int {
	first := len(w.Kinds)
	if weight := w.written.placements[i].weight; weight != nil {
		s = w.apply(*weight, func(float64) lft.Signal { return s })
	}
	for node := first; node < len(w.Kinds); node++ {
		w.stateOwners[node] = fmt.Sprint(w.Uncertainty[i].At, "_weight")
	}
	ports := channels{[]int{w.Add(lft.Port, s)}, w.newPorts(1)}
	w.created[place{i, time}] = ports.p[0]
	if w.ports[i].p == nil {
		w.ports[i] = ports
		return ports.p[0]
	}
	w.written.copies[len(w.Uncertainty)] = i
	w.Uncertainty, w.ports = append(w.Uncertainty, w.Uncertainty[i]), append(w.ports, ports)
	return ports.p[0]
}

// feedsOf returns the feeds of some nodes.
func feedsOf(n *lft.Network, nodes []int) (feeds []lft.Signal) {
	for _, node := range nodes {
		feeds = append(feeds, n.Feeds[node])
	}
	return feeds
}

// pick returns the factors of some nodes in the signals.
func pick(signals []lft.Signal, nodes []int) matrix.Dense {
	m := matrix.Zeros(len(signals), len(nodes))
	for i, s := range signals {
		for j, node := range nodes {
			m.Set(i, j, s.At(node))
		}
	}
	return m
}
