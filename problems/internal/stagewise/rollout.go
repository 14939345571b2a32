package stagewise

import "math"

// idleCost is the price of a magnitude, which keeps one from growing where no limit feels it.
const idleCost = 1e-9

// norm holds the derivatives of ‖(r, a·n, a·Peak)‖ by r and by n, and the inverse of its value.
type norm struct{ byRadius, byDrive, inverse float64 }

// set returns that length, and takes its derivatives.
func (o *norm) set(r, a, n, peak float64) float64 {
	length := math.Sqrt(r*r + a*a*(n*n+peak*peak))
	if length < 1e-100 {
		*o = norm{byRadius: 1}
		return 0
	}
	o.inverse = 1 / length
	o.byRadius, o.byDrive = r*o.inverse, a*a*n*o.inverse
	return length
}

// slopes holds the derivatives of one tube at one stage.
type slopes struct {
	// drive and width are the gradients of n + ReachQ·e and of the half-width in the scope's local variables.
	drive, width []float64
	// inverse is 1/n.
	inverse    float64
	half, next norm
}

// rollOut follows the stages from the chosen variables, and sets the cost, the rows' values and their derivatives.
// With a positive slack, it first sets each magnitude and each e to that much above its least value.
func (s *Solver) rollOut(slack float64) {
	state, linear := s.scratch[:s.size-s.chosen], s.radii-s.Trusts
	copy(state, s.first)
	axpy(s.trust, s.offset[:len(state)], state)
	s.cost = 0
	if s.Steady > 0 {
		s.openSteady(state)
	}
	limited := min(s.length, s.loop.Horizon)
	copy(s.settled, state)
	for _, k := range s.path {
		st := &s.stages[k]
		point := st.point[:s.size]
		copy(point[s.chosen:], state)
		if st.kind.Cone > 0 {
			s.rollCone(st, slack)
		}
		s.rollRows(k, state[s.radii-s.chosen:], slack)
		if k < s.loop.Stages() {
			multiply(state[:s.States], s.Step.Data(), point[:linear])
		}
		if k < limited {
			multiply(st.gradient[:linear], s.Cost.Data(), point[:linear])
			s.cost += dot(st.gradient[:linear], point) / 2
			copy(s.settled, state)
		}
	}
	multiply(s.toGoSlope[:s.States], s.toGo(), s.settled)
	s.cost += dot(s.settled, s.toGoSlope) / 2
}

// toGo returns the Hessian of the cost after the scope's last move.
func (s *Solver) toGo() []float64 {
	return s.ToGo[min(max(s.loop.Horizon-s.length, 0), len(s.ToGo)-1)].Data()
}

// openSteady counts the first state from the steady state, and takes that state's cost and its gradient.
func (s *Solver) openSteady(state []float64) {
	t, slope := s.loop.Tracking, s.steadySlope
	for i := range s.States {
		state[i] -= dot(s.steady, s.SteadyState.Row(i))
	}
	copy(state[s.States:], s.steady)
	for j := range s.steady {
		slope[j] = dot(s.steady, s.SteadyCost.Row(j)) - dot(s.predicted.Aim, s.Aim.Row(j))
	}
	for i, aim := range s.predicted.Aim {
		miss := -aim
		for j, v := range s.steady {
			miss += t.Outputs.At(i, j) * s.MoveUnits[j] * v
		}
		s.cost += miss * miss * t.Weights[i] * t.Weights[i] / s.CostUnit
	}
}

// rollCone sets a stage's cone, and its gradient.
func (s *Solver) rollCone(st *stage, slack float64) {
	multiply(st.rotated, s.Ellipsoid.Data(), st.point[s.chosen:][:s.States])
	st.length = math.Sqrt(dot(st.rotated, st.rotated) + st.kind.Tip*st.kind.Tip)
	clear(st.gradient)
	addTransposed(st.gradient[s.chosen:][:s.States], st.kind.Cone/st.length, s.Ellipsoid.Data(), st.rotated)
	st.gradient[0] = -st.kind.Cone
	if st.moves == 0 {
		st.point[0] = st.kind.Radius
	} else if slack > 0 {
		st.point[0] = st.length + slack/st.kind.Cone
	}
	st.rows[len(st.rows)-1].value = st.kind.Cone * (st.length - st.point[0])
}

// turnCone moves a cone's bearing by a Newton step on length·bearing = rotated, and keeps it in the unit ball.
func (s *Solver) turnCone(st *stage, length float64) {
	step := s.scratch[:s.States]
	multiply(step, s.Ellipsoid.Data(), st.step[s.chosen:][:s.States])
	growth := dot(st.rotated, step) / st.length
	for i, v := range st.bearing {
		st.bearing[i] += length * ((st.rotated[i]+step[i]-v*growth)/st.length - v)
	}
	excess := max(math.Sqrt(dot(st.bearing, st.bearing)), 1)
	for i := range st.bearing {
		st.bearing[i] /= excess
	}
}

// signals returns the table of stage k's q̂ and ẑ.
func (s *Solver) signals(k int) []float64 {
	if k < s.loop.Stages() {
		return s.Signals.Data()
	}
	return s.SteadySignals.Data()
}

// rollRows sets stage k's rows for the magnitudes and the limits, and advances the radii.
func (s *Solver) rollRows(k int, radii []float64, slack float64) {
	st, l, linear := &s.stages[k], s.loop, s.radii-s.Trusts
	point, signals := st.point[:linear], s.signals(k)
	magnitudes := point[s.Moves:s.chosen]
	for j := range magnitudes {
		q := dot(point, signals[j*linear:])
		if slack > 0 {
			magnitudes[j] = math.Abs(q) + slack
		}
		st.rows[2*j].value, st.rows[2*j+1].value = q-magnitudes[j], -q-magnitudes[j]
	}
	predicted, estimated, number := l.Settled.Rest, l.Settled.Rest, min(k, l.Stages())
	if st.kind.Shares == StageShares {
		predicted, estimated = s.predicted.Shares.Row(number), s.estimated.Shares.Row(number)
	}
	for a, i := range s.tubes {
		tube, d := &st.kind.Tubes[i], &st.tubes[a]
		drive, width := d.drive[:len(s.local)], d.width[:len(s.local)]
		split, taken := l.Bounds[i].Split && st.kind.Shares != NoShares, float64(number+1)*tube.BackOff
		if s.Radii {
			squared, byTrust := 0.0, 0.0
			for j, weight := range s.Weights.Row(i) {
				size, change := magnitudes[j], 0.0
				if at := len(l.Bounds) + j; split {
					change = s.DriveScales[j] * (estimated[at] - predicted[at])
					size += s.DriveScales[j]*predicted[at] + s.trust*change
				}
				drive[j] = weight * weight * size
				squared, byTrust = squared+drive[j]*size, byTrust+drive[j]*change
			}
			n := math.Sqrt(squared)
			d.inverse = 1 / (n + 1e-100)
			if s.Trusts > 0 {
				drive[s.Drives] = byTrust
			}
			for j := range drive {
				drive[j] *= d.inverse
			}
			if st.kind.Cone > 0 && st.moves > 0 {
				n, drive[len(drive)-1] = max(n+tube.ReachQ*point[0], 0), tube.ReachQ
			}
			taken += d.half.set(tube.Keep*radii[a], tube.Direct, n, tube.Peak)
			radii[a] = tube.Rho * d.next.set(radii[a], tube.Growth, n, tube.Peak)
		}
		for j := range width {
			width[j] = d.half.byDrive * drive[j]
		}
		if split {
			taken += predicted[i] + s.trust*(estimated[i]-predicted[i])
		}
		if split && s.Trusts > 0 {
			width[s.Drives] += estimated[i] - predicted[i]
		}
		if st.kind.Cone > 0 && st.moves > 0 {
			taken += tube.ReachZ * point[0]
			width[len(width)-1] += tube.ReachZ
		}
		pair := s.Drives + i
		z := dot(point, signals[pair*linear:])
		if len(s.predicted.Shift) > 0 {
			z += s.predicted.Shift[i]
		}
		st.rows[2*pair].value, st.rows[2*pair+1].value = z+taken-tube.Limits[0], taken-z-tube.Limits[1]
	}
}
