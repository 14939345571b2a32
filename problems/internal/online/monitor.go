package online

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Monitor tests what the controller knows exactly against what the tubes promise. It never raises an
// alarm while the assumptions hold, but a plant can break them unseen. It allocates only for an alarm.
type Monitor struct {
	Signals []Signal
	Inputs  []InputLimit
	// Sizes holds a weight for each entry of θ. Their sum with |θ| is the size of the state, to which
	// round-off is in proportion.
	Sizes []float64
}

// Signal is a measurement or one of K's states.
type Signal struct {
	Name string
	// Index counts through y, and then through K's states.
	Index int
	// Nominal gives its nominal value from θ.
	Nominal []float64
	// Reach holds, for each tube, how far a radius of one lets the signal be from that value.
	// A split tube adds the signal's share to this, and any other tube adds Noise.
	Reach []float64
	Noise float64
	// Sensitivity is the most that an error of size one in the state changes it.
	Sensitivity float64
}

// InputLimit is a constraint on the inputs alone, whose normalised value is Row·u.
type InputLimit struct {
	Constraint  int
	Row         []float64
	Sensitivity float64
}

const (
	// roundOff is the share of the state's size that is put down to round-off, also in a measurement
	// that has passed through single precision.
	roundOff = 2e-7
	// leeway is the share by which a signal may pass its bound.
	leeway = 1e-6
)

func (m *Monitor) size(state []float64) float64 {
	sum := 0.0
	for j, weight := range m.Sizes {
		sum += weight * math.Abs(state[j])
	}
	return sum
}

// checkMeasured returns an error if the measurement or K's state lies outside some tube around the predicted start.
func (s *State) checkMeasured(y []float64) error {
	l, shares := s.loop, s.Predicted.Shares.Row(0)
	for j, signal := range l.Monitor.Signals {
		values, index := y, signal.Index
		if index >= len(y) {
			values, index = s.Feedback, index-len(y)
		}
		share, allowed := 0.0, math.Inf(1)
		if len(shares) > 0 {
			share = shares[len(shares)-len(l.Monitor.Signals)+j]
		}
		if l.Nominal.Cq.Rows() == 0 && len(shares) > 0 {
			allowed = share
		}
		for i, r := range s.Predicted.Radii {
			added := signal.Noise
			if l.Bounds[i].Split {
				added = share
			}
			allowed = min(allowed, signal.Reach[i]*r+added)
		}
		nominal := floats.Dot(signal.Nominal, s.Predicted.State)
		if math.Abs(values[index]-nominal) > (1+leeway)*allowed+roundOff*signal.Sensitivity*s.Size+1e10*negligible {
			return fmt.Errorf("%s is %.6g, and the certified tubes explain only %.6g ± %.3g",
				signal.Name, values[index], nominal, allowed)
		}
	}
	return nil
}

// checkApplied returns an error if a constraint on the inputs alone lies outside its tube in the safe plan.
func (s *State) checkApplied(u []float64) error {
	for _, limit := range s.loop.Monitor.Inputs {
		i := limit.Constraint
		value, center, half := floats.Dot(limit.Row, u), s.Safe.Centers.At(0, i), s.Safe.HalfWidths.At(0, i)
		slack := roundOff*(limit.Sensitivity*s.Size+math.Abs(center)) + 1e10*negligible
		if math.Abs(value-center) > (1+leeway)*half+slack {
			b := &s.loop.Bounds[i]
			return fmt.Errorf("%q is %.6g, and its certified tube is %.6g ± %.3g",
				b.Name, b.Unit*value, b.Unit*center, b.Unit*half)
		}
	}
	return nil
}
