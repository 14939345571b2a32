package codegen

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/stagewise"
)

// tables collects a design's constants as C initialisers.
type tables struct {
	// numbers is the one array of all matrices, which has count entries so far.
	numbers strings.Builder
	count   int
	// globals holds single definitions, and records the entries of each array of structs, by its declaration.
	globals []string
	records map[string][]string
	sizes   sizes

	iterations int
}

// The declarations of the arrays of structs.
const (
	boundArray  = "bound bounds"
	limitArray  = "input_limit input_limits"
	signalArray = "monitored monitored_signals"
	shapeArray  = "shape shapes"
	kindArray   = "kind kinds"
	loopArray   = "loop loops"
)

// recordBytes holds about the size of each struct.
var recordBytes = map[string]int{
	boundArray: 160, limitArray: 40, signalArray: 48, shapeArray: 88, kindArray: 32, loopArray: 880,
}

func newTables(d *certified.Design, options driver.Options) *tables {
	l, file := d.Loop(), d.File()
	t := &tables{records: map[string][]string{}}
	loops := []*online.Loop{l}
	if ordinary := d.Uncertified(); ordinary != nil {
		loops = append(loops, ordinary)
	}
	t.sizes = newSizes(l)
	var tolerance float64
	for _, each := range loops {
		free := each.NewFree()
		solver := stagewise.New(each, free, options.MaxIterations, options.Tolerance)
		t.addLoop(each, free, solver.Problem)
		t.sizes.include(each, solver.Problem)
		t.iterations, tolerance = solver.MaxIterations, solver.Tolerance
	}
	firstSteady := l.NewPlan().Steady
	copy(firstSteady, file.FirstSteady)
	for _, f := range []field{
		{"origin_x", l.Origin.X}, {"origin_u", l.Origin.U}, {"origin_y", l.Origin.Y},
		{"origin_outputs", l.Origin.Outputs},
		{"first_estimate", l.Origin.Estimate}, {"first_input", l.Origin.Input}, {"first_moves", file.FirstPlan},
		{"first_steady", firstSteady}, {"added_steady", l.Origin.Steady}, {"added_spread", l.Origin.Spread},
		{"added_error", l.Origin.AddedError},
	} {
		t.globals = append(t.globals, fmt.Sprintf("static const matrix %s = %s;", f.name, t.literal(f)))
	}
	for _, f := range []field{
		{"LOOPS", len(loops)}, {"STARTS_AT_REST", !l.OnError && scheme.HasDelay(file.Problem)},
		{"TOLERANCE", tolerance},
		{"STEADY_FACTOR", online.SteadyFactor}, {"INSIDE", online.Inside}, {"NEAR_SHARE", stagewise.Near},
	} {
		t.globals = append(t.globals, fmt.Sprintf("#define %s %s", f.name, t.literal(f)))
	}
	return t
}

// field is a member of a struct. Its value is a bool, an int, a float64, a pair of those, a vector or a matrix.
type field struct {
	name  string
	value any
}

// literal returns a field's initialiser, and moves a matrix's entries to the array of numbers.
func (t *tables) literal(f field) string {
	switch v := f.value.(type) {
	case bool:
		return map[bool]string{false: "0", true: "1"}[v]
	case float64:
		return number(v)
	case [2]float64:
		return "{" + number(v[0]) + ", " + number(v[1]) + "}"
	case []float64:
		return t.literal(field{f.name, matrix.New(1, len(v), v)})
	case matrix.Dense:
		if len(v.Data()) == 0 {
			return fmt.Sprintf("{0, %d, %d}", v.Rows(), v.Cols())
		}
		fmt.Fprintf(&t.numbers, "    /* %d: %s, %d by %d */\n%s", t.count, f.name, v.Rows(), v.Cols(), rowsOf(v))
		t.count += len(v.Data())
		return fmt.Sprintf("{%d, %d, %d}", t.count-len(v.Data()), v.Rows(), v.Cols())
	}
	return fmt.Sprint(f.value)
}

// number returns a constant that C reads back exactly. One too small to be normal becomes zero.
func number(v float64) string {
	switch {
	case math.IsNaN(v):
		return "NAN"
	case math.IsInf(v, 0):
		return map[bool]string{false: "INFINITY", true: "-INFINITY"}[v < 0]
	case math.Abs(v) < 0x1p-1022:
		return "0"
	case v == math.Trunc(v) && math.Abs(v) > math.MaxInt16:
		return strconv.FormatFloat(v, 'e', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// rowsOf returns a matrix's entries as the lines of an initialiser.
func rowsOf(m matrix.Dense) string {
	var text strings.Builder
	for i := range m.Rows() {
		var words []string
		for _, v := range m.Row(i) {
			words = append(words, number(v)+",")
		}
		text.WriteString(wrap(words, "    "))
	}
	return text.String()
}

// wrap joins words into indented lines of up to 120 columns.
func wrap(words []string, indent string) string {
	var text strings.Builder
	line := ""
	for _, word := range words {
		if line != "" && len(indent)+len(line)+len(word) > 120 {
			text.WriteString(indent + line[1:] + "\n")
			line = ""
		}
		line += " " + word
	}
	if line != "" {
		text.WriteString(indent + line[1:] + "\n")
	}
	return text.String()
}

// add appends a struct to an array.
func (t *tables) add(array string, fields ...field) {
	var words []string
	for _, f := range fields {
		words = append(words, fmt.Sprintf(".%s = %s,", f.name, t.literal(f)))
	}
	t.records[array] = append(t.records[array], "    {\n"+wrap(words, "        ")+"    },\n")
}

// source returns all definitions. An array without entries gets one of zeros, since C has no empty ones.
func (t *tables) source() string {
	var text strings.Builder
	fmt.Fprintf(&text, "static const double numbers[] = {\n%s};\n\n%s\n",
		t.numbers.String(), strings.Join(t.globals, "\n"))
	for _, array := range []string{boundArray, limitArray, signalArray, shapeArray, kindArray, loopArray} {
		if len(t.records[array]) == 0 {
			t.add(array, map[string]field{
				boundArray: {"low", 0}, limitArray: {"tube", 0}, signalArray: {"index", 0}, shapeArray: {"rho", 0},
			}[array])
		}
		fmt.Fprintf(&text, "\nstatic const %s[] = {\n%s};\n", array, strings.Join(t.records[array], ""))
	}
	return strings.TrimSuffix(text.String(), "\n")
}

func (t *tables) bytes() int {
	total := 8 * t.count
	for array, entries := range t.records {
		total += recordBytes[array] * len(entries)
	}
	return total
}

// stacked returns a matrix with a row for each of the given ones, which holds its entries.
func stacked(all []matrix.Dense) matrix.Dense {
	var rows [][]float64
	for _, m := range all {
		rows = append(rows, m.Data())
	}
	return matrix.FromRows(rows)
}

func (t *tables) addLoop(l *online.Loop, free *online.Free, p *stagewise.Problem) {
	g, k := l.Nominal, l.Feedback
	soft := slices.ContainsFunc(l.Bounds, func(b online.Bound) bool { return b.Soft })
	fields := []field{
		{"order", g.A.Rows()}, {"tubes", len(l.Bounds)}, {"horizon", l.Horizon}, {"stages", l.Stages()},
		{"on_error", l.OnError}, {"open", l.Open}, {"has_soft", soft}, {"bounds", len(t.records[boundArray])},
		{"input_limits", len(t.records[limitArray])}, {"input_limit_count", len(l.Inputs)},
		{"signals", len(t.records[signalArray])}, {"signal_count", len(l.Monitor.Signals)},
		{"kinds", len(t.records[kindArray])}, {"kind_count", len(p.Kinds)},
		{"a", g.A}, {"b", g.Bu}, {"cq", g.Cq}, {"dq", g.Dqu}, {"cz", g.Cz}, {"dz", g.Dzu}, {"cy", g.Cy},
		{"applied", l.Applied},
		{"ka", k.A}, {"kb", k.B}, {"kc", k.C}, {"kd", k.D},
		{"stage_cost", l.StageCost}, {"final_cost", l.FinalCost}, {"soft_price", l.SoftPrice},
		{"embed", l.Embed}, {"first_radii", l.Initial.Radii}, {"first_shares", l.Initial.Shares},
		{"first_setpoint", l.Initial.Setpoint},
		{"inverse_basis", l.Basis.Inverse}, {"radius", l.Radius}, {"rest", l.Settled.Rest},
		{"ceiling", l.Settled.Ceiling},
		{"rate", l.Settled.Rate}, {"sizes", l.Monitor.Sizes}, {"least_size", l.Monitor.LeastSize},
		{"gains", stacked(free.Gains)}, {"free_cost", free.Costs[len(free.Costs)-1]},
		{"drives", p.Drives}, {"steady", p.Steady}, {"trusts", p.Trusts}, {"has_radii", p.Radii},
		{"move_units", p.MoveUnits}, {"drive_scales", p.DriveScales},
		{"step", p.Step}, {"signal_rows", p.Signals}, {"steady_signal_rows", p.SteadySignals}, {"cost", p.Cost},
		{"to_go", stacked(p.ToGo)},
		{"steady_map", p.SteadyState}, {"steady_cost", p.SteadyCost}, {"aim", p.Aim}, {"ellipsoid", p.Ellipsoid},
		{"bend", p.Bend},
		{"weights", p.Weights}, {"feasibility", p.Feasibility}, {"cost_unit", p.CostUnit},
	}
	t.add(loopArray, slices.Concat(fields, trackingFields(l.Tracking), observerFields(l.Observer))...)
	for i := range l.Bounds {
		t.addBound(l, i)
	}
	for _, limit := range l.Inputs {
		t.add(limitArray, field{"row", limit.Row}, field{"sensitivity", limit.Sensitivity},
			field{"tube", limit.Constraint},
			field{"change", limit.Change}, field{"single", limit.Single()})
	}
	for _, s := range l.Monitor.Signals {
		t.add(signalArray, field{"nominal", s.Nominal}, field{"reach", s.Reach}, field{"noise", s.Noise},
			field{"sensitivity", s.Sensitivity}, field{"index", s.Index})
	}
	for _, kind := range p.Kinds {
		t.addKind(kind)
	}
}

func trackingFields(t *online.Tracking) []field {
	if t == nil {
		return nil
	}
	fields := []field{
		{"tracks", true}, {"steady_state", t.State}, {"steady_q", t.Q}, {"steady_z", t.Z},
		{"steady_outputs", t.Outputs}, {"present", t.Present},
		{"for_setpoint", t.ForSetpoint}, {"output_weights", t.Weights}, {"spare", t.Spare}, {"stride", t.Stride},
	}
	if o := t.Offset; o != nil {
		fields = append(fields, field{"removes_offset", true}, field{"offset_next", o.Next},
			field{"offset_error", o.Error}, field{"offset_gain", o.Gain})
	}
	return fields
}

func observerFields(o *online.Observer) []field {
	if o == nil {
		return nil
	}
	return []field{
		{"observes", true}, {"observer_next", o.Next}, {"observer_q", o.Q}, {"observer_state", o.State},
		{"observer_feedback", o.Feedback},
		{"observer_drift", o.Drift}, {"observer_radii", o.InitialRadii}, {"steady_shares", o.Steady},
		{"fading_shares", o.Fading},
		{"steady_tau", o.SteadyTau}, {"fading_tau", o.FadingTau}, {"observer_rate", o.Rate},
		{"drift_gain", o.DriftGain},
	}
}

func (t *tables) addBound(l *online.Loop, i int) {
	b := &l.Bounds[i]
	fields := []field{
		{"low", b.Low}, {"high", b.High}, {"back_off", b.BackOff}, {"inset", b.Inset()},
		{"nearness", stagewise.Near * min(b.Room, 1)},
		{"rho", b.Rho}, {"peak", b.Peak}, {"growth", b.Growth}, {"direct", b.Direct}, {"steady", b.Steady(1)},
		{"terminal", b.Terminal},
		{"estimate_growth", b.Estimate.Growth}, {"estimate_direct", b.Estimate.Direct},
		{"soft", b.Soft}, {"split", b.Split}, {"feedthrough", b.Feedthrough}, {"fixed_at_first", l.FixedAtFirst(i)},
		{"weights", b.Weights},
	}
	if l.Tracking != nil && !l.Open {
		fields = append(fields, field{"reach_z", l.Tracking.ReachZ[i]}, field{"reach_q", l.Tracking.ReachQ[i]})
	}
	if l.Observer != nil {
		fields = append(fields, field{"unavoidable", l.Observer.Unavoidable[i]})
	}
	t.add(boundArray, fields...)
}

func (t *tables) addKind(k stagewise.Kind) {
	t.add(kindArray, field{"shapes", len(t.records[shapeArray])},
		field{"shares", []string{"NO_SHARES", "STAGE_SHARES", "SETTLED_SHARES"}[k.Shares]},
		field{"cone", k.Cone}, field{"tip", k.Tip}, field{"radius", k.Radius})
	for _, s := range k.Tubes {
		t.add(shapeArray, field{"limits", s.Limits}, field{"back_off", s.BackOff}, field{"price", s.Price},
			field{"keep", s.Keep},
			field{"direct", s.Direct}, field{"rho", s.Rho}, field{"growth", s.Growth},
			field{"reach_z", s.ReachZ}, field{"reach_q", s.ReachQ}, field{"peak", s.Peak})
	}
}
