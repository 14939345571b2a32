package scheme

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Check is the outcome of rechecking one condition.
type Check struct {
	Name string
	OK   bool
	// Margin is how far the condition is from failing. It is finite.
	Margin float64
	// Detail says why a condition could not be evaluated, or where it is tightest.
	Detail string
}

type checklist []Check

func (c *checklist) add(name string, ok bool, margin float64, detail string) {
	if math.IsNaN(margin) {
		ok, margin = false, -math.MaxFloat64
	}
	*c = append(*c, Check{name, ok, min(max(margin, -math.MaxFloat64), math.MaxFloat64), detail})
}

// atMost checks a ≤ b.
func (c *checklist) atMost(name string, a, b float64) { c.add(name, a <= b, b-a, "") }

func (c *checklist) fail(name string, err error) { c.add(name, false, 0, err.Error()) }

func (c *checklist) residuals(prefix string, residuals []model.Residual) {
	for _, r := range residuals {
		if !r.Holds || !math.IsInf(r.Margin, 1) {
			c.add(prefix+": "+r.Name, r.Holds, r.Margin, "")
		}
	}
}

func (c *checklist) ok() bool {
	return !slices.ContainsFunc(*c, func(c Check) bool { return !c.OK })
}

// Verify rechecks, with no solver, every condition on which the guarantee rests: each certificate
// from the plant, the controller and the estimator, the terminal set, and the first plan.
// The design must come from Decode.
func (d *Design) Verify() (ok bool, checks []Check) {
	var c checklist
	for _, given := range []struct {
		name       string
		want, have *lti.System
	}{{"controller", d.Problem.Controller, &d.Controller}, {"estimator", d.Problem.Estimator, d.Estimator}} {
		if given.want != nil && given.have != nil {
			c.add(given.name+" is the problem's own", slices.Equal(entries(given.want), entries(given.have)), 0, "")
		}
	}
	if d.Estimator != nil && !d.Problem.Design.Estimator {
		c.fail("estimator is wanted", errors.New("the design has an estimator, but design.estimator is false"))
	}
	closed := Constrained(d.Problem).Close(d.Controller)
	d.verifyCertificate(&c, "all constraints", d.Overall, closed, nil)
	usable := true
	for i, t := range d.Tubes {
		name := d.Problem.Constraints[i].Name
		verdict, fits := d.verifyCertificate(&c, name, t.Certificate, Output(closed, i), d.Estimator)
		if usable = usable && fits; !fits {
			continue
		}
		spread, _ := verdict.Spread() // It exists if the certificate holds.
		d.spreads = append(d.spreads[:min(i, len(d.spreads))], spread)
		c.atMost(name+": initial level", verdict.InitialLevel, t.InitialLevel)
		if d.Estimator != nil {
			c.atMost(name+": estimator's initial level", verdict.InitialLevelO, t.InitialLevelO)
		}
	}
	if !usable {
		return false, c
	}
	l, err := NewLoop(d)
	if err != nil {
		c.fail("terminal set", err)
		return false, c
	}
	l.verifyTerminal(&c)
	plan := l.FirstPlan()
	c.add("first plan", plan.Feasible(), plan.Tightest.Margin, "tightest at "+l.Describe(plan.Tightest))
	return c.ok(), c
}

func entries(s *lti.System) []float64 {
	return slices.Concat(s.A.Data(), s.B.Data(), s.C.Data(), s.D.Data())
}

// verifyCertificate adds the checks of one certificate, and reports whether it fits the problem at all.
func (d *Design) verifyCertificate(c *checklist, name string, cert Certificate, g lti.Plant, l *lti.System) (analysis.Verdict, bool) {
	if !(cert.Scale > 0) || cert.Weights != nil &&
		(len(cert.Weights) != g.Sizes().Q || slices.ContainsFunc(cert.Weights, func(w float64) bool { return !(w > 0) })) {
		c.fail(name, fmt.Errorf("the scale must be positive, and so must the %d weights, if there are any", g.Sizes().Q))
		return analysis.Verdict{}, false
	}
	problem := TubeProblem(d.Problem, g, analysis.Tube{Scale: cert.Scale, Weights: cert.Weights, Estimator: l})
	verdict, err := problem.Verify(cert.Gains, cert.Witness)
	if err != nil {
		c.fail(name, err)
		return verdict, false
	}
	c.residuals(name, verdict.Residuals)
	return verdict, true
}

// verifyTerminal checks that the terminal set is invariant and lies within the limits.
func (l *Loop) verifyTerminal(c *checklist) {
	a, m := l.Basis.Plant(l.Plant).A, model.New()
	eye := matrix.Identity(a.Rows())
	m.Strict("state is invariant", model.NegSemidefinite(new(analysis.Form).Plus(eye, eye.Scale(-1)).Plus(a, eye).Matrix()))
	if at, err := m.Evaluate(nil); err != nil {
		c.fail("terminal set", err)
	} else {
		c.residuals("terminal set", at.Residuals())
	}
	radius := l.Design.Terminal.Radius
	c.add("terminal set: radius", radius > 0, radius, "")
	// The conditions must hold by more than round-off, which then cannot undo them in a plan.
	const safety = 1 + 1e-9
	for i, b := range l.Bounds {
		z, drive := l.terminalReach(i, radius)
		name := l.Design.Problem.Constraints[i].Name
		c.atMost(name+": terminal level is invariant", safety*b.Rho*widen(b.Terminal, b.Growth, drive), b.Terminal)
		c.atMost(name+": terminal set keeps the limits", safety*(z+widen(b.Terminal, b.Direct, drive)), b.Room())
	}
}

// Describe names a place in a plan.
func (l *Loop) Describe(p Place) string {
	switch {
	case p.Constraint < 0:
		return "the terminal ellipsoid"
	case p.Stage == l.Stages():
		return fmt.Sprintf("the terminal level of %q", l.Design.Problem.Constraints[p.Constraint].Name)
	}
	return fmt.Sprintf("constraint %q at step %d", l.Design.Problem.Constraints[p.Constraint].Name, p.Stage)
}
