package spec

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lft"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// needsDeriving reports whether the file says more about the plant than constant matrices do.
func (r *reader) needsDeriving() bool {
	w := r.written
	return w.plant.Key("G").Given() || len(r.uncertain)+len(w.offsets)+len(w.disturbances) > 0 ||
		slices.ContainsFunc(w.placements, func(p placement) bool { return p.signal != 0 })
}

// derive replaces the plant as written, which has no mistake, by matrices and blocks. The file's own
// states, disturbances and blocks stay first.
func (r *reader) derive(root tree.Node) {
	plant := r.written.plant
	r.written.states, r.written.copies = r.x, map[int]int{}
	var w *wiring
	if !plant.Attempt(func() { w = r.wire() }) {
		return
	}
	if len(w.Kinds) > maxNodes {
		plant.Failf("has more than %d signals, poles and uses of uncertain parameters; use a smaller model", maxNodes)
		return
	}
	w.Reduce()
	if len(w.x) == 0 && w.Nodes(lft.Integrator) == nil {
		w.addIdleState()
	}
	if !plant.Attempt(func() { w.wireParameters(root.Key("parameters")); w.extract(); w.checkDerived() }) {
		return
	}
	if w.evenRepeats() {
		w.extract()
	}
	w.extendCost()
	if !w.MPC.Q.Finite() {
		root.Key("mpc").Key("Q").Failf("overflows in the plant's states; use a smaller weight")
	}
	w.nameAdded()
	w.startAdded(root.Key("initial").Key("input"))
}

// addIdleState gives a state to a plant that only has dead times. Nothing moves it.
func (w *wiring) addIdleState() {
	node := w.Add(lft.Integrator, nil)
	if w.Continuous {
		w.Feeds[node] = lft.Signal{}.Plus(-1/w.SampleTime, lft.Of(node))
	}
}

// extract reads the problem's matrices off the network.
func (w *wiring) extract() {
	nodes := map[byte][]int{'x': slices.Concat(w.x, w.Nodes(lft.Integrator)), 'd': w.d, 'u': w.u, 'z': w.z, 'y': w.y}
	for _, ports := range w.ports {
		nodes['q'], nodes['p'] = append(nodes['q'], ports.q...), append(nodes['p'], ports.p...)
	}
	between := func(rows, columns []int) matrix.Dense { return pick(feedsOf(&w.Network, rows), columns) }
	for _, part := range plantMatrices(&w.Plant) {
		*part.m = between(nodes[part.rows], nodes[part.cols])
	}
	for letter, size := range w.lengths() {
		*size = lengthOf(len(nodes[letter]), "the derived plant has %d, as iqcmpc show lists", len(nodes[letter]))
	}
	w.DeadTimes = nil
	for _, l := range w.lines {
		port := []int{l.port}
		w.DeadTimes = append(w.DeadTimes,
			DeadTime{l.time, between(port, nodes['p']), between(port, w.d), between(port, w.u),
				between(nodes['x'], port), between(nodes['q'], port), between(w.y, port)})
	}
	for k, s := range w.signals() {
		row := []int{w.rows[k]}
		if s.Measurement != "" {
			row[0] = w.y[slices.Index(w.MeasurementNames(), s.Measurement)]
		}
		s.C, s.Dp, s.Dd, s.Du = between(row, nodes['x']), between(row, nodes['p']), between(row, w.d), between(row, w.u)
		if s.Measurement != "" {
			clear(s.Dd.Data())
		}
		if k < len(w.Outputs) {
			w.Outputs[k].Signal = s
		} else {
			c := &w.Constraints[k-len(w.Outputs)]
			c.C, c.Dp, c.Dd, c.Du = s.C, s.Dp, s.Dd, s.Du
		}
	}
}

// extendCost makes Q a weight of the derived states.
func (w *wiring) extendCost() {
	if w.MPC.Horizon == 0 {
		return
	}
	weighed := matrix.Identity(w.Plant.A.Rows()).SliceRows(0, len(w.x))
	if w.written.transfer != nil {
		weighed = w.Plant.Cy
	}
	w.MPC.Q = weighed.T().Mul(w.MPC.Q).Mul(weighed).Sym()
}

// evenRepeats rescales the uses of each repeated parameter, so that the plant's inputs move them alike. A multiplier
// could undo any such scaling, but every search for one starts as if there were none. It reports whether it did any.
func (w *wiring) evenRepeats() (rescaled bool) {
	const steps = 30
	g, first := w.Discrete(), 0
	pushed, energy := matrix.HStack(g.Bu, g.Bd), matrix.HStack(g.Dqu, g.Dqd).Abs()
	damped := g.A.Scale(1 / max(g.A.SpectralRadius(), 1))
	for range steps {
		energy, pushed = energy.Add(g.Cq.Mul(pushed).Abs()), damped.Mul(pushed)
	}
	for i, u := range w.Uncertainty {
		nodes := w.ports[i].q
		own := energy.SliceRows(first, first+len(nodes))
		first += len(nodes)
		if u.Parameter == "" || len(nodes) == 1 || !slices.Equal(nodes, w.ports[i].p) {
			continue
		}
		// Each input counts relative to its largest effect, so its unit does not matter.
		sizes := make([]float64, len(nodes))
		for j := range own.Cols() {
			column := own.SliceCols(j, j+1)
			floats.AddScaled(sizes, 1/cmp.Or(column.MaxAbs(), 1), column.Data())
		}
		for k, size := range sizes {
			if size > 1e-30 && size < 1e30 {
				w.Rescale(nodes[k], math.Exp2(math.Round(math.Log2(size))))
				rescaled = true
			}
		}
	}
	return rescaled
}

func (w *wiring) checkDerived() {
	n, t := w.Plant.Sizes(), w.written.plant
	finite := whole(w.Plant).Finite()
	for _, feed := range w.Feeds {
		finite = finite && matrix.Column(feed...).Finite()
	}
	switch {
	case max(n.X, n.P, n.Q, n.D, len(w.Uncertainty), len(w.DeadTimes)) > maxLength:
		t.Failf("comes to %d states, %d disturbances and %d uncertain signals, but may have at most %d of each; "+
			"use a smaller model",
			n.X, n.D, max(n.P, n.Q), maxLength)
	case !finite:
		t.Failf("overflows; check the units of its parameters")
	default:
		w.checkSampling(t)
	}
}

// nameAdded names the added states and disturbances, and bounds the latter.
// A box covers the file's own disturbances if it bounds only their length.
func (w *wiring) nameAdded() {
	unused := func(prefix string, taken []string) string {
		for k := 1; ; k++ {
			if name := prefix + strconv.Itoa(k); !slices.Contains(taken, name) {
				return name
			}
		}
	}
	taken := slices.Concat(w.Inputs, w.MeasurementNames())
	for _, s := range w.signals() {
		taken = append(taken, s.Name)
	}
	for _, node := range w.Nodes(lft.Integrator) {
		w.States = append(w.States, unused(cmp.Or(w.stateOwners[node], "x"), slices.Concat(taken, w.States)))
	}
	if len(w.written.disturbances) == 0 {
		return
	}
	own := len(w.d) - len(w.written.disturbances)
	w.Disturbances = namesOr(w.Disturbances, "d", own)
	if w.EntryPeaks == nil {
		w.EntryPeaks = slices.Repeat([]float64{w.Disturbance.Peak}, own)
	}
	for _, d := range w.written.disturbances {
		if slices.Contains(w.Disturbances, d.name) {
			d.name = unused(d.name+" ", w.Disturbances)
		}
		w.Disturbances, w.EntryPeaks = append(w.Disturbances, d.name), append(w.EntryPeaks, d.peak)
	}
	w.Disturbance.Peak = floats.Norm(w.EntryPeaks, 2)
}

// startAdded appends the added states to the start, whose input has the key n.
func (w *wiring) startAdded(n tree.Node) {
	added := make([]float64, w.Plant.Sizes().X-len(w.x))
	w.Initial.Estimate, w.Initial.Error = append(w.Initial.Estimate, added...), append(w.Initial.Error, added...)
	if w.OperatingPoint.X != nil {
		w.OperatingPoint.X = append(w.OperatingPoint.X, added...)
	}
	w.Initial.Added = len(added)
	w.settleAdded(n)
}

// memoryless is a block that acts on a continuous plant at every instant.
type memoryless interface {
	Within() (gains matrix.Dense, change float64, linear bool)
}
