package feedback

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// restPoint is a constant |q̂| at which the tubes' widths are priced, with the room that each has there.
type restPoint struct{ q, rooms []float64 }

// The first rest point has a typical q̂, and the second none. The steady states of the set points follow.
const typicalRest, stillRest = 0, 1

// restPrice returns the price of constraint i's half-width at rest point j, and its slope.
func (t *tuner) restPrice(j, i int, width float64) (value, slope float64) {
	switch j {
	case typicalRest:
		price := t.roomPrice / float64(len(t.nominal.Bounds))
		return price * width, price
	case stillRest:
		over := math.Log(max(1, width/t.rests[j].rooms[i]/crowded))
		return steep * over * over, 2 * steep * over / max(width, 1e-300)
	}
	// Removing an offset may move the nominal value by the half-width, so a set point needs room for two.
	const price = 0.1
	ratio := 2 / t.rests[j].rooms[i]
	squared := ratio * width * ratio * width
	return price * math.Log1p(squared*squared), price * 4 * squared * ratio * ratio * width / (1 + squared*squared)
}

// restPoints returns the rest points of the task's loop.
func (t *tuner) restPoints(plan *prices) []restPoint {
	l := t.nominal
	points := []restPoint{{q: make([]float64, len(t.Q))}, {q: make([]float64, len(t.Q))}}
	typical := points[typicalRest].q
	for j := range typical {
		typical[j] = 1e-3 + floats.Norm(plan.q.Slice(0, l.Horizon, j, j+1).Data(), 2)/math.Sqrt(float64(l.Horizon))
	}
	for _, b := range l.Bounds {
		points[stillRest].rooms = append(points[stillRest].rooms, b.Room)
	}
	if l.Tracking == nil {
		return points
	}
	moves := l.Tracking.ForSetpoint.Mul(t.Model.Setpoints())
	qs, zs := l.Tracking.Q.Mul(moves).T(), l.Tracking.Z.Mul(moves).T()
	for k := range qs.Rows() {
		point := restPoint{q: qs.Row(k)}
		for j, v := range point.q {
			point.q[j] = math.Abs(v) / t.Q[j]
			typical[j] = max(typical[j], point.q[j])
		}
		for i, b := range l.Bounds {
			// A set point on or beyond a limit is out of reach whatever the tubes are.
			point.rooms = append(point.rooms, max(math.Abs(b.Margin(zs.At(k, i), 0)), 0.05))
		}
		points = append(points, point)
	}
	return points
}
