// Package sdpa runs the semidefinite solvers CSDP and SDPA as separate programs, which read
// a problem from a file in the SDPA format. Both accept every cone and quadratic objectives,
// which are restated as linear matrix inequalities.
package sdpa

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

const probeTimeout = 10 * time.Second

// program describes one solver.
type program struct {
	name, debianPackage string
	// versionArguments make the program print a text in which version finds its version.
	versionArguments []string
	version          *regexp.Regexp
	parameters       []parameter
	// solve runs the program on the job's problem.
	solve func(context.Context, *job) (*conic.Solution, error)
	// remedy, if set, returns the settings to change for a second solve, given an answer that the check
	// rejects and its worst residual. It returns nil if none would help.
	remedy func(w *workspace, rejected *conic.Solution, residual float64) map[string]float64
}

// locate returns the program's absolute path. A configured path names the program or its folder.
func (g *program) locate(configured string) (string, error) {
	name := g.name
	if configured != "" {
		name = configured
		if info, err := os.Stat(configured); err == nil && info.IsDir() {
			name = filepath.Clean(configured) + string(filepath.Separator) + g.name
		}
	}
	path, err := exec.LookPath(name)
	if err == nil {
		path, err = filepath.Abs(path)
	}
	if err != nil {
		return "", fmt.Errorf("%w: %w; install %s (on Debian: apt install %s), or set the backend's path",
			driver.ErrUnavailable, err, g.name, g.debianPackage)
	}
	return path, nil
}

func (g *program) probe(o driver.Options) (string, error) {
	w, err := g.open(nil, o)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	defer cancel()
	// CSDP prints its version only with its usage, and then exits with an error.
	output, err := w.command(ctx, g.versionArguments...).CombinedOutput()
	if match := g.version.FindSubmatch(output); match != nil {
		return string(match[1]), nil
	}
	if err != nil {
		return "", fmt.Errorf("%w: %s does not run as %s: %w: %s",
			driver.ErrUnavailable, w.path, g.name, err, lastWords(output))
	}
	return "", fmt.Errorf("%w: %s does not report a version of %s; correct the backend's path",
		driver.ErrUnavailable, w.path, g.name)
}

func (g *program) prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	w, err := g.open(p, o)
	if err != nil {
		return nil, err
	}
	return w, nil
}

func (g *program) open(p *conic.Problem, o driver.Options) (*workspace, error) {
	settings, err := g.settings(o)
	if err != nil {
		return nil, err
	}
	path, err := g.locate(o.Path)
	if err != nil {
		return nil, err
	}
	return &workspace{program: g, path: path, options: o, settings: settings, problem: p}, nil
}
