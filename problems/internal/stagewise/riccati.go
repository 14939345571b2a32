package stagewise

// recursion is the workspace of the Newton step. Its matrices are stored by rows, and a symmetric one
// by its upper triangle unless it is a cost to go.
type recursion struct {
	// hessian is one stage's, future that of the cost to go, and transition has a row for each variable:
	// its effect on the next stage's state.
	hessian, future, transition []float64
	// openingFactor is the factor for the steady move and trust, and openingMap their transition.
	openingFactor, openingMap []float64
	// prices holds the derivative of the Lagrangian by each radius.
	prices                         []float64
	steadySlope, toGoSlope         []float64
	scratch, product, slope, state []float64
	wanted                         [][2]int
}

func newRecursion(chosen, carried, opening int) recursion {
	size := chosen + carried
	vector := func(n int) []float64 { return make([]float64, n) }
	return recursion{
		hessian: vector(size * size), future: vector(carried * carried), transition: vector(size * carried),
		openingFactor: vector(opening * opening), openingMap: vector(opening * carried), prices: vector(carried),
		steadySlope: vector(opening), toGoSlope: vector(carried), scratch: vector(size),
		product: vector(size * carried), slope: vector(size), state: vector(carried),
		wanted: make([][2]int, carried),
	}
}

// factorise runs the Riccati recursion backwards, and keeps each stage's factor.
func (s *Solver) factorise() {
	size, carried, linear := s.size, s.size-s.chosen, s.radii-s.Trusts
	h, future, limited := s.hessian[:size*size], s.future[:carried*carried], min(s.length, s.loop.Horizon)
	clear(future)
	clear(s.prices)
	s.setTransition()
	for at := len(s.path) - 1; at >= 0; at-- {
		k := s.path[at]
		st := &s.stages[k]
		if k == limited-1 {
			addBlock(future, carried, s.toGo(), s.States)
		}
		clear(h)
		if k < limited {
			addBlock(h, size, s.Cost.Data(), linear)
		}
		if k < s.loop.Stages() {
			s.setRadiusTransition(st)
			addProjection(h, size, s.transition, future, carried, s.product)
		} else {
			addBlock(h[s.chosen*(size+1):], size, future, carried)
		}
		s.addRows(k)
		for j := range s.chosen {
			eliminate(h, size, j, st.factor[j*size:], j < st.moves || j >= s.Moves)
		}
		for i := range carried {
			for j, v := range h[(s.chosen+i)*(size+1):][:carried-i] {
				future[i*carried+i+j], future[(i+j)*carried+i] = v, v
			}
		}
	}
	if limited == 0 {
		addBlock(future, carried, s.toGo(), s.States)
	}
	s.factoriseOpening()
}

// setTransition writes the constant part of the transition.
func (s *Solver) setTransition() {
	carried := s.size - s.chosen
	clear(s.transition[:s.size*carried])
	for i := range s.States {
		for j, v := range s.Step.Row(i) {
			s.transition[j*carried+i] = v
		}
	}
	for i := s.States; i < carried; i++ {
		s.transition[(s.chosen+i)*carried+i] = 1
	}
}

func (s *Solver) setRadiusTransition(st *stage) {
	carried := s.size - s.chosen
	for a, i := range s.tubes[:s.size-s.radii] {
		d, rho, column := &st.tubes[a], st.kind.Tubes[i].Rho, s.transition[s.radii-s.chosen+a:]
		for j, place := range s.local {
			column[place*carried] = rho * d.next.byDrive * d.drive[j]
		}
		column[(s.radii+a)*carried] = rho * d.next.byRadius
	}
}

// addRows adds stage k's rows to the Hessian: their weighted gradients, and their duals times their curvature.
func (s *Solver) addRows(k int) {
	st, size, linear := &s.stages[k], s.size, s.radii-s.Trusts
	h, g, signals := s.hessian, s.scratch[:size], s.signals(k)
	for j := range s.Drives {
		up, down, m := st.rows[2*j].weight, st.rows[2*j+1].weight, s.Moves+j
		// The sum of the two rows' squares is that of one row, and what is left for the magnitude.
		copy(g, signals[j*linear:][:linear])
		g[m] = (down - up) / (up + down)
		addSquare(h, size, up+down, g[:linear])
		h[m*(size+1)] += 4 * up * down / (up + down)
	}
	for a, i := range s.tubes {
		pair, d := s.Drives+i, &st.tubes[a]
		for side := range 2 {
			weight, sign := st.rows[2*pair+side].weight, float64(1-2*side)
			if weight == 0 {
				continue
			}
			clear(g)
			axpy(sign, signals[pair*linear:][:linear], g)
			for j, place := range s.local {
				g[place] += d.width[j]
			}
			if s.Radii {
				g[s.radii+a] = st.kind.Tubes[i].Keep * d.half.byRadius
			}
			addSquare(h, size, weight, g)
		}
		if s.Radii {
			s.addCurvature(k, a, st.rows[2*pair].dual+st.rows[2*pair+1].dual)
		}
	}
	if st.kind.Cone > 0 {
		s.addCone(st)
	}
}

// addCone adds a stage's cone. Its curvature is taken with the bearing in place of one of the two directions
// of θ. Newton's method would otherwise jump to and fro across the tip, where an optimum often lies.
func (s *Solver) addCone(st *stage) {
	cone, slope, bearing := &st.rows[len(st.rows)-1], st.gradient[s.chosen:][:s.States], s.scratch[:s.States]
	addSquare(s.hessian, s.size, cone.weight, st.gradient[:s.size])
	clear(bearing)
	addTransposed(bearing, 1, s.Ellipsoid.Data(), st.bearing)
	bend := cone.dual / st.length
	for i := range bearing {
		row := s.hessian[(s.chosen+i)*(s.size+1):]
		axpy(bend*st.kind.Cone, s.Bend.Row(i)[i:], row)
		axpy(-bend*slope[i]/2, bearing[i:], row)
		axpy(-bend*bearing[i]/2, slope[i:], row)
	}
}

// addCurvature adds that of a tube's half-width, which has the given dual, and of its next radius.
func (s *Solver) addCurvature(k, a int, dual float64) {
	st, i, size := &s.stages[k], s.tubes[a], s.size
	tube, d, h, r := &st.kind.Tubes[i], &st.tubes[a], s.hessian, s.radii+a
	price := s.prices[a] * tube.Rho
	half, next := dual*d.half.inverse, price*d.next.inverse
	halfByRadius := tube.Keep * d.half.byRadius
	s.prices[a] = dual*halfByRadius + price*d.next.byRadius
	h[r*(size+1)] += half*(tube.Keep-halfByRadius*halfByRadius) + next*(1-d.next.byRadius*d.next.byRadius)
	mixed := -half*halfByRadius*d.half.byDrive - next*d.next.byRadius*d.next.byDrive
	along := half*(tube.Direct*tube.Direct-d.half.byDrive*d.half.byDrive) +
		next*(tube.Growth*tube.Growth-d.next.byDrive*d.next.byDrive)
	// The length n bends across its gradient, in the magnitudes and trust.
	across, bent := (dual*d.half.byDrive+price*d.next.byDrive)*d.inverse, s.Drives+s.Trusts
	for j, one := range s.local {
		h[one*size+r] += mixed * d.drive[j]
		for m, other := range s.local[:j+1] {
			factor := along
			if j < bent {
				factor -= across
			}
			h[min(one, other)*size+max(one, other)] += factor * d.drive[j] * d.drive[m]
		}
	}
	follows, trust := s.Trusts > 0 && s.loop.Bounds[i].Split && st.kind.Shares == StageShares, s.radii-1
	for j, weight := range s.Weights.Row(i) {
		m, bend := s.Moves+j, across*weight*weight
		h[m*(size+1)] += bend
		if follows {
			number, at := min(k, s.loop.Stages()), len(s.until)+j
			change := s.DriveScales[j] * (s.estimated.Shares.At(number, at) - s.predicted.Shares.At(number, at))
			h[m*size+trust] += bend * change
			h[trust*(size+1)] += bend * change * change
		}
	}
}

// factoriseOpening ends the recursion with the steady move and trust.
func (s *Solver) factoriseOpening() {
	n, carried := s.Steady+1, s.size-s.chosen
	h, opening := s.hessian[:n*n], s.openingMap[:n*carried]
	clear(h)
	clear(opening)
	for j := range s.Steady {
		for i := range s.States {
			opening[j*carried+i] = -s.SteadyState.At(i, j)
		}
		opening[j*carried+s.States+j] = 1
	}
	copy(opening[s.Steady*carried:], s.offset)
	addBlock(h, n, s.SteadyCost.Data(), s.Steady)
	addProjection(h, n, opening, s.future, carried, s.product)
	for j := range n {
		eliminate(h, n, j, s.openingFactor[j*n:], true)
	}
}
