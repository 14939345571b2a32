package spec

import (
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// Signal is C x + Dp p + Dd d + Du u, where each matrix is one row.
type Signal struct {
	Name string
	// Measurement, if set, names the measurement that the signal is, without its noise. The rows
	// then follow from the plant.
	Measurement   string
	C, Dp, Dd, Du matrix.Dense
}

// Signal returns what the constraint limits.
func (c Constraint) Signal() Signal { return Signal{c.Name, c.Measurement, c.C, c.Dp, c.Dd, c.Du} }

// MeasurementNames returns the name of each entry of y.
func (p *Problem) MeasurementNames() []string {
	return namesOr(p.Measurements, "y", p.Plant.Cy.Rows())
}

// DisturbanceNames returns the name of each entry of d.
func (p *Problem) DisturbanceNames() []string { return namesOr(p.Disturbances, "d", p.Plant.Bd.Cols()) }

// namesOr returns the given names, or if they are nil, prefix1, prefix2 and so on.
func namesOr(given []string, prefix string, n int) (names []string) {
	if given != nil {
		return given
	}
	for i := range n {
		names = append(names, prefix+strconv.Itoa(i+1))
	}
	return names
}

// Origin returns the operating point, with its defaults filled in.
func (p *Problem) Origin() OperatingPoint {
	o, n := p.OperatingPoint, p.Plant.Sizes()
	if o.X == nil {
		o.X = make([]float64, n.X)
	}
	if o.U == nil {
		o.U = make([]float64, n.U)
	}
	if o.Y == nil {
		o.Y = p.Plant.Cy.Mul(matrix.Column(o.X...)).Data()
	}
	return o
}

// AtOrigin returns a signal's value at the operating point.
func (p *Problem) AtOrigin(s Signal) float64 {
	o := p.Origin()
	if i := slices.Index(p.MeasurementNames(), s.Measurement); i >= 0 {
		return o.Y[i]
	}
	return floats.Dot(s.C.Data(), o.X) + floats.Dot(s.Du.Data(), o.U)
}

// signalKeys are the keys of a table that say which signal it is about.
var signalKeys = []string{"signal", "name", "C", "Dp", "Dd", "Du"}

// readSignal reads the signal of a table, which is a constraint or an output. Others holds the names
// of the earlier ones. It reports whether the rows are right.
func (r *reader) readSignal(t tree.Node, noun, verb string, others []string) (s Signal, ok bool) {
	name, signal := t.Key("name"), t.Key("signal")
	hasRows := t.Key("C").Given() || t.Key("Dp").Given() || t.Key("Dd").Given() || t.Key("Du").Given()
	if name.Implied() && !hasRows && !signal.Given() {
		signal = name
	}
	s.Name, _ = name.Name()
	one := lengthOf(1, "%s %s one signal", withArticle(noun), verb)
	var okC, okP, okD, okU bool
	s.C, okC = readMatrix(t.Key("C"), one, r.x)
	s.Dp, okP = readMatrix(t.Key("Dp"), one, r.p)
	s.Dd, okD = readMatrix(t.Key("Dd"), one, r.d)
	s.Du, okU = readMatrix(t.Key("Du"), one, r.u)
	ok = okC && okP && okD && okU
	r.written.signals = append(r.written.signals, t)
	switch {
	case signal.Given() && hasRows:
		t.Failf("has both signal and rows; keep either signal, or name with C, Dp, Dd and Du")
	case signal.Given():
		r.pickSignal(signal, &s, noun, others)
	case !hasRows:
		t.Failf("does not say what it %s; give signal, the name of a state or an input, or else name with rows C, "+
			"Dp, Dd and Du", verb)
	case !name.Given():
		name.Require(withArticle(noun) + " that is given by rows needs a name")
	case ok && matrix.HStack(s.C, s.Dp, s.Dd, s.Du).MaxAbs() == 0 && !r.hasUncertain(t, "C", "Dp", "Dd", "Du"):
		t.Failf("%s nothing, since C, Dp, Dd and Du are all zero; correct them, or remove the %s", verb, noun)
	}
	return s, ok
}

func withArticle(noun string) string {
	if noun[0] == 'o' {
		return "an " + noun
	}
	return "a " + noun
}

// pickSignal fills a signal's zero rows, for the state, input or measurement that n names.
func (r *reader) pickSignal(n tree.Node, s *Signal, noun string, others []string) {
	choices := slices.Concat(r.States, r.Inputs, r.Measurements)
	signal, ok := n.Keyword(choices...)
	if s.Name == "" {
		s.Name = signal
	}
	if !ok || !r.named {
		return
	}
	if i := slices.Index(r.States, signal); i >= 0 {
		s.C.Set(0, i, 1)
		return
	}
	if i := slices.Index(r.Inputs, signal); i >= 0 {
		s.Du.Set(0, i, 1)
		return
	}
	if i := slices.Index(r.MeasurementNames(), signal); i >= 0 {
		s.Measurement, s.C, s.Dp = signal, r.Plant.Cy.SliceRows(i, i+1), r.Plant.Dyp.SliceRows(i, i+1)
		return
	}
	what := "state or input"
	if r.Measurements != nil {
		what = "state, input or measurement"
	}
	if n.Implied() {
		what = noun + ", " + what
		for _, other := range others {
			if !slices.Contains(choices, other) {
				choices = append(choices, other)
			}
		}
	}
	n.Failf("no %s is named %s; %s", what, tree.Quote(signal), tree.Suggest(signal, choices))
}

func (s Signal) encode() table {
	t := table{"name": s.Name}
	if s.Measurement != "" {
		t["signal"] = s.Measurement
	} else {
		putMatrices(t, map[string]matrix.Dense{"C": s.C, "Dp": s.Dp, "Dd": s.Dd, "Du": s.Du})
	}
	return t
}
