package ipm

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

const (
	// promising is the error below which a candidate is offered to the acceptor.
	promising = 1e-4
	// patience is the number of iterations without progress after which a run has stalled.
	patience = 6
)

// monitor follows the progress of a run, and keeps its best iterate.
type monitor struct {
	acceptor Acceptor
	settings Settings

	best Candidate
	// offered says that the acceptor has seen best.
	offered bool
	// refused says that the acceptor has seen the iterate as an optimum, and wants a better one.
	refused bool

	// records holds the errors as an optimum and as either certificate, and μ, from when each
	// last fell markedly; idle counts the iterations since any did.
	records [4]float64
	idle    int
}

func newMonitor(n, m int) monitor {
	return monitor{best: Candidate{Claim: conic.Optimal, X: make([]float64, n), Z: make([]float64, m)}}
}

func (m *monitor) reset(acceptor Acceptor, set Settings) {
	inf := math.Inf(1)
	m.acceptor, m.settings = acceptor, set
	m.best.Error, m.offered = inf, true
	m.records, m.idle = [4]float64{inf, inf, inf, inf}, 0
}

// settled shows the iterate to the acceptor if it is promising, and reports whether that ends the run.
func (s *Solver) settled() bool {
	c := Candidate{Claim: conic.Optimal, X: s.x, Z: s.cones.Z, Factor: 1 / s.tau, Error: s.optimal()}
	// While the error falls fast, the next iterate will be better by any standard.
	due := c.Error <= s.settings.Tolerance || c.Error <= promising && c.Error > s.best.Error/2
	s.refused = due
	if due && s.acceptor.Accept(c) {
		return true
	}
	if c.Error < s.best.Error {
		copy(s.best.X, c.X)
		copy(s.best.Z, c.Z)
		s.best.Factor, s.best.Error, s.offered = c.Factor, c.Error, due
	}
	return s.offerRay(conic.Infeasible, c.X, c.Z, s.infeasible) || s.offerRay(conic.Unbounded, c.X, c.Z, s.unbounded)
}

// stalled reports whether the last iterations have come no nearer to any answer.
func (s *Solver) stalled() bool {
	s.idle++
	// On the way to a distant solution only μ may fall. That counts while the directions are
	// sound and there is still much to gain.
	progress := s.mu
	if s.best.Error <= 10*s.settings.Tolerance || !(s.defect <= maxDefect) || s.mu < 1e-40 {
		progress = math.Inf(1)
	}
	for k, e := range [...]float64{s.optimal(), s.infeasible, s.unbounded, progress} {
		if e < 0.7*s.records[k] {
			s.records[k], s.idle = e, 0
		}
	}
	return s.idle >= patience || math.IsNaN(s.optimal())
}

func (s *Solver) offerBest() {
	if !s.offered {
		s.acceptor.Accept(s.best)
	}
}

func (s *Solver) log(iteration int) {
	w := s.settings.Log
	if w == nil {
		return
	}
	if iteration == 0 {
		fmt.Fprintln(w,
			"iter       objective   primal     dual      gap       mu      tau    kappa   step      raw   defect")
	}
	fmt.Fprintf(w, "%4d %15.8e %8.1e %8.1e %8.1e %8.1e %8.1e %8.1e %6.3f %8.1e %8.1e\n",
		iteration, s.objective, s.primal, s.dual, s.duality, s.mu, s.tau, s.kappa, s.length, s.raw, s.defect)
}
