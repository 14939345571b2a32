package analysis

import (
	"errors"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// Frame holds the coordinates in which a certificate's inequalities are stated. Any frame proves
// the same thing; a good one makes every number near one, whatever the user's units.
type Frame struct {
	// Channels holds the units of each block.
	Channels []Units `json:"channels"`
	// Output is the factor on z.
	Output float64 `json:"output"`
	// Basis gives [ψ; θ] from the state of the inequalities.
	Basis matrix.Dense `json:"basis"`
	// JointBasis gives that state and the estimator's from the state of the estimator's inequalities.
	JointBasis matrix.Dense `json:"joint_basis,omitzero"`
}

// Units are the sizes of a block's q and p that a frame counts as one.
type Units struct {
	Q float64 `json:"q"`
	P float64 `json:"p"`
}

// OutputUnits returns the matrix that takes p's outputs [q; z] into the frame.
func (f Frame) OutputUnits(p Problem) matrix.Dense {
	fromQ, _, _ := p.channelScalings(f.Channels)
	return matrix.BlockDiag(fromQ, matrix.Identity(p.Plant.Cz.Rows()).Scale(f.Output))
}

// frame is a Frame ready for use.
type frame struct {
	channels          []Units
	output            float64
	basis, jointBasis statespace.Basis
}

// balanceShare is the least Hankel singular value that balancing assumes, relative to the largest.
const balanceShare = 1e-4

// chooseFrame scales q, p and z to be near one when w is, and balances the state.
// It fails with statespace.ErrUnstable if the loop without Δ must decay at the rate ρ, and does not.
func (p Problem) chooseFrame(rho float64) (Frame, error) {
	if pole := p.Plant.A.SpectralRadius(); !p.needsNominalDecay() && pole > (1-1e-6)*rho {
		// A damped copy of the plant has the Gramians that it lacks itself.
		p.Plant.A = p.Plant.A.Scale(0.98 * rho / pole)
	}
	channels, err := p.channelUnits(rho)
	if err != nil {
		return Frame{}, err
	}
	output, err := p.outputFactor(p.augment(rho, channels, 1), rho)
	if err != nil {
		return Frame{}, err
	}
	a := p.augment(rho, channels, output)
	basis, err := p.balance(a)
	if err != nil {
		return Frame{}, err
	}
	f := Frame{Channels: channels, Output: output, Basis: basis.T}
	if _, estimated := p.jointOrder(); estimated {
		joint := p.joint(a.in(basis), rho, channels)
		joint.Z = joint.Z.Scale(1 / math.Sqrt(1+Alpha(rho)))
		basis, err = p.balance(joint)
		if err != nil {
			return Frame{}, err
		}
		f.JointBasis = basis.T
	}
	return f, nil
}

func (p Problem) balance(a Augmented) (statespace.Basis, error) {
	system := a.System(a.S, a.Z)
	if p.Gain == Decay {
		system = a.System(a.S)
	}
	if p.Tube != nil {
		// The initial error counts as one more input, so that no state it reaches is taken for idle.
		system.B = matrix.HStack(system.B, a.Box(p.Tube.InitialError).Scale(math.Sqrt(p.Tube.InitialWeight)))
	}
	return statespace.Balance(system, balanceShare)
}

// channelUnits estimates the size of each block's q and p for a unit w.
func (p Problem) channelUnits(rho float64) ([]Units, error) {
	g := p.Plant
	nominal, disturbance := p.inputs()
	reach, err := statespace.Reachability(g.A.Scale(1/rho), g.Bd.Mul(disturbance).Scale(1/rho))
	if err != nil {
		return nil, err
	}
	direct := g.Dqd.Mul(disturbance).Add(nominal)
	units, row := make([]Units, len(p.Blocks)), 0
	for i, b := range p.Blocks {
		nq, _ := b.Channels()
		observe, err := statespace.Observability(g.A.Scale(1/rho), g.Cq.SliceRows(row, row+nq))
		if err != nil {
			return nil, err
		}
		units[i].Q = statespace.PowerOfTwo(statespace.Hankel(reach, observe) + direct.SliceRows(row, row+nq).Norm())
		units[i].P = units[i].Q * statespace.PowerOfTwo(BlockGain(b, rho))
		row += nq
	}
	return units, nil
}

// BlockGain estimates how large a block's Δ is, from the weights by which its filter makes q and p comparable.
func BlockGain(b iqc.Multiplier, rho float64) float64 {
	nq, np := b.Channels()
	filter := b.Filter(rho)
	weights := matrix.VStack(filter.C.Mul(filter.B), filter.D)
	return weights.SliceCols(0, nq).Norm() / weights.SliceCols(nq, nq+np).Norm()
}

// outputFactor returns the inverse of an estimate of the gain.
func (p Problem) outputFactor(a Augmented, rho float64) (float64, error) {
	if p.Gain == Decay {
		return 1, nil
	}
	s := a.System(a.Z)
	if p.Tube != nil {
		s.B = matrix.HStack(s.B, a.Box(p.Tube.InitialError).Scale(math.Sqrt(p.Tube.InitialWeight)))
	}
	reach, err := statespace.Reachability(s.A, s.B)
	if err != nil {
		return 0, err
	}
	gain := math.Sqrt(s.C.Mul(reach).Mul(s.C.T()).Norm())
	switch p.Gain {
	case PeakToPeak:
		gain *= math.Sqrt(Alpha(rho))
	case L2:
		observe, err := statespace.Observability(s.A, s.C)
		if err != nil {
			return 0, err
		}
		gain = statespace.Hankel(reach, observe)
	}
	return 1 / statespace.PowerOfTwo(gain+s.D.Norm()), nil
}

// open checks a frame against the problem and inverts its bases.
func (p Problem) open(f Frame, rho float64) (frame, error) {
	positive := func(v float64) bool { return v > 0 && v < math.Inf(1) }
	if len(f.Channels) != len(p.Blocks) || !positive(f.Output) ||
		slices.ContainsFunc(f.Channels, func(u Units) bool { return !positive(u.Q) || !positive(u.P) }) {
		return frame{}, errors.New("the frame needs a positive output factor, and positive units for each uncertainty")
	}
	opened := frame{channels: f.Channels, output: f.Output}
	order := Filter(p.Blocks, rho).Order()
	var err error
	opened.basis, err = statespace.NewBasis(f.Basis, order+p.Plant.Sizes().X)
	if err != nil {
		return frame{}, err
	}
	if states, joint := p.jointOrder(); joint {
		opened.jointBasis, err = statespace.NewBasis(f.JointBasis, order+states)
	}
	return opened, err
}
