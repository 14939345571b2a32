package feedback

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
)

// prices model how the cost of the first plan answers to the tubes: by its multipliers, and by a
// penalty on tubes that outgrow the room which that plan leaves them.
type prices struct {
	*program.Relaxed
	// q holds |q̂| by stage, in the plant's units.
	q matrix.Dense
	// stiffness is the penalty's curvature, for a unit of the cost and of the room.
	stiffness float64
	// only, unless it is negative, is the one constraint that counts.
	only int
}

// merit is what a tuning minimises, with its gradient:
//
//	log(cost of the first plan + expected cost of the error) + a price on each tube's share of its room
type merit struct {
	value float64
	// The gradient in the parts of a response and of a gain, and directly in the setting.
	shares           matrix.Dense
	expected, spread float64
	gammas           []float64
	rho              float64
	weights          []float64
}

const (
	// crowded is the share of its room from which a tube at rest pays steeply.
	crowded, steep = 0.8, 10
	// costFloor is the share of the plant's unit of cost that counts as none.
	costFloor = 1e-12
)

// rate returns the merit of a loop. The gain is nil without Δ.
func (t *tuner) rate(p *prices, r *response, g *gain) *merit {
	n := r.f.n
	m := &merit{
		shares: matrix.Zeros(r.shares.Dims()),
		gammas: make([]float64, n.Z), weights: make([]float64, n.Q),
	}
	// The tubes share one radius, for a gain of one, and their own gains multiply it.
	unit, gammas := online.Bound{Split: true}, make([]float64, n.Z)
	if g != nil {
		unit, gammas = unitBound(g.Setting), g.gammas
	}
	radii, drives := make([]float64, t.stages+1), make([]float64, t.stages)
	for k := range drives {
		drives[k] = unit.Drive(p.q.Row(k), r.shares.Row(k)[n.Z:])
		radii[k+1] = unit.Next(radii[k], drives[k])
	}
	rest, restDrives := r.shares.Row(t.stages), make([]float64, len(t.rests))
	for j, point := range t.rests {
		restDrives[j] = unit.Drive(point.q, rest[n.Z:])
	}

	cost := p.Cost/t.CostUnit + costFloor
	if p.only < 0 {
		m.value, m.expected = math.Log(cost+r.expected), 1/(cost+r.expected)
	}
	total := t.total(p)
	ofRadii, ofRestDrives := make([]float64, t.stages+1), make([]float64, len(t.rests))
	for i, limit := range t.nominal.Bounds {
		if p.only >= 0 && i != p.only {
			continue
		}
		for k := range t.stages {
			value, slope := p.penalty(k, i, limit.Limit, r.shares.At(k, i)+gammas[i]*radii[k], total)
			m.value += value
			m.shares.Set(k, i, slope)
			m.gammas[i] += slope * radii[k]
			ofRadii[k] += slope * gammas[i]
		}
		for j, w := range restDrives {
			value, slope := t.restPrice(j, i, rest[i]+gammas[i]*w)
			m.value += value
			m.shares.Row(t.stages)[i] += slope
			m.gammas[i] += slope * w
			ofRestDrives[j] += slope * gammas[i]
		}
	}
	if g == nil {
		return m
	}
	if p.only < 0 {
		typical := restDrives[typicalRest]
		m.value += t.spreadPrice * math.Log(g.spread*typical*typical)
		m.spread = t.spreadPrice / g.spread
		ofRestDrives[typicalRest] += 2 * t.spreadPrice / typical
	}

	// throughDrive adds the gradient that passes through a w, given the slope in w²/2.
	throughDrive := func(k int, q []float64, slope float64) {
		for j, weight := range unit.Weights {
			size := q[j] + r.shares.At(k, n.Z+j)
			m.shares.Row(k)[n.Z+j] += slope * weight * weight * size
			m.weights[j] += slope * weight * weight * size * size
		}
	}
	for j, w := range restDrives {
		if w > 0 {
			throughDrive(t.stages, t.rests[j].q, ofRestDrives[j]/w)
		}
	}
	// The radius obeys r⁺² = ρ²r² + (1 − ρ²)w², and ofSquare is the slope in r⁺²/2.
	ofSquare, decay := 0.0, g.Rho*g.Rho
	for k := t.stages - 1; k >= 0; k-- {
		ofSquare *= decay
		if radii[k+1] > 0 {
			ofSquare += ofRadii[k+1] / radii[k+1]
		}
		throughDrive(k, p.q.Row(k), ofSquare*(1-decay))
		m.rho += ofSquare * g.Rho * (radii[k]*radii[k] - drives[k]*drives[k])
	}
	return m
}

// total returns the cost that a change in the plan's is a share of.
func (t *tuner) total(p *prices) float64 { return p.Cost + t.CostUnit*(t.expected+costFloor) }

// TubeMerit returns constraint i's part of the merit, for its tube in a loop like the task's.
// The typical drive is the mean of the tube's w, where its width matters.
func (r *Result) TubeMerit(l *online.Loop, i int) (merit, typicalDrive float64) {
	t, b, plan := r.tuner, &l.Bounds[i], l.PlanOf(r.Plan.Plan.Moves, r.Plan.Plan.Steady)
	none, weights, drives := make([]float64, len(t.Q)), 0.0, 0.0
	add := func(q []float64, value, slope float64) {
		merit, weights, drives = merit+value, weights+slope, drives+slope*b.Drive(q, none)
	}
	for k := range l.Stages() {
		value, slope := r.prices.penalty(k, i, t.nominal.Bounds[i].Limit, plan.HalfWidths.At(k, i), t.total(r.prices))
		add(plan.Q.Row(k), value, slope)
	}
	for j, point := range t.rests {
		q := floats.MulTo(make([]float64, len(t.Q)), point.q, t.Q)
		w := b.Drive(q, l.Tau(l.Settled.Rest))
		value, slope := t.restPrice(j, i, b.HalfWidth(b.Steady(w), w, l.Sigma(i, l.Settled.Rest)))
		add(q, value, slope)
	}
	return merit, drives / weights
}

// unitBound returns the tube whose radius settles at w.
func unitBound(s Setting) online.Bound {
	growth := math.Sqrt((1-s.Rho)*(1+s.Rho)) / s.Rho
	return online.Bound{Split: true, Rho: s.Rho, Weights: s.Weights, Gains: online.Gains{Growth: growth}}
}

// penalty returns the change in the plan's cost that a half-width at one stage brings, as a share of
// the total, and its slope. It is the term of an augmented Lagrangian.
func (p *prices) penalty(k, i int, limit online.Limit, halfWidth, total float64) (value, slope float64) {
	center := p.Plan.Centers.At(k, i)
	for side, room := range [2]float64{limit.High - center, center - limit.Low} {
		multiplier := p.Prices[k][i][side] / total
		pushed := max(0, multiplier+p.stiffness*(halfWidth-room-p.Excess))
		value, slope = value+(pushed-multiplier)*(pushed+multiplier)/(2*p.stiffness), slope+pushed
	}
	return value, slope
}

// loopWith returns the nominal loop with the tubes of a response and a gain.
func (t *tuner) loopWith(r *response, g *gain) *online.Loop {
	l, n := *t.nominal, r.f.n
	l.Bounds = append([]online.Bound(nil), l.Bounds...)
	l.Initial.Shares = r.shares.Clone()
	for k := range t.stages + 1 {
		floats.Mul(l.Initial.Shares.Row(k)[n.Z:], t.Q)
	}
	l.Settled.Rest = l.Initial.Shares.Row(t.stages)
	for i, b := range l.Bounds {
		if g != nil {
			b = unitBound(t.settingForUser(g.Setting))
			b.Limit, b.Growth = l.Bounds[i].Limit, b.Growth*g.gammas[i]
		}
		b.Split = true
		l.Bounds[i] = b
	}
	return &l
}
