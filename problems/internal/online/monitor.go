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
	// Sizes holds a weight for each entry of θ. Their sum with |θ| is the size of the state, to which
	// round-off is in proportion.
	Sizes []float64
	// LeastSize is the size of the operating point.
	LeastSize float64
}

// Signal is a measurement or one of K's states.
type Signal struct {
	Name string
	// Index counts through y, and then through K's states.
	Index int
	// Nominal gives its nominal value from θ, counted from Origin.
	Nominal []float64
	Origin  float64
	// Reach holds, for each tube, how far a radius of one lets the signal be from that value.
	// A split tube adds the signal's share to this, and any other tube adds Noise.
	Reach []float64
	Noise float64
	// Sensitivity is the most that an error of size one in the state changes it.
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

// CheckMeasured returns an error if the measurement or K's state lies outside some tube around the predicted start.
func (s *State) CheckMeasured(y []float64) error {
	l, shares := s.loop, s.Predicted.Shares.Row(0)
	s.Size[0] = max(s.Size[0], l.Monitor.size(s.Predicted.State))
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
		if math.Abs(values[index]-nominal) > (1+leeway)*allowed+roundOff*signal.Sensitivity*s.Size[0]+1e10*negligible {
			return fmt.Errorf("%s is %.6g, and the certified tubes explain only %.6g ± %.3g",
				signal.Name, signal.Origin+values[index], signal.Origin+nominal, allowed)
		}
	}
	return nil
}

// CheckInput returns an error if a constraint on the inputs alone lies outside its tube in the safe plan, or
// outside its limits.
func (s *State) CheckInput(u []float64) error {
	for k := range s.loop.Inputs {
		limit := &s.loop.Inputs[k]
		i, b := limit.Constraint, &s.loop.Bounds[limit.Constraint]
		value, center, half := limit.value(u, s.Previous), s.Safe.Centers.At(0, i), s.Safe.HalfWidths.At(0, i)
		slack := roundOff*(limit.Sensitivity*s.Size[0]+math.Abs(center)) + 1e10*negligible
		if !(math.Abs(value-center) <= (1+leeway)*half+slack && b.Margin(value, 0) >= 0) {
			return fmt.Errorf("%q is %.6g, and its certified tube is %.6g ± %.3g",
				b.Name, b.Origin+b.Unit*value, b.Origin+b.Unit*center, b.Unit*half)
		}
	}
	return nil
}
