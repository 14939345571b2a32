package certified

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
)

// Systems holds what follows from a design's problem, controller and estimator.
type Systems struct {
	scheme.Errors
	// Observer is nil if the design has no estimator.
	Observer *scheme.Observer
}

// SystemsOf returns the systems of a design.
func SystemsOf(d *designfile.Design) Systems {
	s := Systems{Errors: d.Model().Under(d.Controller)}
	if d.Observer != nil {
		s.Observer = s.Luenberger(*d.Observer)
	} else if d.Estimator != nil {
		s.Observer = s.Relative(*d.Estimator)
	}
	return s
}

// assembly is a loop, with the responses from which its shares were summed.
type assembly struct {
	*online.Loop
	shares, observerShares *sums.Response
}

// Assemble returns the numbers that run a design. It verifies nothing, and the loop has no monitor.
func Assemble(d *designfile.Design) (*online.Loop, error) {
	a, err := SystemsOf(d).assemble(d)
	return a.Loop, err
}

func (s Systems) assemble(d *designfile.Design) (a assembly, err error) {
	a.Loop, err = s.Predict(d.Controller, d.StateFeedback).Loop(d.Terminal.T, d.Terminal.Radius, d.Terminal.Tail)
	if err != nil {
		return assembly{}, err
	}
	a.Feedback = d.Controller
	for i, t := range d.Tubes {
		s.SetTube(a.Loop, i, t)
	}
	if s.Procedure == scheme.Default {
		a.shares, err = d.Sums.Open(s.Shares())
		if err != nil {
			return assembly{}, fmt.Errorf("sums: %w", err)
		}
		a.Initial.Shares, a.Settled.Rest = a.shares.Table(s.Initial.Error, a.Stages())
		a.Settled.Rate, a.Settled.Ceiling = d.Sums.Rate, make([]float64, len(a.Settled.Rest))
		a.allowFor(a.Initial.Shares, 1+1e-9)
	}
	if t := a.Tracking; t != nil {
		t.Offset = s.Offset(d.OffsetGain)
		for i := range a.Bounds {
			z, q := a.Reach(i)
			t.ReachZ, t.ReachQ = append(t.ReachZ, z), append(t.ReachQ, q)
		}
	}
	if s.Observer != nil {
		err = s.addObserver(&a, d)
	}
	return a, err
}

// allowFor raises the ceiling to a multiple of a table's last row.
func (a *assembly) allowFor(shares matrix.Dense, factor float64) {
	for j, v := range shares.Row(a.Stages()) {
		a.Settled.Ceiling[j] = max(a.Settled.Ceiling[j], factor*v)
	}
}

// exact reports whether a tube is a sum alone, and has no certificate.
func (s Systems) exact(t designfile.Tube) bool { return t.Split && len(s.Blocks) == 0 }

// radius returns a tube's level c as r = √(γc/α), which has the units of its constraint.
func (s Systems) radius(t designfile.Tube, level float64) float64 {
	if s.exact(t) {
		return 0
	}
	return math.Sqrt(t.Gamma * level / analysis.Alpha(t.Rho))
}

// SetTube gives constraint i of a loop the tube t.
func (s Systems) SetTube(l *online.Loop, i int, t designfile.Tube) {
	l.Bounds[i], l.Initial.Radii[i] = s.Bound(i, t), s.radius(t, t.InitialLevel)
}

// Bound returns the tube of constraint i in terms of its radius.
func (s Systems) Bound(i int, t designfile.Tube) online.Bound {
	b := online.Bound{Limit: s.Limits[i], Split: t.Split}
	if s.exact(t) {
		return b
	}
	gains := func(gamma, mu float64) online.Gains {
		return online.Gains{Growth: s.radius(t, mu), Direct: math.Sqrt(t.Gamma * (gamma - mu))}
	}
	b.Rho, b.Weights, b.Terminal = t.Rho, t.Weights, s.radius(t, t.TerminalLevel)
	b.Gains, b.Estimate = gains(t.Gamma, t.Mu), gains(t.GammaO, t.MuO)
	if b.Weights == nil {
		b.Weights = slices.Repeat([]float64{1}, s.Plant.Sizes().Q)
	}
	g := scheme.Output(s.Closed, i)
	b.Feedthrough = g.Dzp.MaxAbs() > 0
	if !t.Split {
		b.Peak, b.Feedthrough = s.Disturbance.Peak/t.Scale, b.Feedthrough || g.Dzd.MaxAbs() > 0
	}
	return b
}

func (s Systems) addObserver(a *assembly, d *designfile.Design) (err error) {
	o := &online.Observer{
		Next: s.Observer.Next, Q: s.Observer.Q, State: s.Observer.State, Feedback: s.Observer.Feedback,
	}
	a.Observer = o
	known := o.State.Cols()
	for i, t := range d.Tubes {
		units := statespace.DiagonalBasis(a.Bounds[i].Weights)
		cancelled := offRange(units.T.Mul(o.Q.SliceCols(known, o.Q.Cols())))
		o.Unavoidable = append(o.Unavoidable, units.Inverse.Mul(cancelled).Mul(units.T).Mul(o.Q.SliceCols(0, known)))
		o.InitialRadii = append(o.InitialRadii, s.radius(t, t.InitialLevelO))
	}
	if s.Procedure != scheme.Default {
		return nil
	}
	a.observerShares, err = d.ObserverSums.Open(s.ObserverShares(s.Observer))
	if err != nil {
		return fmt.Errorf("observer_sums: %w", err)
	}
	// The error of the estimate lies in a box, which shrinks from first to rest. A start there is
	// like the first one, with that box for the initial error.
	first, rest := a.observerShares.Table(s.Initial.Error, 0)
	fading, states := floats.SubTo(make([]float64, len(rest)), first.Row(0), rest), s.Closed.Sizes().X
	o.Rate, o.SteadyTau, o.FadingTau = d.ObserverSums.Rate, rest[states:], fading[states:]
	o.Steady, _ = a.shares.Table(rest[:states], a.Stages())
	o.Fading, _ = a.shares.Undisturbed().Table(fading[:states], a.Stages())
	a.allowFor(o.Steady, 1.001)
	return nil
}

// offRange returns the projection onto the complement of m's range. A direction that m barely
// reaches counts as not reached, which only makes the error bound larger.
func offRange(m matrix.Dense) matrix.Dense {
	units := make([]float64, m.Cols())
	for j := range units {
		units[j] = statespace.PowerOfTwo(m.SliceCols(j, j+1).Norm())
	}
	u, values, _ := m.Mul(statespace.DiagonalBasis(units).Inverse).SVD()
	rank := 0
	for rank < len(values) && values[rank] > 1e-6 {
		rank++
	}
	u = u.SliceCols(0, rank)
	return matrix.Identity(m.Rows()).Sub(u.Mul(u.T()))
}
