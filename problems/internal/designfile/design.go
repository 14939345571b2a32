// Package designfile is the format of a design file. It checks shapes only: nothing in a file is
// trusted until package certified has verified it.
package designfile

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// The marks of a design file. Version 1 has none of the keys that belong to the default procedure.
const (
	formatName    = "iqcmpc-design"
	formatVersion = 2
)

// MaxTail bounds the number of steps without a move at the end of a plan.
const MaxTail = 5000

// Design is the content of a design file.
type Design struct {
	Format  string `json:"format"`
	Version int    `json:"version"`

	Problem    *spec.Problem `json:"problem"`
	Controller lti.System    `json:"controller"`
	// StateFeedback is the nominal system's F. Only the default procedure has one.
	StateFeedback matrix.Dense `json:"state_feedback,omitzero"`
	// Units holds what each limited signal is divided by, in the default procedure: the constraints,
	// and then their changes. There is a tube for each.
	Units []float64 `json:"units,omitempty"`
	// Estimator is the paper's L, and Observer the default procedure's own. With neither, every
	// plan starts from the last one.
	Estimator *lti.System       `json:"estimator,omitempty"`
	Observer  *statespace.Gains `json:"observer,omitempty"`

	// Overall bounds the gain to all constraints together, without the estimator. The default
	// procedure has one only in place of tubes, for the gain to q.
	Overall *Certificate `json:"overall,omitempty"`
	Tubes   []Tube       `json:"tubes"`
	// Sums and ObserverSums bound the tails of the exact sums, in the default procedure.
	Sums         sums.Tail `json:"sums,omitzero"`
	ObserverSums sums.Tail `json:"observer_sums,omitzero"`
	Terminal     Terminal  `json:"terminal"`
	// FirstPlan holds feasible moves from the initial estimate, a row for each step.
	FirstPlan matrix.Dense `json:"first_plan"`
	// FirstSteady is the move that holds that plan's steady state, if the problem has outputs.
	FirstSteady []float64 `json:"first_steady,omitempty"`
	// OffsetGain is the gain of the offset's filter, unless the problem gives its own.
	OffsetGain float64 `json:"offset_gain,omitempty"`
}

// New returns a design of the present format, with only its problem and controller.
func New(p *spec.Problem, k lti.System) *Design {
	return &Design{Format: formatName, Version: formatVersion, Problem: p, Controller: k, Tubes: []Tube{}}
}

// Procedure returns the kind of the design.
func (d *Design) Procedure() scheme.Procedure {
	switch {
	case d.Version == 1:
		return scheme.Format1
	case d.StateFeedback.Rows() == 0:
		return scheme.Published
	}
	return scheme.Default
}

// Model returns the design's problem as its procedure sees it.
func (d *Design) Model() *scheme.Model {
	m := scheme.NewModel(d.Problem, d.Procedure())
	if d.Units != nil {
		return m.WithUnits(d.Units)
	}
	return m
}

// Estimates reports whether plans may start from an estimate.
func (d *Design) Estimates() bool { return d.Estimator != nil || d.Observer != nil }

// Certificate proves a peak-to-peak gain from w = [Weights∘q̂; d/Scale] to normalised constraints.
type Certificate struct {
	analysis.Gains
	Scale   float64          `json:"scale"`
	Weights []float64        `json:"weights,omitempty"`
	Witness analysis.Witness `json:"certificate,omitzero"`
}

// Tube bounds the error in one constraint.
type Tube struct {
	Name string `json:"name"`
	// Split says that the certificate is for Δ's share of the error alone. Without Δ it is empty.
	Split bool `json:"split,omitempty"`
	Certificate
	// InitialLevel and InitialLevelO are the levels at which the tube and the estimator's bound start.
	InitialLevel  float64 `json:"initial_level"`
	InitialLevelO float64 `json:"initial_level_o"`
	// TerminalLevel bounds the level at the end of a plan.
	TerminalLevel float64 `json:"terminal_level"`
}

// Terminal is the set in which a plan ends: after the moves come Tail steps without a move,
// and then the nominal state must satisfy ‖T·θ‖ ≤ Radius. With outputs, each plan has a radius of its own.
type Terminal struct {
	T      matrix.Dense `json:"T"`
	Radius float64      `json:"radius"`
	Tail   int          `json:"tail"`
}

// CertificateOf returns the certificate that a tube's analysis found.
func CertificateOf(c *analysis.Certified) *Certificate {
	return &Certificate{
		Gains: c.Gains, Scale: c.Problem.Tube.Scale, Weights: c.Problem.Tube.Weights, Witness: c.Witness,
	}
}

// TubeOf returns the tube that an analysis found, still without its terminal level.
func TubeOf(name string, split bool, c *analysis.Certified) Tube {
	// Another processor may round the levels differently when it verifies them.
	const allowance = 1 + 1e-6
	return Tube{
		Name: name, Split: split, Certificate: *CertificateOf(c),
		InitialLevel: allowance * c.Verdict.InitialLevel, InitialLevelO: allowance * c.Verdict.InitialLevelO,
	}
}
