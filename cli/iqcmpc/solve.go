package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) solveCommand() *cobra.Command {
	var parameters []string
	cmd := a.command("solve FILE", "Solve a convex problem in a .lmi, .dat-s or .cbf file, gzipped or not",
		func(ctx context.Context, path string) (report, error) { return a.solve(ctx, path, parameters) })
	cmd.Flags().StringArrayVarP(&parameters, "param", "p",
		nil, "set a parameter of a .lmi file, as `name=value` (repeatable)")
	return cmd
}

func (a *app) solve(ctx context.Context, path string, parameters []string) (report, error) {
	config, err := spec.ParseSolver(a.overrides()...)
	if err != nil {
		return nil, err
	}
	chain, err := backends.New(config)
	if err != nil {
		return nil, err
	}
	solve, err := readSolvable(path, parameters)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	solution, err := solve(ctx, patientSolver{chain})
	if err != nil {
		return nil, err
	}
	r := solveReport{
		Status: solution.Status.String(), Objective: number(solution.Objective), Iterations: solution.Iterations,
		Seconds: time.Since(start).Seconds(), Backends: chain.Usage(),
	}
	if isLMI(path) {
		r.Variables, r.Constraints = append(variables{}, solution.Values...), residuals(solution)
		r.Shown, r.Warnings = append(variables{}, solution.Shown...), append([]string{}, solution.Warnings...)
		a.warn(r.Warnings)
	}
	for _, u := range r.Backends {
		r.Backend = u.Backend
		if u.Answered > 0 {
			break
		}
	}
	switch solution.Status {
	case conic.Infeasible, conic.Unbounded:
		err = exitError{exitNegative, fmt.Errorf("%s: the problem is %s", path, r.Status)}
	case conic.Failed:
		err = cmp.Or[error](unanswered(r.Backends), exitError{exitSolver, fmt.Errorf(
			"%s: found neither a point that keeps the constraints nor a proof that there is none; "+
				"scale the problem's numbers towards one, or try another --backend", path)})
	}
	return r, err
}

// solvable is a problem that has been read from a file.
type solvable func(context.Context, conic.Solver) (*lang.Solution, error)

func readSolvable(path string, parameters []string) (solvable, error) {
	extension := formatExtension(path)
	switch {
	case isLMI(path):
		return readLMI(path, parameters)
	case extension != ".dat-s" && extension != ".cbf":
		return nil, fmt.Errorf("%s: unknown format; the name must end in .lmi, .dat-s or .cbf, "+
			"optionally followed by .gz", path)
	case len(parameters) > 0:
		return nil, fmt.Errorf("%s: only a .lmi file has parameters; remove --param", path)
	}
	problem, err := conicfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, solver conic.Solver) (*lang.Solution, error) {
		point, err := solver.Solve(ctx, problem)
		if err != nil {
			return nil, err
		}
		solution := &lang.Solution{Status: point.Status, Objective: math.NaN(), Iterations: point.Iterations}
		if point.Status == conic.Optimal || point.Status == conic.Inaccurate {
			solution.Objective = problem.Objective(point.X)
		}
		return solution, nil
	}, nil
}

func formatExtension(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// patientSolver reports a chain that gives no answer by a status, and not by an error.
type patientSolver struct{ *backends.Chain }

func (s patientSolver) Solve(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
	solution, err := s.Chain.Solve(ctx, p)
	if errors.Is(err, backends.ErrNoAnswer) {
		return &conic.Solution{Status: conic.Failed}, nil
	}
	return solution, err
}

type solveReport struct {
	Status string `json:"status"`
	// Objective is NaN if there is no solution.
	Objective number `json:"objective"`
	// Backend is the one that answered, or else the last one tried.
	Backend    string           `json:"backend"`
	Iterations int              `json:"iterations"`
	Seconds    float64          `json:"seconds"`
	Backends   []backends.Usage `json:"backends"`
	// These are only there for a .lmi file.
	Variables   variables  `json:"variables,omitzero"`
	Constraints []residual `json:"constraints,omitzero"`
	Shown       variables  `json:"shown,omitzero"`
	Warnings    []string   `json:"warnings,omitzero"`
}

func (r solveReport) summarize(w io.Writer) {
	fmt.Fprintf(w, "status\t%s\n", r.Status)
	if !math.IsNaN(float64(r.Objective)) {
		fmt.Fprintf(w, "objective\t%.9g\n", r.Objective)
	}
	fmt.Fprintf(w, "backend\t%s\ntime\t%.3g s, %s\n", r.Backend, r.Seconds, count(r.Iterations, "iteration"))
	r.Variables.summarize(w)
	r.Shown.summarize(w)
	summarizeResiduals(w, r.Constraints)
}
