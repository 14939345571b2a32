package backends

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Chain tries backends in order until one gives an answer that passes the residual check.
// It is a conic.Solver, and safe for concurrent use.
type Chain struct {
	links []link

	lock  sync.Mutex
	usage []Usage
}

type link struct {
	backend driver.Backend
	options driver.Options
}

// Usage says what has become of the problems that reached one backend of a chain.
type Usage struct {
	Backend string `json:"backend"`
	// Answered counts the problems that got a usable answer from this backend, and Passed the rest.
	Answered int `json:"answered"`
	Passed   int `json:"passed"`
	// Reason is why it first passed a problem on.
	Reason string `json:"reason,omitempty"`
}

// New returns the chain that config describes. An unknown name or option is a driver.ErrOption;
// a solver that is not installed is passed over when a problem is solved.
func New(config Config) (*Chain, error) {
	names := config.Backends
	if len(names) == 0 {
		names = []string{defaultBackend}
	}
	c := &Chain{}
	for _, name := range names {
		backend, err := Lookup(name)
		if err != nil {
			return nil, err
		}
		c.links = append(c.links, link{backend, config.optionsOf(name)})
		c.usage = append(c.usage, Usage{Backend: name})
	}
	// A mistaken option must show now, even for a backend that no problem may ever reach.
	for _, name := range slices.Sorted(maps.Keys(config.Options)) {
		backend, err := Lookup(name)
		if err != nil {
			return nil, err
		}
		if len(config.Options[name].Native) == 0 {
			continue
		}
		if _, err := backend.Probe(config.optionsOf(name)); errors.Is(err, driver.ErrOption) {
			return nil, fmt.Errorf("backend %s: %w", name, err)
		}
	}
	return c, nil
}

// Usage returns the record of each backend so far, in the chain's order.
func (c *Chain) Usage() []Usage {
	c.lock.Lock()
	defer c.lock.Unlock()
	return slices.Clone(c.usage)
}

// Solve solves p once, as Session.Solve does.
func (c *Chain) Solve(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
	s, err := c.Open(p)
	if err != nil {
		return nil, err
	}
	solution, err := s.Solve(ctx)
	if solution != nil {
		solution = &conic.Solution{
			Status: solution.Status, Stop: solution.Stop, Iterations: solution.Iterations,
			X: slices.Clone(solution.X), Z: slices.Clone(solution.Z),
		}
	}
	return solution, errors.Join(err, s.Close())
}

// Open returns a session for solving p again and again, as its numbers are rewritten in place.
func (c *Chain) Open(p *conic.Problem) (*Session, error) {
	if err := p.Validate(); err != nil {
		return nil, fmt.Errorf("invalid conic problem: %w", err)
	}
	return &Session{chain: c, problem: p, checker: conic.NewChecker(p), attempts: make([]attempt, len(c.links))}, nil
}

// record notes that the backend at index winner answered, and that the others tried did not.
func (c *Chain) record(tried []attempt, winner int) {
	c.lock.Lock()
	defer c.lock.Unlock()
	for k := range tried {
		u := &c.usage[k]
		if k == winner {
			u.Answered++
			continue
		}
		u.Passed++
		if u.Reason == "" {
			u.Reason = tried[k].reason()
		}
	}
}

// BeginsBuiltin reports whether the chain's first backend is the built-in one, and returns its options.
// A caller with a special method may then answer in its place, and say so through RecordFirst.
func (c *Chain) BeginsBuiltin() (driver.Options, bool) {
	return c.links[0].options, c.usage[0].Backend == defaultBackend
}

// RecordFirst notes that the first backend has answered a problem, or why it has not.
func (c *Chain) RecordFirst(failure error) {
	winner := 0
	if failure != nil {
		winner = -1
	}
	c.record([]attempt{{err: failure}}, winner)
}
