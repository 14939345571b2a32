package lang

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// runner is one run of a script.
type runner struct {
	*Script
	*Bindings
	model *model.Model
	given map[string]matrix.Dense

	at       span // what is being worked out
	last     int  // the value of end, or −1 outside an index
	counters []counter
	repeats  map[string]int // how often each name for the model has been asked for
	sdp      bool           // <= and >= between symmetric matrices are semidefinite
	// noise is the round-off that the constants may have from a solution, for a show statement.
	noise float64

	left                       float64 // of the budget
	iterations, unknowns, lmis int
}

// counter is the state of a loop, for names.
type counter struct {
	name  string
	value float64
}

func (r *runner) fail(format string, args ...any) { r.failf(r.at, format, args...) }

// block runs statements, and returns "break" or "continue" if one of them cuts it short.
func (r *runner) block(body []*statement) string {
	for _, s := range body {
		r.at, r.last = s.span, -1
		r.spend(workPerStep)
		switch s.kind {
		case assignment:
			r.assign(s)
		case declaration:
			r.declare(s)
		case parameter:
			r.setParameter(s)
		case objective:
			r.aim(s)
		case constraint:
			r.constrain(s)
		case sdpSwitch:
			r.sdp = true
		case display:
			r.show(s)
		case loop:
			r.loop(s)
		case conditional:
			branch := s.otherwise
			if r.holds(s.value) {
				branch = s.body
			}
			if word := r.block(branch); word != "" {
				return word
			}
		case interruption:
			return s.word
		}
	}
	return ""
}

func (r *runner) bind(name string, v *value) {
	if old := r.names[name]; old.declared {
		r.fail("%s is the variable of line %d, and cannot be assigned; for an equality constraint, write ==",
			name, r.line(old.at))
	}
	r.names[name] = binding{value: v, at: r.at}
}

func (r *runner) assign(s *statement) {
	switch s.target.kind {
	case nameNode:
		r.bind(s.target.text, r.eval(s.value))
	case callNode:
		r.assignPart(s.target, r.eval(s.value))
	default:
		names := s.target.args[0].args
		if s.value.kind != callNode || s.value.text != "size" || len(s.value.args) != 1 || len(names) != 2 {
			r.fail("the only assignment to several names is [rows, columns] = size(A)")
		}
		v := r.eval(s.value.args[0])
		r.bind(names[0].text, scalar(float64(v.rows)))
		r.bind(names[1].text, scalar(float64(v.cols)))
	}
}

func (r *runner) setParameter(s *statement) {
	v, given := r.given[s.name]
	switch {
	case given:
		r.bind(s.name, constant(v))
	case s.value == nil:
		r.fail("parameter %s has no default, and was given no value", s.name)
	default:
		r.bind(s.name, constant(r.numbers(r.eval(s.value), "a parameter's default")))
	}
}

// loop runs its body for each column of a constant.
func (r *runner) loop(s *statement) {
	over := r.eval(s.value)
	r.numbers(over, "the range of a loop")
	r.counters = append(r.counters, counter{name: s.name})
	for j := 0; j < over.cols && over.rows > 0; j++ {
		r.at = s.span
		r.iterations++
		if r.iterations > maxIterations {
			r.fail("the loops run more than %d times in all", maxIterations)
		}
		column, shown := r.slice(over, 0, over.rows, j, j+1), float64(j+1)
		if column.isScalar() {
			shown = column.numbers.At(0, 0)
		}
		r.counters[len(r.counters)-1].value = shown
		r.bind(s.name, column)
		if r.block(s.body) == "break" {
			break
		}
	}
	r.counters = r.counters[:len(r.counters)-1]
}

// holds reports whether a condition has entries, and none of them is zero.
func (r *runner) holds(condition *node) bool {
	entries := r.numbers(r.eval(condition), "a condition").Data()
	r.spend(float64(len(entries)))
	return len(entries) > 0 && !slices.Contains(entries, 0)
}

// unique returns a name for the model: with the counters of the loops, and a number if it repeats.
func (r *runner) unique(name string) string {
	if len(r.counters) > 0 {
		parts := make([]string, len(r.counters))
		for k, c := range r.counters {
			parts[k] = fmt.Sprintf("%s=%g", c.name, c.value)
		}
		name += "[" + strings.Join(parts, ",") + "]"
	}
	r.spend(workPerNode + float64(len(name)))
	if r.repeats == nil {
		r.repeats = map[string]int{}
	}
	r.repeats[name]++
	if r.repeats[name] > 1 {
		return name + " #" + strconv.Itoa(r.repeats[name])
	}
	return name
}
