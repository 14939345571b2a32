package program

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// stateTubes keeps each tube at stage k within its limits, and returns the next radii.
// Its cones are the recursion of online.Bound, with ≥ for =.
func (s *statement) stateTubes(stage *model.Model, k int, q, z, radii model.Expr) model.Expr {
	next, halves := stage.Matrix("radii", s.radii(), 1), stage.Matrix("half-widths", s.radii(), 1)
	var sigma, magnitudes model.Expr
	if s.splits() {
		var tau model.Expr
		sigma, tau = s.declareShares(stage)
		magnitudes = s.magnitudes(stage, q).Add(tau)
	}
	for i, b := range s.loop.Bounds {
		tube, half := tubeName(i), model.Number(0)
		var w model.Expr
		if b.HasRadius() {
			half, w = entry(halves, i), drive(&b, q, magnitudes)
			stage.Require(tube+".growth",
				model.SecondOrder(entry(next, i), model.VStack(entry(radii, i), w.Scale(b.Growth)).Scale(b.Rho)))
		}
		taken := half.Add(model.Number(float64(k+1) * b.BackOff)).Sub(s.excess)
		if b.Split {
			taken = taken.Add(entry(sigma, i))
		}
		if k == 0 {
			taken = taken.Sub(entry(s.waiver.Expr, i))
		}
		s.within(stage.Scope(tube), b.Limit, entry(z, i), taken, 1)
		if b.HasRadius() {
			stage.Require(tube+".width", model.SecondOrder(half, model.VStack(entry(radii, i), w.Scale(b.Direct))))
		}
	}
	return next
}

// declareShares declares the next stage's σ and τ.
func (s *statement) declareShares(stage *model.Model) (sigma, tau model.Expr) {
	n := s.plant.Sizes()
	b, shares := s.blend(stage, n.Z+n.Q)
	s.shares = append(s.shares, b)
	return shares.Slice(0, n.Z, 0, 1), shares.Slice(n.Z, n.Z+n.Q, 0, 1)
}

// magnitudes declares a bound on |q|.
func (s *statement) magnitudes(stage *model.Model, q model.Expr) model.Expr {
	sizes := stage.Matrix("magnitudes", len(s.qUnits), 1)
	for j, unit := range s.qUnits {
		stage.Require(fmt.Sprint("magnitude ", j), model.SecondOrder(entry(sizes, j), entry(q, j).Scale(1/unit)))
	}
	return model.Mul(matrix.Diagonal(s.qUnits...), sizes)
}

// drive returns a vector whose length is a tube's w, given q̂ and |q̂| + τ.
func drive(b *online.Bound, q, magnitudes model.Expr) model.Expr {
	if b.Split {
		return model.Mul(matrix.Diagonal(b.Weights...), magnitudes)
	}
	return model.VStack(model.Mul(matrix.Diagonal(b.Weights...), q), model.Number(b.Peak))
}

// within keeps z ± taken within the limits: a row for the upper one and then for the lower one, if they exist.
// Passing a soft one costs as much as at the given number of stages.
func (s *statement) within(tube *model.Model, limit online.Limit, z, taken model.Expr, stages float64) {
	rooms := []model.Operand{model.Zeros(0, 1)}
	for side, distance := range distances(limit) {
		if math.IsInf(distance, 0) {
			continue
		}
		room := model.Number(distance).Sub(z.Scale(float64(1 - 2*side))).Sub(taken)
		if limit.Soft {
			name := []string{"above", "below"}[side]
			passed := tube.Scalar(name)
			tube.Require(name, model.GreaterEqual(passed, model.Number(0)))
			s.passed, room = append(s.passed, passed.Scale(stages)), room.Add(passed)
		}
		rooms = append(rooms, room.Scale(rowFactor(distance)))
	}
	tube.Require("limits", model.GreaterEqual(model.VStack(rooms...), model.Number(0)))
}

func distances(limit online.Limit) [2]float64 { return [2]float64{limit.High, -limit.Low} }

// rowFactor keeps a far limit from setting the scale of the solver's tolerances.
func rowFactor(distance float64) float64 { return 2 / max(math.Abs(distance), 2) }
