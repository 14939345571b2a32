package conic

import (
	"context"
	"fmt"
)

// Status says what a solution's point is worth.
type Status uint8

// The statuses. The zero value is Failed.
const (
	// Failed means that the point is of no use.
	Failed Status = iota
	// Optimal means that X and Z solve the problem within tolerance.
	Optimal
	// Inaccurate means that X and Z solve it only within a looser tolerance.
	Inaccurate
	// Infeasible means that Z proves infeasibility: A'z = 0, b'z < 0, z in the dual cone.
	Infeasible
	// Unbounded means that X is a direction of descent: Px = 0, q'x < 0, −Ax in K.
	Unbounded
)

// String returns the status as the command line prints it.
func (s Status) String() string {
	switch s {
	case Failed:
		return "failed"
	case Optimal:
		return "optimal"
	case Inaccurate:
		return "inaccurate"
	case Infeasible:
		return "infeasible"
	case Unbounded:
		return "unbounded"
	}
	return fmt.Sprintf("Status(%d)", uint8(s))
}

// Stop says why a solver stopped, which is separate from what its point is worth.
type Stop uint8

// The reasons to stop.
const (
	Converged Stop = iota
	IterationLimit
	TimeLimit
	Stalled
)

// String returns the reason in words.
func (s Stop) String() string {
	switch s {
	case Converged:
		return "converged"
	case IterationLimit:
		return "iteration limit"
	case TimeLimit:
		return "time limit"
	case Stalled:
		return "stalled"
	}
	return fmt.Sprintf("Stop(%d)", uint8(s))
}

// Solution is a solver's answer.
type Solution struct {
	Status Status
	Stop   Stop
	// X has an entry per variable, and Z one per row of A. With status Failed they hold
	// the solver's best point, or nothing.
	X, Z       []float64
	Iterations int
}

// Solver solves conic problems. The solution is valid until the solver's next call.
type Solver interface {
	Solve(ctx context.Context, p *Problem) (*Solution, error)
}
