package robust

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/estimator"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Estimator is a state estimator with bounds on its error, which hold for any input u.
// Without a certificate, only Reason is set.
type Estimator struct {
	Certified bool
	// Reason says why there is no certificate.
	Reason string

	// System maps [y; u] to [x̂; q̂], from the state Start. Here u is the whole input that the plant
	// gets, x̂ is the estimate, and q̂ is the uncertainty's input in the estimator's own model, which
	// only the bounds need. The estimate does not depend on the present u.
	// All of these are deviations from the problem's operating point.
	System lti.System
	Start  []float64

	// Norm bounds ‖x − x̂‖, and States the error in each state.
	Norm   ErrorBound
	States []ErrorBound
	// Lower is the worst gain from d to ‖x − x̂‖ that sampled Δ's showed, as in Bound.
	// Norm.Disturbance cannot be less.
	Lower float64
}

// ErrorBound limits an error e at every step t from 0 on, for every admissible Δ, every first
// state in the initial box and every disturbance with ‖d‖ ≤ peak. With
//
//	g_t = (Disturbance·peak)² + ‖Nominal∘q̂_t‖²        m_0 = 0        m_{t+1} = Rho²·m_t + (1 − Rho²)·g_t
//
// it is e_t² ≤ (Initial·Rhoᵗ)² + Memory·m_t + (1 − Memory)·g_t. The last two terms together never
// exceed the largest g so far.
type ErrorBound struct {
	Disturbance float64 `json:"disturbance_gain"`
	// Nominal has a gain for each entry of q̂.
	Nominal []float64 `json:"nominal_gain"`
	Initial float64   `json:"initial"`
	Rho     float64   `json:"rho"`
	// Memory lies between 0 and 1.
	Memory float64 `json:"memory"`
}

// Estimate designs an estimator of the plant's state whose error has the least certified peak.
// If the problem has an estimator, it bounds the error of that one. The plant must be robustly
// stable, by itself or with the problem's controller. Finding no certificate is no error.
func Estimate(ctx context.Context, problem *spec.Problem, o Options) (Estimator, error) {
	problem, o, err := prepare(problem, o)
	if err != nil {
		return Estimator{}, err
	}
	g := problem.Discrete()
	n := g.Sizes()
	if n.Y == 0 {
		return Estimator{}, &spec.Error{Key: "plant.Cy", Message: "an estimator needs a measurement; give Cy"}
	}
	g.Cz, g.Dzp, g.Dzd, g.Dzu = matrix.Identity(n.X), matrix.Zeros(n.X, n.P), matrix.Zeros(n.X, n.D),
		matrix.Zeros(n.X, n.U)
	k := lti.Static(matrix.Zeros(n.U, n.Y))
	if problem.Controller != nil {
		k = *problem.Controller
	}
	loop := g.Close(k)
	if pole := loop.A.SpectralRadius(); !(pole < 1-1e-12) {
		return Estimator{Reason: explainUnstable(pole, problem.Controller != nil)}, nil
	}
	task := estimator.Task{
		Goal: scheme.NewModel(problem, scheme.Published).
			TubeProblem(loop, analysis.Tube{Scale: problem.Disturbance.Scale}),
		Peak: problem.Disturbance.Peak, Solver: o.Solver, Progress: o.Progress,
	}
	if l := problem.Estimator; l != nil {
		task.Given = &lti.System{A: l.A, B: l.B, C: l.C.SliceRows(0, n.X), D: l.D.SliceRows(0, n.X)}
	}
	l, norm, err := task.Run(ctx)
	if errors.Is(err, analysis.ErrNotCertified) {
		return Estimator{Reason: err.Error()}, nil
	} else if err != nil {
		return Estimator{}, err
	}
	e := Estimator{Certified: true, System: online(g, k, l), Norm: errorBound(norm)}
	e.Start = make([]float64, e.System.Order())
	floats.SubTo(e.Start[:n.X], problem.Initial.Estimate, problem.Origin().X)
	e.States, err = stateBounds(ctx, norm, o)
	if err != nil {
		return Estimator{}, err
	}
	e.Lower, err = lowerBound(ctx, norm.Problem, o)
	return e, err
}

func explainUnstable(pole float64, closed bool) string {
	loop, remedy := "the plant", "add a stabilising [controller], which `iqcmpc synthesize` can find"
	if closed {
		loop, remedy = "the loop with the [controller]", "check the controller's sign, since u = K·y, or replace it"
	}
	return fmt.Sprintf("%v: without the uncertainty, %s has a pole of magnitude %.6g. The estimator corrects a model "+
		"of the loop, and its bound needs the distance from that model to decay; %s",
		analysis.ErrNotCertified, loop, pole, remedy)
}

// online returns the system from [y; u] to [x̂; q̂]. Its state is that of a model of the plant, of k
// and of l. The model's input is u + k(ŷ − y), so that its distance from the plant follows the
// closed loop whatever u is, and the system is stable even if k is not.
func online(g lti.Plant, k, l lti.System) lti.System {
	n := g.Sizes()
	pick := matrix.Selectors(n.X, k.Order(), l.Order(), n.Y, n.U)
	x, surprise := pick[0], pick[3].Sub(g.Cy.Mul(pick[0]))
	run := func(s lti.System, state matrix.Dense) (next, output matrix.Dense) {
		return s.A.Mul(state).Add(s.B.Mul(surprise)), s.C.Mul(state).Add(s.D.Mul(surprise))
	}
	nextK, feedback := run(k, pick[1])
	nextL, correction := run(l, pick[2])
	u := pick[4].Sub(feedback)
	next := matrix.VStack(g.A.Mul(x).Add(g.Bu.Mul(u)), nextK, nextL)
	output := matrix.VStack(x.Add(correction), g.Cq.Mul(x).Add(g.Dqu.Mul(u)))
	order, width := next.Dims()
	return lti.System{
		A: next.SliceCols(0, order), B: next.SliceCols(order, width), C: output.SliceCols(0, order),
		D: output.SliceCols(order, width),
	}
}

// errorBound restates a tube's certificate in the user's units.
func errorBound(s *analysis.Solution) ErrorBound {
	tube := s.Problem.Tube
	b := ErrorBound{
		Disturbance: s.Gamma / tube.Scale, Nominal: make([]float64, s.Problem.Plant.Sizes().Q),
		Initial: math.Sqrt(s.Gamma * s.Verdict.InitialLevel / analysis.Alpha(s.Rho)), Rho: s.Rho,
		Memory: s.Mu / s.Gamma,
	}
	for i := range b.Nominal {
		b.Nominal[i] = s.Gamma * tube.Weight(i)
	}
	return b
}

// stateBounds analyses the error in each state. The bound on the norm stands in for one that is
// no better, and for all of them on a plant so large that they would take minutes.
func stateBounds(ctx context.Context, norm *analysis.Solution, o Options) ([]ErrorBound, error) {
	const mostEffort = 20000
	bounds := make([]ErrorBound, norm.Problem.Plant.Sizes().Z)
	affordable := len(bounds) > 1 && float64(len(bounds))*norm.Problem.Effort() < mostEffort
	for i := range bounds {
		bounds[i] = errorBound(norm)
		if !affordable {
			continue
		}
		o.Progress("analysis of each state's error", 0)
		p := norm.Problem
		p.Plant = scheme.Output(p.Plant, i)
		s, err := p.Best(ctx, o.Solver, norm.Rho)
		if err == nil && s.Objective < norm.Objective {
			bounds[i] = errorBound(s)
		} else if analysis.IgnoreNotCertified(err) != nil {
			return nil, err
		}
	}
	return bounds, nil
}
