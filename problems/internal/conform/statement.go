package conform

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Statement is all that a block says at one ρ.
type Statement struct {
	NQ, NP  int
	MinRate float64
	Filter  lti.System
	// Model holds the block's variables and constraints, and nothing else.
	Model *model.Model
	M, X  model.Expr
}

// Check returns the first fault of s, or nil, and spoils its Model. The reference is the block
// at ρ = 1, and needs no Model, M or X.
func (s Statement) Check(reference Statement) *Fault {
	if fault := s.checkFilter(); fault != nil {
		return fault
	}
	if fault := s.checkAgainst(reference); fault != nil {
		return fault
	}
	return s.checkModel()
}

func (s Statement) checkFilter() *Fault {
	switch {
	case s.NQ < 1 || s.NQ > maxChannels:
		return faultf(NQ, "q has %d channels, but must have from 1 to %d", s.NQ, maxChannels)
	case s.NP < 1 || s.NP > maxChannels:
		return faultf(NP, "p has %d channels, but must have from 1 to %d", s.NP, maxChannels)
	case !(s.MinRate >= 0 && s.MinRate <= 1):
		return faultf(MinRate, "the least ρ is %g, but must be from 0 to 1", s.MinRate)
	case s.Filter.D.Rows() == 0:
		return faultf(D, "the filter has no outputs; give D a row for each entry of s")
	}
	f, states, inputs, outputs := s.Filter, s.Filter.Order(), s.NQ+s.NP, s.Filter.D.Rows()
	for _, part := range []struct {
		name       string
		m          matrix.Dense
		rows, cols int
	}{{A, f.A, states, states}, {D, f.D, outputs, inputs}, {B, f.B, states, inputs}, {C, f.C, outputs, states}} {
		if rows, cols := part.m.Dims(); rows != part.rows || cols != part.cols {
			return faultf(part.name, "the filter's %s is %d×%d, but must be %d×%d: "+
				"the state has length %d (the rows of A), [q; p] has length %d, and s has length %d (the rows of D)",
				part.name, rows, cols, part.rows, part.cols, states, inputs, outputs)
		}
		if !part.m.Finite() {
			return faultf(part.name, "the filter's %s has an entry that is not finite", part.name)
		}
	}
	if radius := f.A.SpectralRadius(); !(radius < 1) {
		return faultf(A, "the filter is unstable, with a pole of magnitude %.6g; "+
			"keep its poles inside the unit circle, or raise the least ρ if they depend on ρ", radius)
	}
	return nil
}

func (s Statement) checkAgainst(reference Statement) *Fault {
	for _, size := range []struct {
		part      string
		what      string
		here, at1 float64
	}{
		{NQ, "the length of q", float64(s.NQ), float64(reference.NQ)},
		{NP, "the length of p", float64(s.NP), float64(reference.NP)},
		{A, "the filter's order", float64(s.Filter.Order()), float64(reference.Filter.Order())},
		{D, "the length of s", float64(s.Filter.D.Rows()), float64(reference.Filter.D.Rows())},
		{MinRate, "the least ρ", s.MinRate, reference.MinRate},
	} {
		if size.here != size.at1 {
			return faultf(size.part, "%s is %g, but %g at ρ = 1; it must not change with ρ",
				size.what, size.here, size.at1)
		}
	}
	return nil
}

func (s Statement) checkModel() *Fault {
	program, err := s.Model.Compile()
	if err != nil {
		return &Fault{Statements, err}
	}
	problem := program.Problem()
	k := slices.IndexFunc(problem.Cones, func(c conic.Cone) bool { return c.Kind == conic.Zero && c.Size > 0 })
	if k >= 0 {
		// Each constraint compiles to one cone, in order.
		name := program.Result(&conic.Solution{X: make([]float64, len(problem.Q))}).Residuals()[k].Name
		return faultf(Statements, "constraint %q: an equality cannot be verified exactly; "+
			"solve it for one of the variables and use that expression in its place", name)
	}
	if problem.Maximize || problem.Offset != 0 || len(problem.P.Value) > 0 || matrix.Column(problem.Q...).MaxAbs() > 0 {
		return faultf(Statements,
			"objective: a block has no objective, since the analysis chooses its variables; remove it")
	}
	if fault := s.checkWeight(M, s.M, s.Filter.D.Rows(), "s"); fault != nil {
		return fault
	}
	return s.checkWeight(X, s.X, s.Filter.Order(), "the filter's state")
}

// checkWeight checks that a weight is a symmetric affine matrix that fits its signal.
func (s Statement) checkWeight(part string, weight model.Expr, size int, signal string) *Fault {
	if err := weight.Err(); err != nil {
		return faultf(part, "%s: %v", part, err)
	}
	if rows, cols := weight.Dims(); rows != size || cols != size {
		return faultf(part, "%s is %d×%d, but must be %d×%[4]d, since %[5]s has length %[4]d",
			part, rows, cols, size, signal)
	}
	// Only a symmetric matrix compiles as an LMI.
	s.Model.Require("symmetry of "+part, model.Semidefinite(weight.Named(part)))
	if _, err := s.Model.Compile(); err != nil {
		return faultf(part, "%s must be symmetric, and affine in the block's own variables: %v", part, err)
	}
	return nil
}
