package mpc

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// savedState is a controller's state between two steps.
type savedState struct {
	// Design identifies the certificates that the numbers belong to.
	Design string `json:"design"`
	Steps  int64  `json:"steps"`
	Void   string `json:"void,omitempty"`
	// Values holds the vectors that partsOf names.
	Values map[string][]*float64 `json:"values"`
}

// partsOf returns the vectors that make up a state, by name. They alias it, except for the
// numbers that the second result writes back.
func (c *Controller) partsOf(s *online.State) (parts map[string][]float64, writeBack func()) {
	parts = map[string][]float64{
		"feedback": s.Feedback, "moves": s.Safe.Moves.Data(),
		"predicted": s.Predicted.State, "predicted_radii": s.Predicted.Radii,
	}
	scalars := map[string]*float64{}
	if c.loop.OnError {
		parts["predicted_shares"], scalars["size"] = s.Predicted.Shares.Data(), &s.Size
	}
	if o := s.Observation; o != nil {
		nominal := len(s.Predicted.State)
		parts["reference"], parts["estimator"], parts["reference_radii"] = o.State[:nominal], o.State[nominal:], o.Radii
		if c.loop.OnError {
			scalars["fade"] = &o.Fade
		}
	}
	for name, v := range scalars {
		parts[name] = []float64{*v}
	}
	return parts, func() {
		for name, v := range scalars {
			*v = parts[name][0]
		}
	}
}

// fingerprint is the same for two designs only if they have the same controller and tubes.
func (c *Controller) fingerprint() (string, error) {
	d := c.design.verified().File()
	parts := []any{d.Controller, d.Estimator, d.Tubes, d.Terminal, d.Problem.Disturbance.Peak}
	if c.loop.OnError {
		parts = append(parts, d.StateFeedback, d.Observer, d.Sums, d.ObserverSums, d.Problem.EntryPeaks, d.Problem.Initial.Error)
	}
	data, err := json.Marshal(parts)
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
	parts, _ := c.partsOf(c.state)
	for name, values := range parts {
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
	restored := c.loop.NewState(c.design.verified().File().FirstPlan)
	parts, writeBack := c.partsOf(restored)
	for name, part := range parts {
		values := s.Values[name]
		if len(values) != len(part) || slices.Contains(values, nil) {
			return fmt.Errorf("the saved state is damaged: %s must have %d numbers", name, len(part))
		}
		for i, v := range values {
			part[i] = *v
		}
	}
	writeBack()
	if !restored.Valid() {
		return errors.New("the saved state is damaged: it holds no feasible plan")
	}
	c.state, c.steps, c.move.Void = restored, s.Steps, nil
	if s.Void != "" {
		c.move.Void = errors.New(s.Void)
	}
	c.planner.Program.Remember(nil)
	return nil
}
