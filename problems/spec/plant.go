package spec

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// maxExponent bounds the entries of a continuous plant times its sample time, and with them
// the number of squarings in the matrix exponential.
const maxExponent = 1e50

// plantMatrix is one of a plant's matrices, with its key and the letters of its signals.
type plantMatrix struct {
	key        string
	m          *matrix.Dense
	rows, cols byte
}

// plantMatrices lists all of g's matrices, A first.
func plantMatrices(g *lti.Plant) []plantMatrix {
	return []plantMatrix{
		{"A", &g.A, 'x', 'x'}, {"Bp", &g.Bp, 'x', 'p'}, {"Bd", &g.Bd, 'x', 'd'}, {"Bu", &g.Bu, 'x', 'u'},
		{"Cq", &g.Cq, 'q', 'x'}, {"Dqp", &g.Dqp, 'q', 'p'}, {"Dqd", &g.Dqd, 'q', 'd'}, {"Dqu", &g.Dqu, 'q', 'u'},
		{"Cz", &g.Cz, 'z', 'x'}, {"Dzp", &g.Dzp, 'z', 'p'}, {"Dzd", &g.Dzd, 'z', 'd'}, {"Dzu", &g.Dzu, 'z', 'u'},
		{"Cy", &g.Cy, 'y', 'x'}, {"Dyp", &g.Dyp, 'y', 'p'}, {"Dyd", &g.Dyd, 'y', 'd'},
	}
}

func (r *reader) readPlant(t tree.Node) {
	r.written.plant = t
	keys := []string{"time", "sample_time", "states", "inputs", "outputs", "held", "dead_time", "G", "vertex"}
	for _, part := range plantMatrices(&r.Plant) {
		keys = append(keys, part.key)
	}
	// A misspelt key may hide a signal, so the lengths are trusted only without one.
	var isTable bool
	spelt := t.Attempt(func() { isTable = t.Table(keys...) })
	if !isTable {
		return
	}
	r.readTime(t)
	read := r.readMatrices
	if t.Key("G").Given() {
		read = r.readTransfer
	}
	if !t.Attempt(func() { read(t) }) || !spelt || !r.x.known {
		r.x, r.p, r.d, r.u, r.q, r.z, r.y = length{}, length{}, length{}, length{}, length{}, length{}, length{}
		return
	}
	r.named = t.Attempt(func() { r.readNames(t) })
	r.Held, _ = t.Key("held").Bool()
	if t.Attempt(func() { r.readDeadTimes(t.Key("dead_time")) }) && r.x.n > 0 {
		r.checkSampling(t)
	}
}

func (r *reader) checkSampling(t tree.Node) {
	if r.Continuous && r.SampleTime > 0 && !r.canSample() {
		t.Key("sample_time").Failf("sampling the plant every %g overflows; shorten the sample time, "+
			"or check the units of the matrices", r.SampleTime)
	}
}

func (r *reader) readTime(t tree.Node) {
	kinds := []string{"continuous", "discrete"}
	kind, ok := t.Key("time").Require(`write time = "continuous" or time = "discrete"`).Keyword(kinds...)
	if ok && !slices.Contains(kinds, kind) {
		t.Key("time").Failf("cannot be %s; %s", tree.Quote(kind), tree.Suggest(kind, kinds))
	}
	r.Continuous = kind == "continuous"
	if r.Continuous {
		t.Key("sample_time").Require("a continuous plant needs the period at which it is sampled")
	}
	r.SampleTime, _ = t.Key("sample_time").Positive()
}

func (r *reader) readMatrices(t tree.Node) {
	vertices, _ := t.Key("vertex").List(maxVertices)
	// A matrix that only the vertices give takes its shape from the first.
	first := func(key string) tree.Node {
		if len(vertices) > 0 && !t.Key(key).Given() {
			vertices[0].Expect(key)
			return vertices[0].Key(key)
		}
		return t.Key(key)
	}
	a := first("A").Require("give the plant's state matrix, or its transfer functions as G")
	if !a.Given() {
		return
	}
	r.Plant.A, r.x = readOrder(a, maxLength)
	if r.x.known && r.x.n == 0 {
		a.Failf("is empty; for a plant without dynamics write A = 0")
	}
	if r.x.n == 0 {
		return
	}
	signals := r.lengths()
	var blocks []block
	for _, part := range plantMatrices(&r.Plant)[1:] {
		blocks = append(blocks, block{first(part.key), part.m, signals[part.rows], signals[part.cols]})
	}
	if !t.Attempt(func() { readBlocks(blocks) }) {
		return
	}
	for letter, signal := range signals {
		if signal.known {
			continue
		}
		initial := "B"
		if letter == 'q' || letter == 'z' || letter == 'y' {
			initial = "C"
		}
		*signal = lengthOf(0, "the plant has no %s%c or other matrix of %[2]c", initial, letter)
	}
	r.readVertices(t, vertices)
}

// lengths returns the length of each signal by its letter.
func (r *reader) lengths() map[byte]*length {
	return map[byte]*length{'x': &r.x, 'p': &r.p, 'd': &r.d, 'u': &r.u, 'q': &r.q, 'z': &r.z, 'y': &r.y}
}

func (r *reader) readNames(t tree.Node) {
	r.States, r.Inputs = readSignalNames(t.Key("states"), "x", r.x), readSignalNames(t.Key("inputs"), "u", r.u)
	for _, name := range r.Inputs {
		if slices.Contains(r.States, name) {
			t.Key("inputs").Failf("%s names both a state and an input; rename one", tree.Quote(name))
		}
	}
	if !t.Key("outputs").Given() {
		return
	}
	r.Measurements = readSignalNames(t.Key("outputs"), "y", r.y)
	for i, name := range r.Measurements[:min(len(r.Measurements), r.y.n)] {
		// A sensor may have the name of the state that it measures.
		state := slices.Index(r.States, name)
		measuresIt := state >= 0 && state < r.x.n && slices.Equal(r.Plant.Cy.Row(i), matrix.Identity(r.x.n).Row(state))
		if slices.Contains(r.Inputs, name) || state >= 0 && !measuresIt {
			t.Key("outputs").Failf("%s also names an input, or a state other than the one measured; rename one",
				tree.Quote(name))
		}
	}
}

// readSignalNames returns the names at n, or else prefix1, prefix2 and so on.
func readSignalNames(n tree.Node, prefix string, size length) []string {
	names, ok := n.Names(maxLength)
	if ok && len(names) != size.n {
		n.Failf("lists %s, but must list %d, since %s", count(len(names), "name"), size.n, size.reason)
	}
	if !n.Given() {
		return namesOr(nil, prefix, size.n)
	}
	return names
}

func (r *reader) canSample() bool {
	dynamics := func(g lti.Plant) matrix.Dense { return matrix.HStack(g.A, g.Bp, g.Bd, g.Bu) }
	return dynamics(r.Plant).MaxAbs()*r.SampleTime <= maxExponent && dynamics(r.Discrete()).Finite()
}
