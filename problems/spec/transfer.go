package spec

import (
	"fmt"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lft"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// maxNodes bounds the nodes that the formulas of a plant take before they are reduced.
const maxNodes = 1500

// readTransfer reads a plant that is given by G. Until it is derived, it has inputs and outputs, and no state.
func (r *reader) readTransfer(t tree.Node) {
	others := []string{"states", "vertex", "dead_time"}
	for _, part := range plantMatrices(&r.Plant) {
		others = append(others, part.key)
	}
	for _, key := range others {
		if t.Key(key).Given() {
			t.Key(key).Failf("cannot be given together with G; name disturbances in [disturbance], " +
				"and uncertainty by [parameters] or at")
		}
	}
	g := r.readFunctions(t.Key("G"))
	if g == nil {
		return
	}
	for i, row := range g {
		for j, v := range row {
			if err := r.checkEntry(t.Key("G"), v); err != nil {
				t.Key("G").Failf("entry %d of row %d %v", j+1, i+1, err)
			}
		}
	}
	r.written.transfer = g
	lengths, none := r.lengths(), lengthOf(0, "plant.G has no such signal")
	r.p, r.d, r.q, r.z = none, none, none, none
	r.x = lengthOf(0, "plant.G names no states, and starts at the steady state of initial.input; remove this key")
	r.y, r.u = lengthOf(len(g), "plant.G is %d×%d", len(g), len(g[0])),
		lengthOf(len(g[0]), "plant.G is %d×%d", len(g), len(g[0]))
	for _, part := range plantMatrices(&r.Plant) {
		*part.m = matrix.Zeros(lengths[part.rows].n, lengths[part.cols].n)
	}
}

// readFunctions returns a matrix of transfer functions in the plant's variable, or nil after a mistake.
func (r *reader) readFunctions(n tree.Node) [][]lft.Value {
	variable := "z"
	if r.Continuous {
		variable = "s"
	}
	if r.scope.Has(variable) {
		n.Failf("is a function of %s, which is also among the [parameters]; rename that parameter", variable)
		return nil
	}
	var text string
	if !n.Attempt(func() { text = formulaText(n) }) {
		return nil
	}
	g, err := r.evaluate(text, variable)
	switch {
	case err != nil:
		n.Failf("%v", err)
	case len(g) == 0 || max(len(g), len(g[0])) > maxLength:
		n.Failf(`must be a string with 1 to %d rows and columns, such as "2/(%s + 1)"`, maxLength, variable)
	default:
		return g
	}
	return nil
}

// formulaText reads a string, or a number as its text.
func formulaText(n tree.Node) string {
	if n.IsList() {
		text, _ := n.Text()
		return text
	}
	value, _ := n.Float()
	return fmt.Sprint(value)
}

// checkEntry says what keeps an entry of G from being a plant, if anything.
func (r *reader) checkEntry(n tree.Node, v lft.Value) error {
	for _, kind := range v.Parameters() {
		if r.blocks[kind]["type"] != "parameter" {
			return fmt.Errorf("has the varying %s, but a transfer function is time-invariant; write the plant's "+
				"matrices, or for a varying gain, an [[uncertainty]] with at", r.scope.Parameters[kind].Name)
		}
	}
	if err := v.Proper(); err != nil {
		return err
	}
	if v.Direct() {
		return fmt.Errorf("is not strictly proper, but the controller needs y before it chooses u; " +
			"add a lag or a dead time")
	}
	r.checkDeadTime(n, slices.Max(append(v.DeadTimes(), 0)))
	return nil
}

// placement says where a block acts: on an entry of 'u' or 'y', or else on the plant's own q and p.
type placement struct {
	signal byte
	entry  int
	// weight, unless it is nil, filters the block's input.
	weight *lft.Value
}

// placementKeys are the keys that any block may have, unless its multiplier has one of that name.
var placementKeys = []string{"at", "weight", "derived_from"}

func (r *reader) readPlacement(t tree.Node, block *Uncertainty, own []string) (place placement) {
	given := func(key string) bool { return t.Key(key).Given() && !slices.Contains(own, key) }
	origin := t.Key("derived_from")
	if given("derived_from") && origin.Table("parameter", "nominal", "at", "weight", "vertices") {
		block.Parameter, _ = origin.Key("parameter").Name()
		block.Nominal, _ = origin.Key("nominal").Float()
		block.At, _ = origin.Key("at").Name()
		block.Weight, _ = origin.Key("weight").Text()
		block.Vertices, _ = origin.Key("vertices").Int(0, maxVertices)
		if q, p := block.Multiplier.Channels(); block.Parameter != "" && q != p {
			origin.Failf("names a parameter, but the block is not square; remove this key")
		}
	}
	if !given("at") {
		if given("weight") {
			t.Key("weight").Failf("needs at, the name of the input or output whose uncertainty it shapes")
		}
		return place
	}
	choices := slices.Concat(r.Inputs, r.MeasurementNames())
	name, ok := t.Key("at").Keyword(choices...)
	block.At, place.signal, place.entry = name, 'u', slices.Index(choices, name)
	if place.entry >= len(r.Inputs) {
		place.signal, place.entry = 'y', place.entry-len(r.Inputs)
	}
	if ok && place.entry < 0 {
		t.Key("at").Failf("no input or output of the plant is named %s; %s",
			tree.Quote(name), tree.Suggest(name, choices))
	}
	if q, p := block.Multiplier.Channels(); q != 1 || p != 1 {
		t.Key("at").Failf("names one signal, but the block has %s and %s; write a block of size 1 for each signal",
			count(q, "input"), count(p, "output"))
	}
	if given("weight") {
		place.weight = r.readShape(t.Key("weight"))
		if place.weight != nil {
			block.Weight = strings.Join(strings.Fields(formulaText(t.Key("weight"))), " ")
		}
	}
	return place
}

// readShape reads a block's weight.
func (r *reader) readShape(n tree.Node) *lft.Value {
	g := r.readFunctions(n)
	if g == nil {
		return nil
	}
	w := g[0][0]
	err := w.Proper()
	switch {
	case len(g) > 1 || len(g[0]) > 1:
		n.Failf("must be one transfer function; write * between factors")
	case err != nil:
		n.Failf("%v", err)
	case len(w.Parameters()) > 0 || slices.Max(append(w.DeadTimes(), 0)) > 0:
		n.Failf("must have no uncertain parameter and no dead time; write a weight that covers them")
	case !r.stable(w):
		n.Failf("must be stable; move its poles")
	}
	return &w
}

func (r *reader) stable(w lft.Value) bool {
	var net lft.Network
	net.Apply(w, func(float64) lft.Signal { return nil })
	states := net.Nodes(lft.Integrator)
	return !slices.ContainsFunc(pick(feedsOf(&net, states), states).Eigenvalues(), func(pole complex128) bool {
		return r.Continuous && !(real(pole) < 0) || !r.Continuous && !(cmplx.Abs(pole) < 1)
	})
}

func (u Uncertainty) encodeOrigin() table {
	t := table{}
	put(t, "parameter", u.Parameter)
	put(t, "nominal", u.Nominal)
	put(t, "at", u.At)
	put(t, "weight", u.Weight)
	put(t, "vertices", int64(u.Vertices))
	return t
}
