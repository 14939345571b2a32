//go:build unix

package sdpa

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// fake returns the path of a shell script, and checks that the test leaves no temporary files.
func fake(t *testing.T, script string) string {
	t.Helper()
	for _, tool := range []string{"/bin/sh", "mv", "sleep"} {
		_, err := exec.LookPath(tool)
		testenv.Require(t, err)
	}
	// A probe runs the script in the working folder.
	t.Chdir(t.TempDir())
	path, temporary := filepath.Join(t.TempDir(), "solver"), t.TempDir()
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", temporary)
	t.Cleanup(func() {
		if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
			t.Errorf("left behind: %v, %v", left, err)
		}
	})
	return path
}

func TestCancellationKillsTheProgram(t *testing.T) {
	path := fake(t, `echo $$ > "$0.new"; mv "$0.new" "$0.pid"; exec sleep 600`)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	started := make(chan int, 1)
	go func() {
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			text, _ := os.ReadFile(path + ".pid")
			if pid, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
				started <- pid
				cancel()
			}
		}
	}()
	if _, err := solveOnce(ctx, CSDP{}, nearest(1), driver.Options{Path: path}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	if err := syscall.Kill(<-started, 0); !errors.Is(err, syscall.ESRCH) {
		t.Errorf("the process lives on: %v", err)
	}
}

func TestTimeLimitIsNoError(t *testing.T) {
	o := driver.Options{Path: fake(t, "exec sleep 600"), TimeLimit: 50 * time.Millisecond}
	solution, err := solveOnce(t.Context(), SDPA{}, nearest(1), o)
	if err != nil || solution.Status != conic.Failed || solution.Stop != conic.TimeLimit {
		t.Errorf("got %v, %v", solution, err)
	}
}

func TestBrokenProgramsAreReported(t *testing.T) {
	for want, script := range map[string]string{
		"exit status 206": "exit 206",
		"threads: 3":      `echo "threads: $OMP_NUM_THREADS"`,
		"signal: killed":  "kill -9 $$",
		"short list": `echo short list; ` +
			`printf '1\nphase.value = pdOPT\nIteration = 1\nxVec = {1,2}\nyMat = {{1}}' > solution.txt`,
		"bad block": `echo bad block; printf '1 2\n2 9 1 1 1\n' > solution.txt`,
	} {
		t.Run(want, func(t *testing.T) {
			o := driver.Options{Path: fake(t, script), Threads: 3}
			for _, b := range []driver.Backend{CSDP{}, SDPA{}} {
				_, err := solveOnce(t.Context(), b, nearest(1), o)
				if !errors.Is(err, errSolution) || !strings.Contains(err.Error(), want) {
					t.Errorf("%s: got %v", b.Name(), err)
				}
				if _, err := b.Probe(o); !errors.Is(err, driver.ErrUnavailable) {
					t.Errorf("%s: Probe returned %v", b.Name(), err)
				}
			}
		})
	}
}
