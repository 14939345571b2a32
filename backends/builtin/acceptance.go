package builtin

import (
	"fmt"
	"io"
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/ipm"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// standard says what ends a search.
type standard struct {
	// A point must have no residual above tolerance, with the primal one times primalWeight.
	tolerance, primalWeight float64
	// A certificate's error must be at most conclusive. One that merely passes the checker also
	// fits a problem whose solutions are very large, so it stands only if nothing better turns up.
	conclusive float64
}

// newStandard asks more of matrix inequalities, whose authors verify them with margins near
// 1e-7 and whose solutions are often large.
func newStandard(tolerance float64, matrices bool) standard {
	if matrices {
		return standard{tolerance, 100, 1e-12}
	}
	return standard{tolerance, 1, 1e-10}
}

// doubtful is the error, in the program's units, above which no point is called optimal. The
// checker cannot fault a point when all the problem's constants are below its tolerance.
const doubtful = 1e-3

// acceptor grades candidates on the caller's own problem, and keeps the best.
type acceptor struct {
	standard
	checker *conic.Checker
	log     io.Writer
	// restore sets a solution to the caller's counterpart of a candidate.
	restore func(*conic.Solution, ipm.Candidate)

	best, trial conic.Solution
	score       float64 // best's largest error
	// feasible says that some candidate met the constraints.
	feasible bool
	// onlyFeasibility says that best is a ray, and that the run asks only whether any point is feasible.
	onlyFeasibility bool
}

func newSolution(p *conic.Problem) conic.Solution {
	return conic.Solution{X: make([]float64, len(p.Q)), Z: make([]float64, len(p.B))}
}

func (j *acceptor) reset() {
	clear(j.best.X)
	clear(j.best.Z)
	j.best.Status, j.best.Stop, j.best.Iterations = conic.Failed, conic.Stalled, 0
	j.score, j.feasible, j.onlyFeasibility = math.Inf(1), false, false
}

// Accept implements ipm.Acceptor.
func (j *acceptor) Accept(c ipm.Candidate) bool {
	if j.onlyFeasibility && c.Claim == conic.Optimal {
		return c.Error <= j.tolerance
	}
	j.restore(&j.trial, c)
	status, r := j.checker.Grade(&j.trial)
	if j.log != nil {
		fmt.Fprintf(j.log, "     claimed %v, found %v: primal %.1e, dual %.1e, gap %.1e\n",
			j.trial.Status, status, r.Primal, r.Dual, r.Gap)
	}
	if c.Claim == conic.Optimal {
		return j.acceptPoint(status, r, c.Error)
	}
	return j.acceptRay(status, max(r.Primal, r.Dual))
}

func (j *acceptor) acceptPoint(status conic.Status, r conic.Residuals, scaledError float64) bool {
	if status == conic.Optimal && scaledError > doubtful {
		status = conic.Inaccurate
	}
	score := max(j.primalWeight*r.Primal, r.Dual, r.Gap, scaledError)
	feasible := j.primalWeight*r.Primal <= j.tolerance && scaledError <= doubtful
	j.feasible = j.feasible || feasible
	var better bool
	held := j.best.Status
	switch held {
	case conic.Infeasible:
		better = feasible || score <= j.tolerance
	case conic.Unbounded:
		better = status == conic.Optimal || score <= j.tolerance
	default:
		better = rank(status) > rank(held) || status == held && score <= j.score
	}
	if better {
		j.keep(status, score)
	}
	return score <= j.tolerance
}

func (j *acceptor) acceptRay(status conic.Status, score float64) bool {
	conclusive := score <= j.conclusive || j.onlyFeasibility
	if status == conic.Failed || status == conic.Infeasible && j.feasible && !conclusive {
		return false
	}
	if status != j.best.Status || score < j.score {
		j.keep(status, score)
	}
	return conclusive
}

func (j *acceptor) keep(status conic.Status, score float64) {
	j.best.Status, j.score = status, score
	j.best.X, j.trial.X = j.trial.X, j.best.X
	j.best.Z, j.trial.Z = j.trial.Z, j.best.Z
}

// rank orders the statuses of points.
func rank(s conic.Status) int {
	switch s {
	case conic.Optimal:
		return 2
	case conic.Inaccurate:
		return 1
	}
	return 0
}
