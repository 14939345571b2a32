package design

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/sync/errgroup"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// stage returns the solver for one stage of the design.
func (d *designer) stage(name string) conic.Solver {
	if d.observe == nil {
		return d.solver
	}
	return &observedStage{designer: d, name: name}
}

// observedStage names each program, and shows it to the observer before solving it.
type observedStage struct {
	designer *designer
	name     string
}

func (s *observedStage) Solve(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
	s.designer.solves[s.name]++
	if err := s.designer.observe(fmt.Sprintf("%s-%d", s.name, s.designer.solves[s.name]), p); err != nil {
		return nil, err
	}
	return s.designer.solver.Solve(ctx, p)
}

// eachTube finds each constraint's tube, in parallel. The function is given the name of its stage.
func (d *designer) eachTube(
	limits []online.Limit, find func(i int, stage string) (designfile.Tube, error),
) ([]designfile.Tube, error) {
	tubes, errs := make([]designfile.Tube, len(limits)), make([]error, len(limits))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	if d.observe != nil {
		group.SetLimit(1)
	}
	for i, c := range limits {
		group.Go(func() error {
			tubes[i], errs[i] = find(i, tubeStage(i, c.Name))
			return errs[i]
		})
	}
	if group.Wait() == nil {
		return tubes, nil
	}
	// The first in order, and not in time, so that the outcome repeats.
	i := slices.IndexFunc(errs, func(err error) bool { return err != nil })
	return nil, fmt.Errorf("constraint %q: %w", limits[i].Name, errs[i])
}

// tubeStage names the analysis of constraint i. The number keeps apart constraints whose names
// differ only in what a file name cannot hold.
func tubeStage(i int, constraint string) string {
	const maxRunes = 32
	words := strings.FieldsFunc(constraint, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return fmt.Sprintf("tube%d-%.*s", i+1, maxRunes, strings.Join(words, "_"))
}
