package sim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Limit is the range of a constraint's value, or of its change over a step.
type Limit struct {
	// Name is that of the constraint, and Constraint its index in the problem.
	Name       string
	Constraint int
	// Change says that the limit is the constraint's max_change.
	Change bool
	// Soft limits are not certified, and passing one is no violation.
	Soft bool
	// Min and Max are infinite where there is no limit.
	Min, Max float64
	// Base is the value strictly inside from which the use of the range is measured. It is the
	// operating point if that is inside, or else the middle of the range. If the range has only one
	// end, it is as far inside as the operating point is outside.
	Base float64
}

// Limits lists the range of each of a problem's constraints, and then each max_change.
func Limits(p *spec.Problem) []Limit {
	var ranges, changes []Limit
	for i, c := range p.Constraints {
		ranges = append(ranges,
			Limit{Name: c.Name, Constraint: i, Soft: c.Soft, Min: c.Min, Max: c.Max, Base: baseOf(p, c)})
		if c.MaxChange > 0 {
			changes = append(changes,
				Limit{Name: c.Name, Constraint: i, Change: true, Soft: c.Soft, Min: -c.MaxChange, Max: c.MaxChange})
		}
	}
	return append(ranges, changes...)
}

func baseOf(p *spec.Problem, c spec.Constraint) float64 {
	origin := p.AtOrigin(c.Signal())
	if c.Min < origin && origin < c.Max {
		return origin
	}
	if !math.IsInf(c.Min, 0) && !math.IsInf(c.Max, 0) {
		return c.Min/2 + c.Max/2
	}
	// An operating point on the limit gives no distance, so the start's stands in.
	travel := floats.Dot(c.C.Data(), p.Initial.Estimate) - floats.Dot(c.C.Data(), p.Origin().X)
	distance := cmp.Or(max(c.Min-origin, origin-c.Max), math.Abs(travel), 1)
	if math.IsInf(c.Max, 0) {
		return c.Min + distance
	}
	return c.Max - distance
}

// Label returns the name, with "change of" before that of a max_change.
func (l Limit) Label() string {
	if l.Change {
		return "change of " + l.Name
	}
	return l.Name
}

// Room returns the distance from Base to the nearer end.
func (l Limit) Room() float64 { return min(l.Max-l.Base, l.Base-l.Min) }

// Value returns the true value of what is limited, at a step.
func (l Limit) Value(s *Step) float64 {
	if l.Change {
		return s.Change[l.Constraint]
	}
	return s.Value[l.Constraint]
}

// Margin returns a run's least distance to an end, which is negative if it passed one.
func (l Limit) Margin(r *Result) float64 {
	if l.Change {
		return r.ChangeMargins[l.Constraint]
	}
	return r.Margins[l.Constraint]
}

// size returns half the range's width, or the distance from Base to its only end.
func (l Limit) size() float64 {
	if math.IsInf(l.Min, 0) || math.IsInf(l.Max, 0) {
		return l.Room()
	}
	return l.Max/2 - l.Min/2
}
