// Package scheme is the tube MPC scheme: what a design consists of, the conditions under which
// it keeps its limits, and the program that it solves at every step.
package scheme

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// The marks of a design file.
const (
	formatName    = "iqcmpc-design"
	formatVersion = 1
)

// Design is the content of a design file. Nothing in it is trusted until Verify has passed.
type Design struct {
	Format  string `json:"format"`
	Version int    `json:"version"`

	Problem    *spec.Problem `json:"problem"`
	Controller lti.System    `json:"controller"`
	// Estimator is nil if every plan starts from the last one.
	Estimator *lti.System `json:"estimator,omitempty"`

	// Overall bounds the gain to all constraints together, without the estimator.
	Overall  Certificate `json:"overall"`
	Tubes    []Tube      `json:"tubes"`
	Terminal Terminal    `json:"terminal"`
	// FirstPlan holds feasible moves from the initial estimate, a row for each step.
	FirstPlan matrix.Dense `json:"first_plan"`

	// spreads holds each tube's analysis.Verdict.Spread, once Verify has passed.
	spreads []matrix.Dense
}

// Certificate proves a peak-to-peak gain from w = [Weights∘q̂; d/Scale] to normalised constraints.
type Certificate struct {
	analysis.Gains
	Scale   float64          `json:"scale"`
	Weights []float64        `json:"weights,omitempty"`
	Witness analysis.Witness `json:"certificate"`
}

// Tube bounds the error in one constraint.
type Tube struct {
	Name string `json:"name"`
	Certificate
	// InitialLevel and InitialLevelO are the levels at which the tube and the estimator's bound start.
	InitialLevel  float64 `json:"initial_level"`
	InitialLevelO float64 `json:"initial_level_o"`
	// TerminalLevel bounds the level at the end of a plan.
	TerminalLevel float64 `json:"terminal_level"`
}

// Terminal is the set in which a plan ends: after the moves come Tail steps without a move,
// and then the nominal state must satisfy ‖T·θ‖ ≤ Radius.
type Terminal struct {
	T      matrix.Dense `json:"T"`
	Radius float64      `json:"radius"`
	Tail   int          `json:"tail"`
}

// CertificateOf returns the certificate that a tube's analysis found.
func CertificateOf(s *analysis.Solution) Certificate {
	return Certificate{Gains: s.Gains, Scale: s.Problem.Tube.Scale, Weights: s.Problem.Tube.Weights, Witness: s.Witness}
}

// TubeOf returns the tube that an analysis found, still without its terminal level.
func TubeOf(name string, s *analysis.Solution) Tube {
	// Another processor may round the levels differently when it verifies them.
	const allowance = 1 + 1e-6
	return Tube{
		Name: name, Certificate: CertificateOf(s),
		InitialLevel: allowance * s.Verdict.InitialLevel, InitialLevelO: allowance * s.Verdict.InitialLevelO,
	}
}

// Encode returns the design file.
func (d *Design) Encode() ([]byte, error) {
	marked := *d
	marked.Format, marked.Version, marked.Problem = formatName, formatVersion, withoutPaths(d.Problem)
	data, err := json.MarshalIndent(marked, "", " ")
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
// that Verify relies on.
func Decode(data []byte, overrides ...string) (*Design, error) {
	text, guessed := plaintext.Decode(data)
	if guessed {
		return nil, errors.New("not a design file, as it is not Unicode text: save it as UTF-8, or write one with `iqcmpc design`")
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
	if head.Version != formatVersion {
		return nil, fmt.Errorf("the design has format version %d, and this release reads version %d: use a newer iqcmpc", head.Version, formatVersion)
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
	if d.Problem, err = withoutPaths(d.Problem).With(overrides...); err != nil {
		return nil, err
	}
	if err := d.conform(); err != nil {
		return nil, fmt.Errorf("the design does not fit its problem: %w", err)
	}
	return d, nil
}

// conform restores the shapes of empty matrices, and reports parts that do not fit the problem.
func (d *Design) conform() error {
	if err := Admit(d.Problem); err != nil {
		return err
	}
	n := d.Problem.Plant.Sizes()
	var err error
	if d.Controller, err = d.Controller.Conform(n.Y, n.U); err != nil {
		return fmt.Errorf("controller: %w", err)
	}
	if d.Estimator != nil {
		if *d.Estimator, err = d.Estimator.Conform(n.Y, n.X+d.Controller.Order()); err != nil {
			return fmt.Errorf("estimator: %w", err)
		}
	}
	switch {
	case len(d.Tubes) != len(d.Problem.Constraints):
		return fmt.Errorf("it has %d tubes for %d constraints", len(d.Tubes), len(d.Problem.Constraints))
	case d.Terminal.Tail < 0 || d.Terminal.Tail > MaxTail:
		return fmt.Errorf("terminal.tail is %d, but must be from 0 to %d", d.Terminal.Tail, MaxTail)
	case d.FirstPlan.Rows() != d.Problem.MPC.Horizon || d.FirstPlan.Cols() != n.U:
		return fmt.Errorf("first_plan is %d×%d, but the horizon is %d and there are %d inputs",
			d.FirstPlan.Rows(), d.FirstPlan.Cols(), d.Problem.MPC.Horizon, n.U)
	}
	return nil
}
