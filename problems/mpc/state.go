package mpc

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// savedState is a controller's state between two steps.
type savedState struct {
	// Design identifies the certificates that the numbers belong to.
	Design string `json:"design"`
	Steps  int64  `json:"steps"`
	Void   string `json:"void,omitempty"`
	// Values holds the vectors that parts names.
	Values map[string][]*float64 `json:"values"`
}

// parts returns the vectors that make up the state, by name. They alias the controller.
func (c *Controller) parts() map[string][]float64 {
	parts := map[string][]float64{
		"feedback": c.feedback, "moves": c.planner.Safe.Moves.Data(),
		"predicted": c.planner.Predicted.State, "predicted_radii": c.planner.Predicted.Radii,
	}
	if o := c.observer; o != nil {
		parts["estimator"], parts["reference"], parts["reference_radii"] = o.State, o.Reference.State, o.Reference.Radii
	}
	return parts
}

// fingerprint is the same for two designs only if they have the same controller and tubes.
func (c *Controller) fingerprint() (string, error) {
	d := c.loop.Design
	data, err := json.Marshal([]any{d.Controller, d.Estimator, d.Tubes, d.Terminal, d.Problem.Disturbance.Peak})
	return fmt.Sprintf("%x", sha256.Sum256(data)), err
}

// Save returns the controller's state as a JSON object, which Restore accepts on any controller of the same design.
func (c *Controller) Save() ([]byte, error) {
	design, err := c.fingerprint()
	if err != nil {
		return nil, err
	}
	s := savedState{Design: design, Steps: c.steps, Values: map[string][]*float64{}}
	if c.move.Void != nil {
		s.Void = c.move.Void.Error()
	}
	for name, values := range c.parts() {
		s.Values[name] = make([]*float64, len(values))
		for i := range values {
			s.Values[name][i] = &values[i]
		}
	}
	return json.Marshal(s)
}

// Restore returns the controller to a state from Save. If it refuses the state, nothing changes.
// The guarantee carries over only if the plant has not taken a step since the state was saved.
func (c *Controller) Restore(state []byte) error {
	var s savedState
	decoder := json.NewDecoder(bytes.NewReader(state))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&s); err != nil {
		return fmt.Errorf("not a saved state: %w", err)
	}
	if design, err := c.fingerprint(); err != nil || s.Design != design {
		return errors.Join(errors.New("the state was not saved from this design"), err)
	}
	parts, read := c.parts(), map[string][]float64{}
	for name, want := range parts {
		values := s.Values[name]
		if len(values) != len(want) || slices.Contains(values, nil) {
			return fmt.Errorf("the saved state is damaged: %s must have %d numbers", name, len(want))
		}
		for _, v := range values {
			read[name] = append(read[name], *v)
		}
	}
	plan, start := c.loop.NewPlan(), c.loop.NewStart()
	copy(plan.Moves.Data(), read["moves"])
	copy(start.State, read["predicted"])
	copy(start.Radii, read["predicted_radii"])
	// A shifted plan is feasible in exact arithmetic.
	const roundOff = 1e-9
	if c.loop.Evaluate(plan, start, start); plan.Tightest.Margin < -roundOff || slices.Min(append(read["reference_radii"], start.Radii...)) < 0 {
		return errors.New("the saved state is damaged: it holds no feasible plan")
	}
	for name, values := range parts {
		copy(values, read[name])
	}
	if c.steps, c.move.Void = s.Steps, nil; s.Void != "" {
		c.move.Void = errors.New(s.Void)
	}
	c.planner.Program.Remember(nil)
	return nil
}
