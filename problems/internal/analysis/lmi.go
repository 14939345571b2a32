package analysis

import (
	"cmp"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Dissipation is the growth of the storage P along a, plus the multiplier's supply, minus μ‖w‖².
func Dissipation(a Augmented, storage, multiplier, mu model.Expr) *Form {
	return new(Form).
		Plus(a.State, storage.Neg()).
		Plus(a.Next, storage).
		Plus(a.S, multiplier).
		MinusNorm(a.W, mu)
}

// Peak is what remains of the storage once the constraints of both multipliers are closed,
// the first now and the second a step later, with its sign turned and minus β‖w‖².
// Adding a measure of the output gives the inequality that bounds its peak.
func Peak(a Augmented, storage model.Expr, now, later Multiplier, beta model.Expr) *Form {
	return new(Form).
		Plus(a.State, storage.Neg()).
		Plus(a.Filter.Mul(a.State), now.X).
		Plus(a.Filter.Mul(a.Next), later.X).
		Plus(a.S, later.M).
		MinusNorm(a.W, beta)
}

// coercivity is the terminal cost minus the storage, which must be negative.
func coercivity(a Augmented, storage, terminal model.Expr) *Form {
	return new(Form).Plus(matrix.Identity(a.Order()), storage.Neg()).Plus(a.Filter, terminal)
}

// statement is the model of one analysis, with the expressions that callers read back.
type statement struct {
	*Inequalities
	rho     float64
	system  Augmented
	storage model.Expr
	// multiplier is the sum of the copies in the dissipation inequality.
	multiplier Multiplier
	// later is the copy that a peak inequality closes a step later.
	later Multiplier
	// goal is what the analysis minimises.
	goal model.Expr

	joint        Augmented
	jointStorage model.Expr
}

// state writes down the inequalities for p's gain at the rate ρ.
func (p Problem) state(rho float64, f frame) *statement {
	a := p.augment(rho, f.channels, f.output).in(f.basis)
	s := &statement{Inequalities: NewInequalities(), rho: rho, system: a}
	s.storage = s.Symmetric("P", a.Order())
	s.multiplier = Declare(s.Model, "M1", p.Blocks, rho)
	switch p.Gain {
	case Decay:
		s.stateDecay()
	case L2:
		s.goal = s.Scalar("gamma")
		s.Strict("order", model.GreaterEqual(s.goal, model.Number(0)))
		s.Negative("dissipation", Dissipation(a, s.storage, s.multiplier.M, s.goal).PlusNormOver(a.Z, s.goal))
	case EnergyToPeak:
		s.goal = s.Scalar("gamma")
		s.Strict("order", model.GreaterEqual(s.goal, model.Number(0)))
		s.statePeak(p, 1, s.goal, s.goal)
	case PeakToPeak:
		gamma, mu := s.Split("")
		s.goal = gamma
		s.statePeak(p, Alpha(rho), mu, gamma.Sub(mu).Scale(Alpha(rho)))
	}
	s.Negative("coercivity", coercivity(a, s.storage, s.multiplier.X))
	if p.Tube != nil {
		s.stateTube(p, f)
	}
	s.Aim(s.goal)
	return s
}

// stateDecay maximises the margin of the dissipation inequality, which is homogeneous.
// The variable γ is minus that margin, and certifies only if it is negative.
func (s *statement) stateDecay() {
	a, shortfall := s.system, s.Scalar("gamma")
	s.goal = shortfall
	s.Negative("dissipation",
		Dissipation(a, s.storage, s.multiplier.M, shortfall).MinusNorm(matrix.Identity(a.State.Cols()), shortfall))
}

func (s *statement) statePeak(p Problem, alpha float64, mu, beta model.Expr) {
	a, now, later := s.system, s.multiplier, Declare(s.Model, "M2", p.Blocks, s.rho)
	s.multiplier, s.later = Multiplier{now.M.Add(later.M), now.X.Add(later.X)}, later
	s.Negative("dissipation", Dissipation(a, s.storage, s.multiplier.M, mu))
	s.Negative("peak", Peak(a, s.storage, now, later, beta).PlusNormOver(a.Z.Scale(math.Sqrt(alpha)), s.goal))
}

// stateTube adds the estimator's inequalities, and the price of the initial levels.
func (s *statement) stateTube(p Problem, f frame) {
	price := func(a Augmented, storage model.Expr) model.Expr {
		return model.Trace(model.Congruence(a.Box(p.Tube.InitialError), storage)).Scale(p.Tube.InitialWeight)
	}
	s.goal = s.goal.Add(price(s.system, s.storage))
	if _, joint := p.jointOrder(); !joint {
		return
	}
	a, summed := p.joint(s.system, s.rho, f.channels).in(f.jointBasis), s.multiplier.M
	if p.Tube.Observer != nil {
		summed = model.Congruence(withMemory(p.Blocks), summed)
	}
	storage := s.Symmetric("P_o", a.Order())
	gamma, mu := s.Split("_o")
	now, later := Declare(s.Model, "M3", p.Blocks, s.rho), Declare(s.Model, "M4", p.Blocks, s.rho)
	s.Negative("estimator dissipation", Dissipation(a, storage, summed.Add(now.M).Add(later.M), mu))
	s.Negative("estimator peak", Peak(a, storage, now, later, gamma.Sub(mu).Scale(Alpha(s.rho))).Plus(a.Z, s.storage))
	s.joint, s.jointStorage = a, storage
	weight := cmp.Or(p.Tube.EstimatorWeight, 0.5)
	s.goal = s.goal.Add(gamma.Add(price(a, storage)).Scale(weight)).Scale(1 / (1 + weight))
}

// Box returns the matrix that maps the unit cube to the initial states, given the
// half-widths of the error in the plant's leading states.
func (a Augmented) Box(halfWidths []float64) matrix.Dense {
	return a.Embed.SliceCols(0, len(halfWidths)).Mul(matrix.Diagonal(halfWidths...))
}
