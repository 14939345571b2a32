// Package certified verifies the content of a design file, and turns it into the numbers that run.
package certified

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Design is a design that has passed Verify, which is the only way to get one.
type Design struct {
	file   *designfile.Design
	loop   *online.Loop
	checks []Check
	// uncertified computes that loop once.
	uncertified func() (*online.Loop, error)
}

// File returns the design's content. The caller must not change it.
func (d *Design) File() *designfile.Design { return d.file }

// Loop returns the numbers that run the design.
func (d *Design) Loop() *online.Loop { return d.loop }

// Uncertified returns the problem's ordinary MPC, or nil if it has none.
func (d *Design) Uncertified() *online.Loop {
	l, _ := d.uncertified()
	return l
}

// Checks returns the conditions that hold.
func (d *Design) Checks() []Check { return d.checks }

// Verify rechecks, with no solver, every condition on which the guarantee rests: each certificate
// from the plant, the controller and the estimator, the sums, the terminal set, and the first plan.
// The design is nil if one fails. The file's parts must have the shapes that Decode requires.
func Verify(file *designfile.Design) (*Design, []Check) {
	v := &verifier{Systems: SystemsOf(file), file: file}
	v.given()
	v.overall()
	spreads, usable := v.tubes()
	if !usable {
		return nil, v.checklist
	}
	a, err := v.assemble(file)
	if err != nil {
		v.fail("terminal set and sums", err)
		return nil, v.checklist
	}
	if a.shares != nil {
		v.contracts("sums", "tail is bounded", a.shares.A, file.Sums.Rate)
	}
	if a.observerShares != nil {
		v.contracts("estimator's sums", "tail is bounded", a.observerShares.A, file.ObserverSums.Rate)
	}
	v.terminal(a.Loop)
	plan := a.PlanOf(file.FirstPlan, file.FirstSteady)
	v.add("first plan", plan.Feasible(), plan.Tightest.Margin, "tightest at "+a.Describe(plan.Tightest))
	if !v.ok() {
		return nil, v.checklist
	}
	v.addMonitor(a, file.Tubes, spreads)
	uncertified := sync.OnceValues(func() (*online.Loop, error) { return Uncertified(file.Problem) })
	return &Design{file, a.Loop, v.checklist, uncertified}, v.checklist
}

type verifier struct {
	Systems
	checklist
	file *designfile.Design
}

// given checks that the design uses the controller and the estimator that its problem asks for.
func (v *verifier) given() {
	d := v.file
	same := func(name string, want, have *lti.System) {
		v.add(name+" is the problem's own", have != nil && slices.Equal(entries(want), entries(have)), 0, "")
	}
	if d.Problem.Controller != nil {
		same("controller", d.Problem.Controller, &d.Controller)
	}
	// A design of format 1 may have gone without the given estimator.
	if d.Problem.Estimator != nil &&
		(d.Estimator != nil || d.Problem.Design.Estimator && v.Procedure != scheme.Format1) {
		same("estimator", d.Problem.Estimator, d.Estimator)
	}
	if d.Estimates() && !d.Problem.Design.Estimator {
		v.fail("estimator is wanted", errors.New("the design has an estimator, but design.estimator is false"))
	}
}

func entries(s *lti.System) []float64 {
	return slices.Concat(s.A.Data(), s.B.Data(), s.C.Data(), s.D.Data())
}

func (v *verifier) overall() {
	name, g, state := "all constraints", v.Closed, v.TubeProblem
	if v.Procedure == scheme.Default {
		if len(v.Limits) > 0 || len(v.Blocks) == 0 {
			return
		}
		name, g, state = "robust stability", v.Loop(), v.SplitProblem
	}
	cert := v.file.Overall
	if cert == nil {
		v.fail(name, errors.New("the certificate is missing"))
		return
	}
	v.certificate(name, *cert, state(g, analysis.Tube{Scale: cert.Scale, Weights: cert.Weights}))
}

// Analysis returns the problem that constraint i's certificate must solve, jointly with the estimator if there is one.
func (s Systems) Analysis(i int, split bool, tube analysis.Tube, estimator *lti.System) analysis.Problem {
	g := scheme.Output(s.Closed, i)
	if s.Procedure != scheme.Default {
		tube.Estimator = estimator
	} else if s.Observer != nil {
		tube.Observer = &s.Observer.Error
	}
	if split {
		return s.SplitProblem(g, tube)
	}
	return s.TubeProblem(g, tube)
}

// tubes checks each tube's certificate, and reports whether they all fit the problem.
func (v *verifier) tubes() (spreads []matrix.Dense, usable bool) {
	spreads, usable = make([]matrix.Dense, len(v.file.Tubes)), true
	for i, t := range v.file.Tubes {
		if v.exact(t) {
			continue
		}
		name := v.Limits[i].Name
		problem := v.Analysis(i, t.Split, analysis.Tube{Scale: t.Scale, Weights: t.Weights}, v.file.Estimator)
		verdict, fits := v.certificate(name, t.Certificate, problem)
		if !fits {
			usable = false
			continue
		}
		var err error
		spreads[i], err = verdict.Spread()
		if err != nil {
			v.fail(name+": coercivity", err)
		}
		v.atMost(name+": initial level", verdict.InitialLevel, t.InitialLevel)
		if v.Observer != nil {
			v.atMost(name+": estimator's initial level", verdict.InitialLevelO, t.InitialLevelO)
		}
	}
	return spreads, usable
}

// certificate adds the checks of one certificate, and reports whether it fits the problem at all.
func (v *verifier) certificate(name string, cert designfile.Certificate, p analysis.Problem) (analysis.Verdict, bool) {
	channels, unfit := p.Plant.Sizes().Q, func(w float64) bool { return !(w > 0) }
	if unfit(cert.Scale) ||
		cert.Weights != nil && (len(cert.Weights) != channels || slices.ContainsFunc(cert.Weights, unfit)) {
		v.fail(name, fmt.Errorf("the scale must be positive, and so must the %d weights, if there are any", channels))
		return analysis.Verdict{}, false
	}
	verdict, err := p.Verify(cert.Gains, cert.Witness)
	if err != nil {
		v.fail(name, err)
		return verdict, false
	}
	v.residuals(name, verdict.Residuals)
	return verdict, true
}

// contracts checks that a has a norm below the rate.
func (v *verifier) contracts(prefix, name string, a matrix.Dense, rate float64) {
	m, eye := model.New(), matrix.Identity(a.Rows())
	m.Strict(name, model.NegSemidefinite(new(analysis.Form).Plus(eye, eye.Scale(-rate*rate)).Plus(a, eye).Matrix()))
	at, err := m.Evaluate(nil)
	if err != nil {
		v.fail(prefix, err)
		return
	}
	v.residuals(prefix, at.Residuals())
}

// terminal checks that the terminal set is invariant and lies within the limits.
func (v *verifier) terminal(l *online.Loop) {
	v.contracts("terminal set", "state is invariant", l.Basis.Plant(l.Nominal).A, 1)
	if l.Tracking != nil {
		// Each plan has a set of its own, which the check of that plan covers.
		return
	}
	v.add("terminal set: radius", l.Radius > 0, l.Radius, "")
	// The conditions must hold by more than round-off, which then cannot undo them in a plan.
	const safety = 1 + 1e-9
	for i, b := range l.Bounds {
		if b.Soft {
			continue
		}
		z, w := l.TerminalReach(i, l.Radius)
		if b.HasRadius() {
			v.atMost(b.Name+": terminal level is invariant", safety*b.Next(b.Terminal, w), b.Terminal)
		}
		half := b.HalfWidth(b.Terminal, w, l.Sigma(i, l.Settled.Ceiling))
		v.atMost(b.Name+": terminal set keeps the limits", safety*(z+half), b.Room)
	}
}
