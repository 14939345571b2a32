package spec

import (
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func (r *reader) readFeedback(controller, estimator tree.Node) {
	var states length
	if controller.Given() && r.requireLoop(controller) {
		r.Controller = readSystem(controller, r.y, r.u)
	}
	if k := r.Controller; k != nil {
		states = lengthOf(r.x.n+k.Order(), "it estimates the plant's %s and then the controller's %d",
			count(r.x.n, "state"), k.Order())
	}
	if estimator.Given() {
		controller.Require("an [estimator] also estimates the states of a [controller], " +
			"so give both or remove the estimator")
		r.Estimator = readSystem(estimator, r.y, states)
	}
}

// readSystem returns the system in the table t, or nil after a mistake or if a length is unknown.
func readSystem(t tree.Node, inputs, outputs length) *lti.System {
	keys, ok := t.Keys()
	if !ok || !t.Attempt(func() { t.Table("A", "B", "C", "D") }) {
		return nil
	}
	if len(keys) == 0 {
		t.Failf("is empty; give A, B, C and D, or only D for a static system, or remove the table")
		return nil
	}
	var s lti.System
	var order length
	s.A, order = readOrder(t.Key("A"), maxOrder)
	if !order.known || !inputs.known || !outputs.known {
		return nil
	}
	if !t.Attempt(func() {
		readBlocks([]block{
			{t.Key("B"), &s.B, &order, &inputs}, {t.Key("C"), &s.C, &outputs, &order},
			{t.Key("D"), &s.D, &outputs, &inputs},
		})
	}) {
		return nil
	}
	s, err := s.Conform(inputs.n, outputs.n)
	if err != nil {
		t.Failf("%v", err)
		return nil
	}
	return &s
}

// readSimulation reads the scenario. Its Δ and its set points are checked only if the blocks and the outputs
// were read without a mistake.
func (r *reader) readSimulation(t tree.Node, blocksRead, outputsRead bool) {
	t.Table("steps", "x0", "disturbance", "delta", "parameters", "setpoint")
	s := &r.Simulation
	s.Steps, _ = t.Key("steps").Int(0, maxSteps)
	s.X0, s.Disturbance = r.readFirstState(t.Key("x0")), r.readTrueDisturbance(t.Key("disturbance"))
	if outputsRead {
		r.readSetpoints(t.Key("setpoint"))
	}
	entries, _ := t.Key("delta").List(maxBlocks)
	if !blocksRead {
		return
	}
	if len(entries) > len(r.Uncertainty) {
		t.Key("delta").Failf("has %s for %s; give at most one for each block, in their order",
			count(len(entries), "table"), count(len(r.Uncertainty), "[[uncertainty]] block"))
		return
	}
	s.Delta = make([]*lti.System, len(r.Uncertainty))
	for i, entry := range entries {
		if keys, _ := entry.Keys(); len(keys) > 0 {
			q, p := r.Uncertainty[i].Multiplier.Channels()
			const reason = "uncertainty.%d maps q of length %d to p of length %d"
			s.Delta[i] = readSystem(entry, lengthOf(q, reason, i+1, q, p), lengthOf(p, reason, i+1, q, p))
		}
	}
	for copied, original := range r.written.copies {
		s.Delta[copied] = s.Delta[original]
	}
	r.readTrueParameters(t.Key("parameters"))
}

// readFirstState reads the true start. The states that the file does not name start at their estimates.
func (r *reader) readFirstState(n tree.Node) []float64 {
	if !r.written.states.known {
		return readVector(n, r.x)
	}
	x := readVector(n, r.written.states)
	if x == nil {
		return nil
	}
	return append(x, r.Initial.Estimate[len(x):]...)
}

// readTrueDisturbance reads a constant d. Where its entries have names, a wrong length is explained by those.
func (r *reader) readTrueDisturbance(n tree.Node) []float64 {
	names := r.Disturbances
	if names == nil {
		return readVector(n, r.d)
	}
	if n.IsTable() && !n.Key("file").Given() {
		n.Failf("must be a list with a number for each of: %s", strings.Join(names, ", "))
		return nil
	}
	return readVector(n, lengthOf(len(names), "the disturbances are: %s", strings.Join(names, ", ")))
}

// readTrueParameters reads the values that the scenario gives to uncertain parameters.
func (r *reader) readTrueParameters(t tree.Node) {
	var names []string
	for _, u := range r.Uncertainty {
		if u.Parameter != "" {
			names = append(names, u.Parameter)
		}
	}
	if _, ok := t.Keys(); !ok {
		return
	}
	for _, name := range t.Respell(names...) {
		t.Key(name).Failf("the plant has no uncertain parameter of this name; give it min and max in [parameters], " +
			"and use it in a matrix")
	}
	for i, u := range r.Uncertainty {
		if u.Parameter == "" {
			continue
		}
		if value, ok := t.Key(u.Parameter).Float(); ok {
			size, _ := u.Multiplier.Channels()
			delta := lti.System{A: matrix.Zeros(0, 0), B: matrix.Zeros(0, size), C: matrix.Zeros(size, 0)}
			delta.D = matrix.Identity(size).Scale(value - u.Nominal)
			r.Simulation.Delta[i] = &delta
		}
	}
}
