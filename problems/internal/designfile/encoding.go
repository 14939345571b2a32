package designfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Encode returns the design file.
func (d *Design) Encode() ([]byte, error) {
	portable := *d
	portable.Problem = withoutPaths(d.Problem)
	data, err := json.MarshalIndent(portable, "", " ")
	return append(data, '\n'), err
}

// withoutPaths returns p without the locations of solvers. They belong to one machine, and a
// design file from elsewhere must not be able to name a program to run.
func withoutPaths(p *spec.Problem) *spec.Problem {
	portable := *p
	portable.Solver.Options = maps.Clone(p.Solver.Options)
	for name, options := range portable.Solver.Options {
		options.Path = ""
		portable.Solver.Options[name] = options
	}
	return &portable
}

// Decode reads a design file, applies the overrides to its problem, and checks the shapes
// that its verification relies on.
func Decode(data []byte, overrides ...string) (*Design, error) {
	text, guessed := plaintext.Decode(data)
	if guessed {
		return nil, errors.New("not a design file, as it is not Unicode text: save it as UTF-8, " +
			"or write one with `iqcmpc design`")
	}
	data = []byte(text)
	var head struct {
		Format  string
		Version int
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, fmt.Errorf("not a design file (%w): write one with `iqcmpc design`", err)
	}
	if head.Format != formatName {
		return nil, fmt.Errorf("not a design file, as its format is not %q: write one with `iqcmpc design`", formatName)
	}
	if head.Version < 1 || head.Version > formatVersion {
		return nil,
			fmt.Errorf("the design has format version %d, and this release reads versions 1 to %d: use a newer iqcmpc",
				head.Version, formatVersion)
	}
	d, decoder := new(Design), json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(d); err != nil {
		return nil, fmt.Errorf("the design is damaged: %w", err)
	}
	if d.Problem == nil {
		return nil, errors.New("the design is damaged: it holds no problem")
	}
	var err error
	d.Problem, err = withoutPaths(d.Problem).With(overrides...)
	if err != nil {
		return nil, err
	}
	// The paper's procedure, and so format 1, certifies the plant with p and d held.
	d.Problem.Held = d.Problem.Held || d.Problem.Continuous && d.Procedure() != scheme.Default
	if err := d.conform(); err != nil {
		return nil, fmt.Errorf("the design does not fit its problem: %w", err)
	}
	return d, nil
}

// conform restores the shapes of empty matrices, and reports parts that do not fit the problem.
func (d *Design) conform() error {
	if err := scheme.Admit(d.Problem); err != nil {
		return err
	}
	n := d.Problem.Plant.Sizes()
	var err error
	d.Controller, err = d.Controller.Conform(n.Y, n.U)
	if err != nil {
		return fmt.Errorf("controller: %w", err)
	}
	if d.Estimator != nil {
		*d.Estimator, err = d.Estimator.Conform(n.Y, n.X+d.Controller.Order())
		if err != nil {
			return fmt.Errorf("estimator: %w", err)
		}
	}
	m := scheme.NewModel(d.Problem, d.Procedure())
	switch {
	case len(d.Tubes) != len(m.Limits):
		return fmt.Errorf("it has %d tubes for %d constraints", len(d.Tubes), len(m.Limits))
	case d.Units != nil &&
		(len(d.Units) != len(m.Limits) || slices.ContainsFunc(d.Units, func(u float64) bool { return !(u > 0) })):
		return fmt.Errorf("units must hold %d positive numbers", len(m.Limits))
	case m.Tracks() && len(d.FirstSteady) != n.U || !m.Tracks() && d.FirstSteady != nil:
		return errors.New("first_steady must have an entry for each input if the problem has outputs, and else none")
	case !(d.OffsetGain >= 0 && d.OffsetGain <= 1):
		return fmt.Errorf("offset_gain is %g, but must be from 0 to 1", d.OffsetGain)
	case d.Terminal.Tail < 0 || d.Terminal.Tail > MaxTail:
		return fmt.Errorf("terminal.tail is %d, but must be from 0 to %d", d.Terminal.Tail, MaxTail)
	case d.FirstPlan.Rows() != d.Problem.MPC.Horizon || d.FirstPlan.Cols() != n.U:
		return fmt.Errorf("first_plan is %d×%d, but the horizon is %d and there are %d inputs",
			d.FirstPlan.Rows(), d.FirstPlan.Cols(), d.Problem.MPC.Horizon, n.U)
	}
	return d.conformProcedure(m.Plant.Sizes())
}

// conformProcedure reports parts that the design's procedure does not have, or has in another shape.
func (d *Design) conformProcedure(n lti.Sizes) error {
	if d.Procedure() != scheme.Default {
		if d.StateFeedback.Rows() > 0 || d.Observer != nil ||
			slices.ContainsFunc(d.Tubes, func(t Tube) bool { return t.Split }) {
			return errors.New("split tubes and an observer need format version 2 and a state_feedback")
		}
		if !scheme.Regulates(d.Problem) {
			return errors.New("the paper's procedure needs a constraint, and has no output, max_change, soft, " +
				"change_weight or initial.input")
		}
		return nil
	}
	err := hasShape("state_feedback", d.StateFeedback, n.U, n.X)
	if err != nil || d.Observer == nil {
		return err
	}
	if d.Estimator != nil {
		return errors.New("it has both an estimator and an observer")
	}
	return errors.Join(
		hasShape("observer.correction", d.Observer.Correction, n.X, n.Y),
		hasShape("observer.prediction", d.Observer.Prediction, n.X, n.Y))
}

func hasShape(name string, m matrix.Dense, rows, cols int) error {
	if m.Rows() != rows || m.Cols() != cols {
		return fmt.Errorf("%s is %d×%d, but must be %d×%d", name, m.Rows(), m.Cols(), rows, cols)
	}
	return nil
}
