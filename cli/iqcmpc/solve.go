package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) solveCommand() *cobra.Command {
	return a.command("solve FILE", "Solve a conic problem in a .dat-s or .cbf file, gzipped or not", a.solve)
}

func (a *app) solve(ctx context.Context, path string) (report, error) {
	config, err := spec.ParseSolver(a.overrides()...)
	if err != nil {
		return nil, err
	}
	chain, err := backends.New(config)
	if err != nil {
		return nil, err
	}
	problem, err := conicfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	solution, err := chain.Solve(ctx, problem)
	if errors.Is(err, backends.ErrNoAnswer) {
		solution = &conic.Solution{Status: conic.Failed}
	} else if err != nil {
		return nil, err
	}
	r := solveReport{
		Status: solution.Status.String(), Objective: number(math.NaN()), Iterations: solution.Iterations,
		Seconds: time.Since(start).Seconds(), Backends: chain.Usage(),
	}
	for _, u := range r.Backends {
		if r.Backend = u.Backend; u.Answered > 0 {
			break
		}
	}
	switch solution.Status {
	case conic.Optimal, conic.Inaccurate:
		r.Objective = number(problem.Objective(solution.X))
	case conic.Infeasible, conic.Unbounded:
		err = exitError{exitNegative, fmt.Errorf("%s: the problem is %s", path, r.Status)}
	case conic.Failed:
		err = unanswered(r.Backends)
	}
	return r, err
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
}

func (r solveReport) summarize(w io.Writer) {
	fmt.Fprintf(w, "status\t%s\n", r.Status)
	if !math.IsNaN(float64(r.Objective)) {
		fmt.Fprintf(w, "objective\t%.9g\n", r.Objective)
	}
	fmt.Fprintf(w, "backend\t%s\ntime\t%.3g s, %s\n", r.Backend, r.Seconds, count(r.Iterations, "iteration"))
}
