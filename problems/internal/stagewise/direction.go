package stagewise

// direction solves the factorised Newton system for the rows' pulls. It sets the variables' steps, and adds their
// effect to those of the duals.
func (s *Solver) direction() {
	slope, state, limited := s.slope[:s.size], s.state[:s.size-s.chosen], min(s.length, s.loop.Horizon)
	clear(state)
	for at := len(s.path) - 1; at >= 0; at-- {
		k := s.path[at]
		if k == limited-1 {
			axpy(1, s.toGoSlope[:s.States], state)
		}
		s.stageSlope(k, k < limited, state)
		reduce(s.stages[k].factor, slope, s.stages[k].step[:s.chosen])
		copy(state, slope[s.chosen:])
	}
	if limited == 0 {
		axpy(1, s.toGoSlope[:s.States], state)
	}
	s.open(state)
	for _, k := range s.path {
		st := &s.stages[k]
		step := st.step[:s.size]
		copy(step[s.chosen:], state)
		substitute(st.factor, step, s.chosen)
		s.stageStep(k, state)
	}
}

// stageSlope sets slope to the gradient by stage k's variables, given that by the next stage's state.
func (s *Solver) stageSlope(k int, costs bool, next []float64) {
	st, linear := &s.stages[k], s.radii-s.Trusts
	slope, signals := s.slope[:s.size], s.signals(k)
	clear(slope[:s.chosen])
	copy(slope[s.chosen:], next)
	if k < s.loop.Stages() {
		clear(slope[s.chosen:][:s.States])
		addTransposed(slope[:linear], 1, s.Step.Data(), next[:s.States])
	}
	if costs {
		axpy(1, st.gradient[:linear], slope)
	}
	for j := range s.Drives {
		up, down := st.rows[2*j].pull(), st.rows[2*j+1].pull()
		axpy(up-down, signals[j*linear:][:linear], slope)
		slope[s.Moves+j] += idleCost - up - down
	}
	for a, i := range s.tubes {
		pair, d, tube := s.Drives+i, &st.tubes[a], &st.kind.Tubes[i]
		up, down, price := st.rows[2*pair].pull(), st.rows[2*pair+1].pull(), 0.0
		if up != down {
			axpy(up-down, signals[pair*linear:][:linear], slope)
		}
		if s.Radii {
			price = tube.Rho * slope[s.radii+a]
			slope[s.radii+a] = (up+down)*tube.Keep*d.half.byRadius + price*d.next.byRadius
		}
		for j, place := range s.local {
			slope[place] += (up+down)*d.width[j] + price*d.next.byDrive*d.drive[j]
		}
	}
	if st.kind.Cone > 0 {
		axpy(st.rows[len(st.rows)-1].pull(), st.gradient[:s.size], slope)
	}
}

// open turns the gradient by the first state into that state's step. The step of trust keeps it from 0 to 1,
// which is exact, since it is the last variable to be eliminated.
func (s *Solver) open(state []float64) {
	slope, step := s.slope[:s.Steady+1], s.opening
	multiply(slope, s.openingMap, state)
	axpy(1, s.steadySlope[:s.Steady], slope)
	reduce(s.openingFactor, slope, step)
	step[s.Steady] = min(max(-step[s.Steady], -s.trust), 1-s.trust)
	substitute(s.openingFactor, step, s.Steady)
	clear(state)
	addTransposed(state, 1, s.openingMap, step)
}

// stageStep passes the step of stage k's variables on to its rows and to the next state.
func (s *Solver) stageStep(k int, next []float64) {
	st, linear := &s.stages[k], s.radii-s.Trusts
	step, signals := st.step[:s.size], s.signals(k)
	move := func(pair int, change, widening float64) {
		up, down := &st.rows[2*pair], &st.rows[2*pair+1]
		up.dualStep += up.weight * (widening + change)
		down.dualStep += down.weight * (widening - change)
	}
	for j := range s.Drives {
		move(j, dot(step[:linear], signals[j*linear:]), -step[s.Moves+j])
	}
	for a, i := range s.tubes {
		pair, d, tube := s.Drives+i, &st.tubes[a], &st.kind.Tubes[i]
		drive, width := 0.0, 0.0
		for j, place := range s.local {
			drive, width = drive+d.drive[j]*step[place], width+d.width[j]*step[place]
		}
		if s.Radii {
			r := step[s.radii+a]
			width += tube.Keep * d.half.byRadius * r
			next[s.radii-s.chosen+a] = tube.Rho * (d.next.byRadius*r + d.next.byDrive*drive)
		}
		move(pair, dot(step[:linear], signals[pair*linear:]), width)
	}
	if st.kind.Cone > 0 {
		cone := &st.rows[len(st.rows)-1]
		cone.dualStep += cone.weight * dot(step, st.gradient)
	}
	if k < s.loop.Stages() {
		multiply(next[:s.States], s.Step.Data(), step[:linear])
	}
}
