package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

const workerArgument = "as-worker"

func TestMain(m *testing.M) {
	var err error
	for _, name := range strings.Fields("liar quitter sleeper crasher glutton chatty picky unlicensed") {
		err = errors.Join(err, backends.Register(faulty{name: name}))
	}
	if err == nil && !slices.Contains(os.Args, workerArgument) {
		m.Run()
		return
	}
	err = errors.Join(err, Work(context.Background(), os.Stdin, os.Stdout))
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// faulty is the built-in solver, with the fault of its name on problems of more than one variable.
type faulty struct {
	builtin.Backend
	driver.Workspace
	name string
}

func (f faulty) Name() string { return f.name }

func (f faulty) Prepare(p *conic.Problem, o driver.Options) (_ driver.Workspace, err error) {
	if f.name == "unlicensed" {
		return nil, fmt.Errorf("%w: no licence", driver.ErrUnavailable)
	}
	f.Workspace, err = f.Backend.Prepare(p, o)
	if len(p.Q) == 1 {
		return f.Workspace, err
	}
	return f, err
}

var hoard []byte

func (f faulty) Solve(ctx context.Context) (*conic.Solution, error) {
	s, err := f.Workspace.Solve(ctx)
	switch f.name {
	case "liar":
		s.X[0] -= 0.1
	case "quitter":
		return &conic.Solution{Stop: conic.Stalled}, nil
	case "sleeper":
		time.Sleep(time.Hour)
	case "crasher":
		fmt.Fprintln(os.Stderr, "broken")
		os.Exit(7)
	case "glutton":
		hoard = make([]byte, 1<<30)
		s.Iterations += int(hoard[0])
	case "chatty":
		fmt.Print(strings.Repeat("iteration log ", 1e5))
	case "picky":
		return nil, driver.ErrUnsupported
	}
	return s, err
}

// product minimises x + y subject to xy ≥ c² with x, y ≥ 0, which gives 2c.
func product(c int) string {
	return fmt.Sprintf("2\n1\n2\n1 1\n0 1 1 2 %d\n1 1 1 1 1\n2 1 2 2 1\n", c)
}

// contradiction asks for x ≥ 1 and x ≤ 0.
const contradiction = "1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 -1\n"

const optimaHeader = "file,status,objective,relative_tolerance\n"

// folder writes files, given as names and contents in turn, into a new folder.
func folder(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for file := range slices.Chunk(files, 2) {
		if err := os.WriteFile(filepath.Join(dir, file[0]), []byte(file[1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// using returns options that compare the backends in a list separated by spaces.
func using(names string) Options {
	return Options{
		Worker:    []string{os.Args[0], workerArgument},
		Overrides: []string{"solver.backends=['" + strings.ReplaceAll(names, " ", "','") + "']"},
	}
}

func run(t *testing.T, suite string, o Options) *Results {
	t.Helper()
	r, err := Run(t.Context(), suite, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func render(t *testing.T, r *Results, format string) string {
	t.Helper()
	var text strings.Builder
	if err := r.Write(&text, format); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}
