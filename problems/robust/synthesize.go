package robust

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Controller is a robust controller with its certified gains.
type Controller struct {
	// Bound is that of the weighted sum of the minimised gains, with the rate of the first. If all
	// channels are bounded, it is that of the largest ratio of a gain to its Max.
	Bound
	// System maps y to u, in discrete time. It is empty without a certificate, and so is Channels.
	System   lti.System
	Channels []ChannelBound
}

// ChannelBound is what is known of one channel's gain.
type ChannelBound struct {
	Channel spec.Channel
	Bound
	// Overrides fix the filter poles with which an analysis reproduces the bound. They are empty
	// if its own search for them does.
	Overrides []string
}

// Synthesize designs an output-feedback controller for the problem's channels. Unless gain is empty,
// they are preceded by one of weight 1 from all of d to all of z, which is named after that gain.
// The problem's own controller is ignored. Finding no certified controller is no error.
func Synthesize(ctx context.Context, problem *spec.Problem, gain Gain, o Options) (Controller, error) {
	problem, o, err := prepare(problem, o)
	if err != nil {
		return Controller{}, err
	}
	channels := problem.Channels
	if gain != "" {
		channels = slices.Insert(channels, 0, spec.Channel{Name: string(gain), Gain: string(gain), Weight: 1})
	}
	task, err := synthesisTask(problem, channels, o)
	if err != nil {
		return Controller{}, err
	}
	result, err := task.Run(ctx)
	if errors.Is(err, analysis.ErrNotCertified) {
		return Controller{
			Bound: Bound{Reason: explain(err, channels), Value: math.NaN(), Rho: math.NaN(), Lower: math.NaN()},
		}, nil
	} else if err != nil {
		return Controller{}, err
	}

	k := Controller{System: result.Controller}
	problem.Controller = &k.System
	for i, c := range channels {
		// An analysis searches for rates and filter poles afresh. Its value is the one that the user
		// will see again, so it stands unless it is clearly worse.
		const slack = 1.01
		b, err := analyze(ctx, problem, c, o)
		if err != nil {
			return Controller{}, err
		}
		var overrides []string
		if own := result.Channels[i]; !(b.Value <= slack*own.Gamma) || c.Max > 0 && b.Value > c.Max {
			b = Bound{Certified: true, Value: own.Gamma, Rho: own.Rho, Lower: b.Lower}
			overrides = chosenPoles(problem.Multipliers(), own.Problem.Blocks)
		}
		k.Channels = append(k.Channels, ChannelBound{c, b, overrides})
	}
	k.Bound = overall(k.Channels)
	return k, nil
}

// chosenPoles returns an override for each filter pole that is open in the stated blocks.
func chosenPoles(stated, tuned []iqc.Multiplier) (overrides []string) {
	for i := range stated {
		var settings struct {
			Pole *float64 `json:"filter_pole"`
		}
		_, open := analysis.WithPole(stated[i:i+1], 0)
		text, err := json.Marshal(tuned[i])
		if open && err == nil && json.Unmarshal(text, &settings) == nil && settings.Pole != nil {
			overrides = append(overrides, fmt.Sprintf("uncertainty.%d.filter_pole=%v", i+1, *settings.Pole))
		}
	}
	return overrides
}

func synthesisTask(problem *spec.Problem, channels []spec.Channel, o Options) (synthesis.Task, error) {
	task := synthesis.Task{
		Goal: analysis.Problem{Plant: problem.Discrete(), Blocks: problem.Multipliers()}, Solver: o.Solver,
		Progress: o.Progress,
	}
	for _, c := range channels {
		gain := Gain(c.Gain)
		if gain != L2 && gain != EnergyToPeak && gain != PeakToPeak {
			return task, &spec.Error{
				Message: fmt.Sprintf("cannot synthesise for the gain %q: use l2, e2p or p2p", gain),
			}
		}
		kind, err := gain.kind(problem)
		if err != nil {
			return task, err
		}
		task.Channels = append(task.Channels,
			synthesis.Channel{Gain: kind, Inputs: c.D, Outputs: c.Z, Weight: c.Weight, Bound: c.Max})
	}
	n := problem.Plant.Sizes()
	switch {
	case len(channels) == 0:
		return task, &spec.Error{
			Key:     "channel",
			Message: "a synthesis needs a goal; give a gain (--gain l2, e2p or p2p), or add [[channel]] tables",
		}
	case n.U == 0:
		return task, &spec.Error{Key: "plant.Bu", Message: "a controller needs an input; give Bu"}
	case n.Y == 0:
		return task, &spec.Error{Key: "plant.Cy", Message: "a controller needs a measurement; give Cy"}
	}
	task.Goal.Gain = task.Channels[0].Gain
	return task, nil
}

// explain words the failure of a synthesis, with a channel's name in place of its number.
func explain(err error, channels []spec.Channel) string {
	if unmet, ok := errors.AsType[*synthesis.BoundError](err); ok {
		return fmt.Sprintf("%v: no controller was found that keeps the %s gain of the channel %q within %g; "+
			"the closest one reaches %.6g",
			analysis.ErrNotCertified, unmet.Gain, channels[unmet.Channel].Name, unmet.Bound, unmet.Least*(1+5e-6))
	}
	return err.Error()
}

// overall returns the bound on what the synthesis has minimised.
func overall(channels []ChannelBound) Bound {
	first := slices.IndexFunc(channels, func(c ChannelBound) bool { return c.Channel.Weight > 0 })
	all := Bound{Certified: true, Rho: channels[max(first, 0)].Rho}
	for _, c := range channels {
		if weight, limit := c.Channel.Weight, c.Channel.Max; first < 0 {
			all.Value, all.Lower = max(all.Value, c.Value/limit), max(all.Lower, c.Lower/limit)
		} else if weight > 0 {
			all.Value, all.Lower = all.Value+weight*c.Value, all.Lower+weight*c.Lower
		}
	}
	return all
}
