package mpc

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/online"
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

// parts holds the vectors that make up a state, by name. They alias it.
type parts map[string][]float64

// add adds a runner's state, with a prefix on each name.
func (p parts) add(prefix string, l *online.Loop, s *online.State) {
	own := parts{
		"feedback": s.Feedback, "moves": s.Safe.Moves.Data(), "previous": s.Previous,
		"predicted": s.Predicted.State, "predicted_radii": s.Predicted.Radii,
	}
	if l.OnError {
		own["predicted_shares"], own["size"] = s.Predicted.Shares.Data(), s.Size[:]
	}
	if o := s.Observation; o != nil {
		nominal := len(s.Predicted.State)
		own["reference"], own["estimator"], own["reference_radii"] = o.State[:nominal], o.State[nominal:], o.Radii
		if l.OnError {
			own["fade"], own["drift"] = o.Fade[:], o.Drift
		}
	}
	if l.Tracking != nil {
		own["steady"], own["setpoint"], own["offset"], own["offset_state"] = s.Safe.Steady, s.Setpoint,
			s.Bias, s.Reference
	}
	for name, values := range own {
		p[prefix+name] = values
	}
}

// ordinaryPrefix marks the state of the MPC that has taken over from the certified one.
const ordinaryPrefix = "uncertified_"

// read fills the parts from a saved state.
func (p parts) read(s savedState) error {
	for _, name := range slices.Sorted(maps.Keys(p)) {
		values, given := s.Values[name]
		// A state of format 1 has no last input, which only the limits on changes need.
		if !given && name == "previous" && s.Values["predicted_shares"] == nil {
			continue
		}
		if len(values) != len(p[name]) || slices.Contains(values, nil) {
			return fmt.Errorf("the saved state is damaged: %s must have %d numbers", name, len(p[name]))
		}
		for i, v := range values {
			p[name][i] = *v
		}
	}
	return nil
}

// fingerprint is the same for two designs only if they have the same controller and tubes.
func (c *Controller) fingerprint() (string, error) {
	d := c.design.verified().File()
	content := []any{d.Controller, d.Estimator, d.Tubes, d.Terminal, d.Problem.Disturbance.Peak}
	if c.certified.Loop.OnError {
		content = append(content, d.Units, d.Problem.OperatingPoint, d.StateFeedback, d.Observer, d.Sums,
			d.ObserverSums, d.Problem.EntryPeaks, d.Problem.Initial.Error)
	}
	data, err := json.Marshal(content)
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
	all := parts{}
	all.add("", c.certified.Loop, c.certified.State)
	if c.active == c.ordinary {
		all.add(ordinaryPrefix, c.ordinary.Loop, c.ordinary.State)
	}
	for name, values := range all {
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
	restored, all := c.firstState(), parts{}
	all.add("", c.certified.Loop, restored)
	var ordinary *online.State
	if s.Void != "" && c.ordinary != nil && s.Values[ordinaryPrefix+"predicted"] != nil {
		ordinary = c.ordinary.Loop.TakeOver(restored)
		all.add(ordinaryPrefix, c.ordinary.Loop, ordinary)
	}
	if err := all.read(s); err != nil {
		return err
	}
	if s.Void == "" && !restored.Valid() {
		return errors.New("the saved state is damaged: it holds no feasible plan")
	}
	c.begin(restored)
	c.steps = s.Steps
	if s.Void != "" {
		c.move.Void = errors.New(s.Void)
		c.handOver()
	}
	if ordinary != nil {
		copy(ordinary.Anchor, ordinary.Previous)
		c.ordinary.State = ordinary
	}
	return nil
}
