package codegen

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/stagewise"
)

// sizes holds the lengths of the controller's signals, and those of the state's arrays by the names of their macros.
type sizes struct {
	states, inputs, measurements, outputs int
	arrays                                map[string]int
}

func newSizes(l *online.Loop) sizes {
	o := l.Origin
	return sizes{len(o.X), len(o.U), len(o.Y), len(o.Outputs), map[string]int{"ORDINARY_SOFT": 1}}
}

// include makes the arrays long enough for a loop. None is empty.
func (s sizes) include(l *online.Loop, p *stagewise.Problem) {
	tubes, stages, chosen := len(l.Bounds), l.Stages()+len(p.Kinds)-1, p.Moves+p.Drives
	linear, rows := chosen+p.States+p.Steady, 2*stages*(p.Drives+tubes)+len(p.Kinds)
	needs := map[string]int{
		"ORDER": p.States, "TUBES": tubes, "DRIVES": l.Nominal.Cq.Rows(), "TRACKED": s.outputs,
		"FEEDBACK": l.Feedback.Order(),
		"HORIZON":  l.Horizon, "STAGES": stages, "SHARES": len(l.Initial.Shares.Data()),
		"SHARE_COLUMNS": l.Initial.Shares.Cols(),
		"OBSERVER":      p.States, "CHOSEN": chosen, "LINEAR": linear, "VARIABLES": linear + p.Trusts, "ROWS": rows,
		"LOCALS": p.Drives + p.Trusts,
	}
	if p.Radii {
		needs["VARIABLES"] += tubes
	}
	if l.Observer != nil {
		needs["OBSERVER"] = l.Observer.Next.Rows()
	}
	if t := l.Tracking; t != nil && t.Offset != nil {
		needs["OBSERVER"] = max(needs["OBSERVER"], t.Offset.Next.Rows())
	}
	if l.Tracking != nil && !l.Open {
		needs["LOCALS"]++
	}
	soft := "ORDINARY_SOFT"
	if !l.Open {
		soft, needs["CERTIFIED_SLOPES"] = "CERTIFIED_SOFT", 0
	}
	if p.Radii || needs["LOCALS"] > 0 {
		needs["CERTIFIED_SLOPES"] = stages * tubes
	}
	needs[soft] = 0
	if slices.ContainsFunc(l.Bounds, func(b online.Bound) bool { return b.Soft }) {
		needs[soft] = rows
	}
	for name, n := range needs {
		s.arrays[name] = max(s.arrays[name], n, 1)
	}
}

// stateBytes adds up the members of the header's state.
func (s sizes) stateBytes() int {
	a, u := s.arrays, s.inputs
	order, tubes, variables := a["ORDER"], a["TUBES"], a["VARIABLES"]
	plan := 5 + u*(1+a["HORIZON"]) + 2*order + 5*tubes + a["TRACKED"]
	memory := 2 + 2*order + 3*tubes + a["SHARES"] + a["FEEDBACK"] + 2*u + 4*a["TRACKED"] + 2*a["OBSERVER"] + plan
	stage := variables*(1+a["CHOSEN"]) + a["CHOSEN"] + a["LINEAR"] + 2*tubes
	slopes := 2*a["LOCALS"] + 7
	own := max(a["CERTIFIED_SLOPES"]*slopes+3*a["CERTIFIED_SOFT"], slopes+3*a["ORDINARY_SOFT"])
	newton := 4*variables*variables + (u+1)*(variables+u+1) + 3*(1+3*order+variables)
	return 8*(2*memory+plan+a["STAGES"]*stage+own+newton+tubes+a["TRACKED"]+3) + (6*8+4)*a["ROWS"]
}

// macros returns the header's definitions.
func (t *tables) macros(name string) string {
	var text strings.Builder
	s, prefix := t.sizes, strings.ToUpper(name)
	text.WriteString("/* The lengths of y, u, the set points and an estimate. */\n")
	for _, f := range []field{
		{"MEASUREMENTS", s.measurements}, {"INPUTS", s.inputs}, {"OUTPUTS", s.outputs}, {"STATES", s.states},
	} {
		fmt.Fprintf(&text, "#define %s_%s %d\n", prefix, f.name, f.value)
	}
	fmt.Fprintf(&text, "\n/* The most iterations of one solve. This bounds a step's time, and the limits hold "+
		"whatever it is. */\n#ifndef %s_MAX_ITERATIONS\n#define %[1]s_MAX_ITERATIONS %d\n#endif\n\n"+
		"/* The lengths of the private arrays. */", prefix, t.iterations)
	for _, array := range slices.Sorted(maps.Keys(s.arrays)) {
		fmt.Fprintf(&text, "\n#define %s_%s %d", prefix, array, s.arrays[array])
	}
	return text.String()
}
