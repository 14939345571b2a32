package builtin

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/ipm"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// judge grades candidates on the caller's own problem, and keeps the best.
type judge struct {
	options
	checker *conic.Checker
	// restore sets a solution to the caller's counterpart of a candidate.
	restore func(*conic.Solution, ipm.Candidate)

	best, trial conic.Solution
	score       float64 // best's largest residual
	// feasibility says that best is a ray, and that the run only asks whether any point is feasible.
	feasibility bool
}

func newSolution(p *conic.Problem) conic.Solution {
	return conic.Solution{X: make([]float64, len(p.Q)), Z: make([]float64, len(p.B))}
}

func (j *judge) reset() {
	clear(j.best.X)
	clear(j.best.Z)
	j.best.Status, j.best.Stop, j.best.Iterations = conic.Failed, conic.Stalled, 0
	j.score, j.feasibility = math.Inf(1), false
}

// Accept implements ipm.Judge.
func (j *judge) Accept(c ipm.Candidate) bool {
	if j.feasibility && c.Claim == conic.Optimal {
		return c.Error <= j.tolerance
	}
	j.restore(&j.trial, c)
	status, r := j.checker.Grade(&j.trial)
	if j.log != nil {
		fmt.Fprintf(j.log, "     claimed %v, found %v: primal %.1e, dual %.1e, gap %.1e\n", j.trial.Status, status, r.Primal, r.Dual, r.Gap)
	}
	if c.Claim != conic.Optimal {
		if status != conic.Failed {
			j.keep(status)
		}
		return status != conic.Failed
	}
	score := max(r.Primal, r.Dual, r.Gap, c.Error)
	if !j.feasibility && (rank(status) > rank(j.best.Status) || rank(status) == rank(j.best.Status) && score <= j.score) {
		j.keep(status)
		j.score = score
	}
	return score <= j.tolerance
}

func (j *judge) keep(status conic.Status) {
	j.best.Status = status
	j.best.X, j.trial.X = j.trial.X, j.best.X
	j.best.Z, j.trial.Z = j.trial.Z, j.best.Z
}

func rank(s conic.Status) int {
	switch s {
	case conic.Optimal:
		return 2
	case conic.Inaccurate:
		return 1
	}
	return 0
}
