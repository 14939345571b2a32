package stagewise

import "math"

// row is the inequality value ≤ passed. Only a soft one may be passed, at its price. It has a dual of zero
// while it is not stated, and then no effect.
type row struct {
	value, slack, dual, passed float64
	// spare is the price less the dual, and is zero for a hard row.
	spare float64
	// weight turns a change of value into one of dual.
	weight float64
	// Before a direction is solved for, these hold the parts of the steps that do not depend on it.
	slackStep, dualStep, passedStep float64
}

// stiffest bounds a row's weight, relative to its dual. This slows a dual's change, and does not alter the solution.
const stiffest = 1e11

// begin starts a row with at least the given slack, and at least the given product of that and its dual.
func (r *row) begin(slack, product float64) {
	r.slack = max(-r.value, slack)
	r.dual = max(r.dual, product/r.slack)
	if r.spare > 0 {
		r.passed = max(r.value, 0) + slack
		r.slack = r.passed - r.value
		price := r.spare
		r.spare = max(price-r.dual, min(product/r.passed, price/2))
		r.dual = min(r.dual, price-r.spare)
	}
}

// pull is the dual that a direction starts from.
func (r *row) pull() float64 { return r.dual + r.dualStep }

func (r *row) advance(length float64) {
	r.slack += length * r.slackStep
	r.dual += length * r.dualStep
	if r.spare > 0 {
		r.passed += length * r.passedStep
		r.spare -= length * r.dualStep
	}
}

// measure returns the duality gap, the cost of the residuals, and the worst violation.
// It also prepares the rows for a direction that aims at the optimum itself.
func (s *Solver) measure() (gap, residual, violation float64) {
	for _, r := range s.live {
		room := r.passed - r.value
		// The slack follows the value where the curvature has moved that only a little.
		if room > r.slack/2 && room < 2*r.slack {
			r.slack = room
		}
		give := r.slack / r.dual
		if r.spare > 0 {
			give += r.passed / r.spare
		}
		gap, residual = gap+r.slack*r.dual+r.passed*r.spare, residual+math.Abs(r.slack-room)*r.dual
		if -room > violation {
			violation = -room
		}
		r.weight = 1 / (give + 1/(stiffest*(1+r.dual)))
		r.slackStep, r.dualStep, r.passedStep = 0, r.weight*r.value, 0
	}
	return gap, residual, violation
}

// recentre prepares the rows for a direction that aims at the given product, and corrects for the last one's.
func (s *Solver) recentre(product float64) {
	for _, r := range s.live {
		r.slackStep = (product - r.slackStep*r.dualStep) / r.dual
		if r.spare > 0 {
			r.passedStep = (product + r.passedStep*r.dualStep) / r.spare
		}
		r.dualStep = r.weight * (r.value + r.slackStep - r.passedStep)
	}
}

// longestStep completes the rows' steps, and returns the length, up to two, at which one reaches its bound.
func (s *Solver) longestStep() float64 {
	fastest := 0.5
	for _, r := range s.live {
		change := r.dualStep / r.dual
		r.slackStep -= r.slack * (1 + change)
		if -change > fastest {
			fastest = -change
		}
		if -r.slackStep > fastest*r.slack {
			fastest = -r.slackStep / r.slack
		}
		if r.spare > 0 {
			change = r.dualStep / r.spare
			r.passedStep -= r.passed * (1 - change)
			fastest = max(fastest, change, -r.passedStep/r.passed)
		}
	}
	return 1 / fastest
}

// gapAfter returns the duality gap after a step of the given length.
func (s *Solver) gapAfter(length float64) (gap float64) {
	for _, r := range s.live {
		dual := r.dual + length*r.dualStep
		gap += (r.slack+length*r.slackStep)*dual + (r.passed+length*r.passedStep)*(r.spare-length*r.dualStep)
	}
	return gap
}

// excess returns the residuals priced by the duals, and by the duals' steps.
func (s *Solver) excess() (byDuals, bySteps float64) {
	for _, r := range s.live {
		residual := r.value + r.slack - r.passed
		byDuals, bySteps = byDuals+r.dual*residual, bySteps+r.dualStep*residual
	}
	return byDuals, bySteps
}
