package testenv_test

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
)

const module = "github.com/iqcmpc/iqcmpc/"

// listed is a package as go list describes it, without its tests.
type listed struct {
	ImportPath, Dir        string
	GoFiles, Imports, Deps []string
}

func list(t *testing.T, pattern string) (packages []listed) {
	t.Helper()
	_, err := exec.LookPath("go")
	testenv.Require(t, err)
	command := exec.CommandContext(t.Context(), "go", "list", "-json=ImportPath,Dir,GoFiles,Imports,Deps",
		module+pattern)
	command.Stderr = t.Output()
	out, err := command.Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("go list finds nothing for %s: %v", pattern, err)
	}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p listed
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		// The test cache knows only of the files that the test itself has looked at.
		if _, err := os.ReadDir(p.Dir); err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

func TestImportsPointDown(t *testing.T) {
	layers := []string{"model", "backends", "problems", "bench", "cli"}
	for i, layer := range layers {
		for _, p := range list(t, layer+"/...") {
			for _, path := range p.Imports {
				inside, ours := strings.CutPrefix(path, module)
				if folder, _, _ := strings.Cut(inside, "/"); ours && !slices.Contains(layers[:i+1], folder) {
					t.Errorf("%s imports %s, which is not below it", p.ImportPath, inside)
				}
			}
		}
	}
}

func TestRunningADesignNeedsNoSynthesis(t *testing.T) {
	needed := list(t, "problems/mpc")[0].Deps
	for _, name := range []string{
		"design", "robust", "internal/synthesis", "internal/estimator", "internal/tuning", "internal/feedback",
	} {
		if path := list(t, "problems/"+name)[0].ImportPath; slices.Contains(needed, path) {
			t.Errorf("problems/mpc depends on %s", path)
		}
	}
}

func TestTheRuntimeIsPlainData(t *testing.T) {
	needed := list(t, "problems/internal/online")[0].Deps
	for _, name := range []string{"model", "model/conic", "problems/spec", "problems/internal/analysis"} {
		if slices.Contains(needed, module+name) {
			t.Errorf("problems/internal/online depends on %s", name)
		}
	}
}

// Comments may name a solver as an example, and a problem file's default is called "builtin".
func TestProblemsNameNoSolver(t *testing.T) {
	solver := regexp.MustCompile(`(?i)backends/builtin|clarabel|mosek|csdp|sdpa`)
	files := token.NewFileSet()
	for _, p := range list(t, "problems/...") {
		for _, name := range p.GoFiles {
			file, err := parser.ParseFile(files, filepath.Join(p.Dir, name), nil, parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			for node := range ast.Preorder(file) {
				var text string
				switch node := node.(type) {
				case *ast.Ident:
					text = node.Name
				case *ast.BasicLit:
					text = node.Value
				}
				if solver.MatchString(text) {
					t.Errorf("%v: %s names a solver", files.Position(node.Pos()), text)
				}
			}
		}
	}
}
