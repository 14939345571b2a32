package spec

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// reader fills a Problem table by table. It carries on after a mistake, but skips the checks
// that would only report the same mistake again.
type reader struct {
	*Problem
	// folder is where a problem file lies. It is empty for JSON and Go values, which read no files.
	folder string
	// The lengths of the plant's signals. They are all unknown if its matrices have a mistake.
	x, p, d, u, q, z, y length
	// named is set once States and Inputs are right.
	named bool
	parameters
	written written
}

func (r *reader) read(root tree.Node) {
	root.Table("name", "plant", "parameters", "units", "disturbance", "uncertainty", "constraint", "channel", "mpc",
		"initial", "operating_point", "output", "controller", "estimator", "design", "simulation", "solver")
	if name, ok := root.Key("name").Text(); ok {
		r.Name = name
	}
	if !root.Attempt(func() { r.readParameters(root.Key("parameters")) }) {
		return
	}
	var blocksRead, outputsRead bool
	written := root.Attempt(func() {
		r.readPlant(root.Key("plant").Require("add a [plant] table with time and A"))
		r.readDisturbance(root.Key("disturbance"), root.Key("mpc").Given())
		blocksRead = r.readUncertainty(root.Key("uncertainty"))
		r.readOperatingPoint(root.Key("operating_point"))
		outputsRead = root.Attempt(func() { r.readOutputs(root.Key("output")) })
		tracks := !outputsRead || len(r.Outputs) > 0
		constraintsRead := root.Attempt(func() { r.readConstraints(root.Key("constraint"), tracks) })
		r.readUnits(root.Key("units"), r.named && constraintsRead && outputsRead)
		r.readMPC(root.Key("mpc"), tracks)
		r.readInitial(root.Key("initial"))
	})
	if written && !r.needsDeriving() {
		r.settleAdded(root.Key("initial").Key("input"))
	}
	// The later tables count the states, disturbances and blocks of the derived plant.
	if r.needsDeriving() && (!written || !root.Attempt(func() { r.derive(root) })) {
		return
	}
	r.readChannels(root.Key("channel"))
	r.readFeedback(root.Key("controller"), root.Key("estimator"))
	r.readDesign(root.Key("design"))
	r.readSimulation(root.Key("simulation"), blocksRead, outputsRead)
	r.Solver = readSolver(root.Key("solver"))
	r.refuseUnused()
}

func (r *reader) readInitial(t tree.Node) {
	t.Table("estimate", "error", "input", "added_states")
	orZero := func(v []float64) []float64 {
		if v == nil {
			return make([]float64, r.x.n)
		}
		return v
	}
	estimate := readVector(t.Key("estimate"), r.x)
	if estimate == nil {
		estimate = slices.Clone(r.OperatingPoint.X)
	}
	r.Initial = Initial{
		Estimate: orZero(estimate), Error: orZero(readVector(t.Key("error"), r.x)),
		Input: readVector(t.Key("input"), r.u),
	}
	r.Initial.Added, _ = t.Key("added_states").Int(0, r.x.n)
	for i, width := range r.Initial.Error {
		if width < 0 {
			t.Key("error").Failf("entry %d is %g, but is the half-width of a box and cannot be negative", i+1, width)
		}
	}
}

func (r *reader) readDesign(t tree.Node) {
	t.Table("estimator")
	estimator, given := t.Key("estimator").Bool()
	r.Design.Estimator = estimator || !given
}

// readVector returns the vector at n, or nil if it is vacant, empty or wrong.
func readVector(n tree.Node, size length) []float64 {
	v, ok := n.VectorFor(size.admits)
	if ok && size.known && len(v) != size.n {
		n.Failf("has length %d, but must have length %d, since %s", len(v), size.n, size.reason)
		return nil
	}
	if len(v) == 0 {
		return nil
	}
	return v
}

// readMatrix returns the matrix at n, which is zero if n is vacant or has no entries.
// It returns false if there is a mistake or a length is unknown.
func readMatrix(n tree.Node, rows, cols length) (m matrix.Dense, ok bool) {
	known := rows.known && cols.known
	ok = n.Attempt(func() { readBlocks([]block{{n, &m, &rows, &cols}}) })
	return m, ok && known
}
