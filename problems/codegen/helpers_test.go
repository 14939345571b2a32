package codegen_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/codegen"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

var strict = []string{"-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"}

// designs holds a function for each example and its overrides, which designs it once.
var designs sync.Map

func designed(t *testing.T, name string, overrides ...string) *mpc.Design {
	t.Helper()
	once, _ := designs.LoadOrStore(fmt.Sprint(name, overrides), sync.OnceValues(func() (*mpc.Design, error) {
		text, err := examples.File(name)
		if err != nil {
			return nil, err
		}
		return design.Run(t.Context(), testkit.Problem(t, string(text), overrides...), design.Options{})
	}))
	d, err := once.(func() (*mpc.Design, error))()
	testkit.Check(t, err)
	return d
}

// generate writes a design's code into a folder.
func generate(t *testing.T, d *mpc.Design, folder, name string) *codegen.Code {
	t.Helper()
	code, err := codegen.Generate(t.Context(), d, name)
	testkit.Check(t, err)
	testkit.Check(t, os.MkdirAll(filepath.Join(folder, "examples"), 0o755))
	for _, f := range code.Files {
		testkit.Check(t, os.WriteFile(filepath.Join(folder, f.Path), f.Data, 0o644))
	}
	return code
}

// command returns a tool's command in a folder. Without that tool, the test is skipped.
func command(t *testing.T, folder, tool string, args ...string) *exec.Cmd {
	t.Helper()
	if !strings.HasPrefix(tool, "./") {
		_, err := exec.LookPath(tool)
		testenv.Require(t, err)
	}
	cmd := exec.CommandContext(t.Context(), tool, args...)
	cmd.Dir = folder
	return cmd
}

// run returns the output of a tool, which must succeed.
func run(t *testing.T, folder, tool string, args ...string) string {
	t.Helper()
	output, err := command(t, folder, tool, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", tool, strings.Join(args, " "), err, output)
	}
	return string(output)
}

func testdata(t *testing.T, name string) string {
	path, err := filepath.Abs(filepath.Join("testdata", name))
	testkit.Check(t, err)
	return path
}

// compiled is a running program of testdata/pipe.c.
type compiled struct {
	t        *testing.T
	requests io.Writer
	answers  *bufio.Reader
}

func start(t *testing.T, folder, program string, args ...string) *compiled {
	cmd := command(t, folder, program, args...)
	cmd.Stderr = os.Stderr
	requests, err := cmd.StdinPipe()
	testkit.Check(t, err)
	answers, err := cmd.StdoutPipe()
	testkit.Check(t, err)
	testkit.Check(t, cmd.Start())
	t.Cleanup(func() {
		_ = requests.Close()
		_ = cmd.Wait() // The test's context has ended it by now, and a crash has shown as a missing answer.
	})
	return &compiled{t, requests, bufio.NewReader(answers)}
}

// ask sends a request, and returns the code and the numbers that come back.
func (c *compiled) ask(request string, vectors ...[]float64) (code int, numbers []float64) {
	c.t.Helper()
	_, err := fmt.Fprintln(c.requests, request, strings.NewReplacer("[", " ", "]", " ").Replace(fmt.Sprint(vectors)))
	testkit.Check(c.t, err)
	line, err := c.answers.ReadString('\n')
	testkit.Check(c.t, err)
	for _, word := range strings.Fields(line) {
		v, err := strconv.ParseFloat(word, 64)
		testkit.Check(c.t, err)
		numbers = append(numbers, v)
	}
	return int(numbers[0]), numbers[1:]
}
