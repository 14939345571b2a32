package scheme

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// MaxTail bounds the number of steps without a move at the end of a plan.
const MaxTail = 5000

// reach returns how large constraint i's nominal value and weighted q̂ can be on the unit ball
// of the loop's basis, without a move.
func (l *Loop) reach(i int) (z, q float64) {
	return l.Plant.Cz.SliceRows(i, i+1).Mul(l.Basis.T).Norm(),
		matrix.Diagonal(l.Bounds[i].Weights...).Mul(l.Plant.Cq).Mul(l.Basis.T).Norm()
}

// terminalReach returns the largest nominal value of constraint i, and its largest ‖w‖², in the
// ellipsoid of the given radius.
func (l *Loop) terminalReach(i int, radius float64) (z, drive float64) {
	z, q := l.reach(i)
	w := math.Hypot(l.Bounds[i].Peak, q*radius)
	return z * radius, w * w
}

// Shape gives a design with tubes the shape of its terminal ellipsoid and the given tail, which
// is all that prediction needs, and returns its loop. It fails with analysis.ErrNotCertified.
func (d *Design) Shape(tail int) (*Loop, error) {
	t, err := d.lyapunovRoot()
	var l *Loop
	if err == nil {
		d.Terminal = Terminal{T: t, Radius: math.Inf(1), Tail: tail}
		l, err = NewLoop(d)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: no terminal set: %w", analysis.ErrNotCertified, err)
	}
	return l, nil
}

// DecaySteps returns the number of steps, within MaxTail, in which a rate leaves the given share.
func DecaySteps(rate, share float64) int {
	return int(min(math.Ceil(math.Log(share)/math.Log(max(rate, share))), MaxTail))
}

// SetTerminal gives a design with tubes its terminal ellipsoid and levels, and a first tail.
// It fails with analysis.ErrNotCertified if the disturbance alone fills some constraint's room.
func (d *Design) SetTerminal() error {
	l, err := d.Shape(0)
	if err != nil {
		return err
	}
	rooms := make([]float64, len(d.Tubes))
	for i, b := range l.Bounds {
		gamma := d.Tubes[i].Gamma
		spare := b.Room() - gamma*b.Peak
		if !(spare > 0) {
			return fmt.Errorf("%w: the disturbance fills the room of constraint %q", analysis.ErrNotCertified, d.Tubes[i].Name)
		}
		// A little of the room stays free for the back-off of the last stages.
		rooms[i] = b.Room() - spare/100
		z, q := l.reach(i)
		d.Terminal.Radius = min(d.Terminal.Radius, largestRadius(z, gamma*q, gamma*b.Peak, rooms[i]))
	}
	// At the largest radius, some tube's level could only end at its very limit, which takes
	// far longer to reach than a smaller ellipsoid does.
	d.Terminal.Radius = min(d.Terminal.Radius/2, 1e6)
	for i, b := range l.Bounds {
		z, drive := l.terminalReach(i, d.Terminal.Radius)
		half, tube := rooms[i]-z, &d.Tubes[i]
		tube.TerminalLevel = (half*half - b.Direct*b.Direct*drive) * analysis.Alpha(tube.Rho) / tube.Gamma
	}
	// The tail lets the nominal loop decay to a tenth.
	d.Terminal.Tail = min(DecaySteps(l.Plant.A.SpectralRadius(), 0.1), d.Problem.MPC.Horizon)
	return nil
}

// largestRadius solves a·R + ‖(b·R, c)‖ = room for R, where c < room.
func largestRadius(a, b, c, room float64) float64 {
	spare := (room - c) * (room + c)
	return spare / (a*room + math.Sqrt(a*a*c*c+b*b*spare))
}

// lyapunovRoot returns a T for which ‖Tθ‖ never grows without moves, and which is stretched
// along the states that the constraints and their tubes feel least.
func (d *Design) lyapunovRoot() (matrix.Dense, error) {
	g := Constrained(d.Problem).Close(d.Controller)
	n := g.Sizes()
	felt := matrix.Zeros(0, n.X)
	for i, b := range d.bounds() {
		q := matrix.Diagonal(b.Weights...).Mul(g.Cq).Scale(d.Tubes[i].Gamma)
		felt = matrix.VStack(felt, matrix.VStack(g.Cz.SliceRows(i, i+1), q).Scale(1/b.Room()))
	}
	observe, err := statespace.Observability(g.A, felt)
	if err != nil {
		return matrix.Dense{}, err
	}
	// The states that matter are those that the initial state and the moves can reach.
	initial := matrix.Zeros(n.X, 1)
	copy(initial.Data(), d.Problem.Initial.Estimate)
	reached := matrix.HStack(initial, g.Bd.Scale(d.Problem.Disturbance.Peak))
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
