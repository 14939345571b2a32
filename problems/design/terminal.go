package design

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// decaySteps returns the number of steps, within the longest tail, in which a rate leaves the given share.
func decaySteps(rate, share float64) int {
	if rate >= 1 {
		return designfile.MaxTail
	}
	return int(min(math.Ceil(math.Log(share)/math.Log(max(rate, share))), designfile.MaxTail))
}

// steadyGain returns the half-width that a constant w of one leads to.
func steadyGain(b *online.Bound) float64 {
	if !b.HasRadius() {
		return 0
	}
	return b.HalfWidth(b.Steady(1), 1, 0)
}

// sizeTerminal sets the radius and the levels of the terminal set, in a file and in its loop. It
// reports false if the errors alone fill some constraint's room at the end of a plan.
func sizeTerminal(file *designfile.Design, l *online.Loop) bool {
	rooms, radius := make([]float64, len(l.Bounds)), math.Inf(1)
	for i := range l.Bounds {
		b := &l.Bounds[i]
		_, w := l.TerminalReach(i, 0)
		gain, room := steadyGain(b), b.Room()-l.Sigma(i, l.Settled.Ceiling)
		spare := room - gain*w
		if !(spare > 0) {
			return false
		}
		// A little of the room stays free for the back-off of the last stages.
		rooms[i] = room - spare/100
		z, q := l.Reach(i)
		if b.Split {
			radius = min(radius, (rooms[i]-gain*w)/(z+gain*q))
		} else {
			radius = min(radius, largestRadius(z, gain*q, gain*w, rooms[i]))
		}
	}
	// At the largest radius, some tube's level could only end at its very limit, which takes
	// far longer to reach than a smaller ellipsoid does.
	l.Radius = min(radius/2, 1e6)
	file.Terminal.Radius = l.Radius
	for i := range l.Bounds {
		if b, tube := &l.Bounds[i], &file.Tubes[i]; b.HasRadius() {
			z, w := l.TerminalReach(i, l.Radius)
			square := (rooms[i]-z)*(rooms[i]-z) - b.Direct*w*b.Direct*w
			b.Terminal, tube.TerminalLevel = math.Sqrt(square), square*analysis.Alpha(tube.Rho)/tube.Gamma
		}
	}
	return true
}

// largestRadius solves a·R + ‖(b·R, c)‖ = room for R, where c < room.
func largestRadius(a, b, c, room float64) float64 {
	spare := (room - c) * (room + c)
	return spare / (a*room + math.Sqrt(a*a*c*c+b*b*spare))
}

// lyapunovRoot returns a T for which ‖Tθ‖ never grows without moves, and which is stretched
// along the states that the constraints and their tubes feel least.
func lyapunovRoot(nominal scheme.Nominal, bounds []online.Bound) (matrix.Dense, error) {
	g, n := nominal.System, nominal.System.Sizes()
	felt := matrix.Zeros(0, n.X)
	for i, limit := range nominal.Limits {
		rows := g.Cz.SliceRows(i, i+1)
		if bounds != nil {
			rows = matrix.VStack(rows, matrix.Diagonal(bounds[i].Weights...).Mul(g.Cq).Scale(steadyGain(&bounds[i])))
		}
		felt = matrix.VStack(felt, rows.Scale(1/limit.Room()))
	}
	// The states that matter are those that the initial state, the disturbance and the moves can reach.
	size, _ := nominal.Disturbance()
	reached := matrix.HStack(matrix.Column(nominal.Start()...), g.Bd.Mul(size))
	// Where limits are loose or absent, a multiple of the cost of the first two stands in for them.
	cost := nominal.StageCost().SliceCols(0, n.X)
	toGo, err := statespace.Observability(g.A, cost)
	if err != nil {
		return matrix.Dense{}, err
	}
	if typical := reached.T().Mul(toGo).Mul(reached).MaxAbs(); typical > 0 {
		felt = matrix.VStack(felt, cost.Scale(0.05/math.Sqrt(typical)))
	}
	observe, err := statespace.Observability(g.A, felt)
	if err != nil {
		return matrix.Dense{}, err
	}
	for j := range n.U {
		b := g.Bu.SliceCols(j, j+1)
		effect := math.Sqrt(b.T().Mul(observe).Mul(b).At(0, 0)) + g.Dzu.SliceCols(j, j+1).Norm()
		reached = matrix.HStack(reached, b.Scale(1/statespace.PowerOfTwo(effect)))
	}
	basis, err := statespace.Balance(lti.System{A: g.A, B: reached, C: felt}, 1e-4)
	if err != nil {
		return matrix.Dense{}, err
	}
	felt = felt.Mul(basis.T)
	floor := matrix.Identity(n.X).Scale(0.03 * statespace.PowerOfTwo(felt.Norm()))
	lyapunov, err := statespace.Observability(basis.Plant(g).A, matrix.VStack(felt, floor))
	if err != nil {
		return matrix.Dense{}, err
	}
	root, err := lyapunov.Cholesky()
	if err != nil {
		return matrix.Dense{}, err
	}
	return root.Mul(basis.Inverse), nil
}
