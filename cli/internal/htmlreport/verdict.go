package htmlreport

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// outcome is the verdict on a run.
type outcome struct {
	Headline string
	Kept     bool
	// Soft says that some limit is soft.
	Soft bool
	// Breaches lists the signs that the run was outside the assumptions.
	Breaches []string
	// Warnings lists what went wrong in sampled runs, and Doubt says that some of it befell the design.
	Warnings []string
	Doubt    bool
	Facts    string
	Timing   string
}

func newOutcome(p *spec.Problem, run Run) *outcome {
	r := run.Result
	steps := count(len(r.Steps), "step")
	o := &outcome{Breaches: slices.Clone(r.Excesses), Soft: len(softNames(p)) > 0}
	switch {
	case run.Stop != nil:
		o.Headline = fmt.Sprintf("This run stopped early, after %s with %s: %v",
			steps, count(r.Violations, "violation"), run.Stop)
	case r.Violations > 0:
		o.Headline = fmt.Sprintf("This run violated a limit at %d of %s.", r.Violations, steps)
	case o.Soft:
		o.Headline, o.Kept = fmt.Sprintf("This run kept every hard limit for %s.", steps), true
	default:
		o.Headline, o.Kept = fmt.Sprintf("This run kept every limit for %s.", steps), true
	}
	if r.Void != nil {
		o.Breaches = append(o.Breaches,
			r.Void.Error()+". From there on, the controller is an uncertified MPC, and no tube is drawn")
	}
	if r.TubeExits > 0 {
		o.Breaches = append(o.Breaches, "a value was outside its tube at "+count(r.TubeExits, "step"))
	}
	o.Facts = fmt.Sprintf("Cost %s, %s, seed %d.", digits(r.Cost, 6), count(r.Fallbacks, "fallback"), run.Seed)
	o.Facts += describeSoft(o.Soft, r.SoftViolations)
	if len(r.Parameters) > 0 {
		o.Facts += " The plant had " + r.DescribeParameters() + "."
	}
	for _, note := range r.Unchecked {
		o.Facts += " Note: " + note + "."
	}
	median, longest := r.StepTimes()
	o.Timing = fmt.Sprintf("The median step took %s ms, and the longest %s ms.",
		digits(1e3*median.Seconds(), 3), digits(1e3*longest.Seconds(), 3))
	for t, s := range r.Steps {
		if s.Status == mpc.Fallback {
			o.Timing += fmt.Sprintf(" Dots mark fallbacks, which keep the guarantee. The first was at step %d: %v.",
				t, s.Reason)
			break
		}
	}
	return o
}

func softNames(p *spec.Problem) (names []string) {
	for _, c := range p.Constraints {
		if c.Soft {
			names = append(names, c.Name)
		}
	}
	return names
}

// describeOutputs says which set points each output can be held at.
func describeOutputs(p *spec.Problem, outputs []mpc.Output) (list []assumption) {
	for _, o := range outputs {
		end := func(v *float64) string { return withUnit(p, o.Name, digits(*v, 6)) }
		text := "can be held safely, on the nominal plant, at any set point"
		if o.Low != nil {
			text += " from " + end(o.Low)
		}
		if o.High != nil {
			text += " up to " + end(o.High)
		}
		if o.OffsetFree {
			text += ", and its offset is removed."
		} else {
			text += ", and its offset is not removed."
		}
		list = append(list, assumption{o.Name, text})
	}
	return list
}

// describeSoft returns a sentence to append, if there are soft limits.
func describeSoft(soft bool, passed int) string {
	if !soft {
		return ""
	}
	return " Soft limits, which are not certified, were passed at " + count(passed, "step") + "."
}

// assumption is one condition of the guarantee, in words.
type assumption struct{ Subject, Text string }

func assumptions(p *spec.Problem) []assumption {
	sizes := p.Plant.Sizes()
	model := fmt.Sprintf("The plant is the stated linear model, with %s, %s and %s",
		count(len(p.States), "state"), count(len(p.Inputs), "input"), count(sizes.Y, "measurement"))
	if p.Continuous {
		model += ", sampled with period " + given(p.SampleTime)
	}
	list := []assumption{{"Model", model + ". " + p.DescribeSampling()}}
	stated, origin := p.OperatingPoint, p.Origin()
	if stated.X != nil || stated.U != nil || stated.Y != nil {
		at := describeValues(p, slices.Concat(p.States, p.Inputs), slices.Concat(origin.X, origin.U))
		list = append(list, assumption{"Operating point", "The model is in deviations from " + at + "."})
	}
	for i, u := range p.Uncertainty {
		subject := "Uncertainty"
		if len(p.Uncertainty) > 1 {
			subject = fmt.Sprintf("Uncertainty %d", i+1)
		}
		list = append(list, assumption{cmp.Or(u.Parameter, subject), u.Describe()})
	}
	if len(p.Uncertainty) == 0 {
		list = append(list, assumption{"Uncertainty", "None: the model is exact."})
	}
	list = append(list, assumption{"Disturbance", describeDisturbance(p)}, assumption{"Start", describeStart(p)})
	if len(p.Outputs) > 0 {
		list = append(list, assumption{
			"Set points", "Any, changing at any step. One that is out of reach leads to the nearest safe steady state.",
		})
	}
	soft := softNames(p)
	if len(soft) > 0 {
		list = append(list,
			assumption{"Soft limits", "Kept where possible, and not certified: " + strings.Join(soft, ", ") + "."})
	}
	return list
}

func describeValues(p *spec.Problem, names []string, values []float64) string {
	entries := make([]string, len(values))
	for i, v := range values {
		entries[i] = names[i] + " = " + withUnit(p, names[i], given(v))
	}
	return strings.Join(entries, ", ")
}

func describeDisturbance(p *spec.Problem) string {
	if p.Plant.Sizes().D == 0 {
		return "None."
	}
	if p.EntryPeaks == nil {
		return "‖d‖₂ ≤ " + given(p.Disturbance.Peak) + " at every step."
	}
	bounds, names := make([]string, len(p.EntryPeaks)), p.DisturbanceNames()
	for i, peak := range p.EntryPeaks {
		bounds[i] = fmt.Sprintf("|%s| ≤ %s", names[i], given(peak))
	}
	return strings.Join(bounds, ", ") + " at every step."
}

func describeStart(p *spec.Problem) string {
	entries := make([]string, len(p.Initial.Estimate))
	for i, estimate := range p.Initial.Estimate {
		value := given(estimate)
		if p.Initial.Error[i] > 0 {
			value += " ± " + given(p.Initial.Error[i])
		}
		entries[i] = p.States[i] + " = " + withUnit(p, p.States[i], value)
	}
	text := strings.Join(entries, ", ")
	if !slices.ContainsFunc(p.Initial.Error, func(e float64) bool { return e > 0 }) {
		text = "Exactly " + text
	}
	if p.Initial.Input != nil {
		text += ", after " + describeValues(p, p.Inputs, p.Initial.Input)
	}
	if len(p.Uncertainty) > 0 {
		text += ", with Δ at rest"
	}
	return text + "."
}
