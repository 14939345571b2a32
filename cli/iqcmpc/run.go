package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/problems/sim"
)

func (a *app) runCommand() *cobra.Command {
	var dir string
	cmd := a.command("run PROBLEM", "Design, verify and simulate a controller",
		func(ctx context.Context, path string) (report, error) { return a.run(ctx, path, dir) })
	cmd.Flags().StringVarP(&dir, "output", "o", "",
		"write design.json, trajectory.csv and report.html into `DIR` (default out/NAME)")
	return cmd
}

func (a *app) run(ctx context.Context, path, dir string) (report, error) {
	problem, err := a.loadProblem(path)
	if err != nil {
		return nil, err
	}
	scenario, err := sim.Stated(problem, a.seed)
	if err != nil {
		return nil, err
	}
	files, prune, err := folderFiles(cmp.Or(dir, filepath.Join("out", safeName(problem.Name))), path, true)
	if err != nil {
		return nil, err
	}
	defer prune()
	d, designed, err := a.design(ctx, problem, path, files.design)
	if err != nil {
		return nil, a.refuse(files, problem.Name, problem, err)
	}
	simulated, err := a.simulate(ctx, d, scenario, files)
	if simulated == nil { // The folder's trajectory and page are those of another design.
		err = errors.Join(err, a.setAside(path, files.trajectory, files.page))
	}
	return runReport{designed, simulated}, err
}

// maxNameLength keeps a folder's name within 255 bytes in any script.
const maxNameLength = 60

// safeName turns a problem's name into that of one visible folder.
func safeName(name string) string {
	safe := []rune(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-", r) {
			return r
		}
		return '-'
	}, name))
	name = strings.Trim(string(safe[:min(len(safe), maxNameLength)]), ".-")
	if !filepath.IsLocal(name) { // It is empty, or reserved on Windows.
		return "problem"
	}
	return name
}

type runReport struct {
	Design     *designReport     `json:"design"`
	Simulation *simulationReport `json:"simulation,omitempty"`
}

func (r runReport) summarize(w io.Writer) {
	switch {
	case r.Simulation == nil:
		r.Design.summarize(w)
	case r.Simulation.clean():
		r.Design.summarize(w)
		fmt.Fprintln(w)
		r.Simulation.summarize(w)
	default: // Bad news comes first.
		r.Simulation.summarize(w)
		fmt.Fprintln(w)
		r.Design.summarize(w)
	}
}
