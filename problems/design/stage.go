package design

import (
	"context"
	"fmt"
	"strings"
	"unicode"

	"github.com/iqcmpc/iqcmpc/model/conic"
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

// tubeStage names the analysis of constraint i. The number keeps apart constraints whose names
// differ only in what a file name cannot hold.
func tubeStage(i int, constraint string) string {
	const maxRunes = 32
	words := strings.FieldsFunc(constraint, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return fmt.Sprintf("tube%d-%.*s", i+1, maxRunes, strings.Join(words, "_"))
}
