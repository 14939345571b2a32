// Package codegen writes a design's controller as C99, which needs no heap and no library but math.h and string.h.
package codegen

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

//go:embed c
var templates embed.FS

// parts lists the files of the controller's source, in the order in which they are joined.
var parts = []string{
	"tables.c", "dense.c", "check.c", "rollout.c", "riccati.c", "iterate.c", "solve.c", "monitor.c", "step.c",
}

// DefaultName is the name of generated code that is given none.
const DefaultName = "controller"

// File is a generated file, with its path relative to the folder that holds them all.
type File struct {
	Path string
	Data []byte
}

// Code is a generated controller.
type Code struct {
	// Name begins each of its files and public identifiers.
	Name string
	// Files holds NAME.h and NAME.c, and then an example and a self-test in the folder examples.
	Files []File
	// StateBytes is the size of its state, and TableBytes that of its constants. Both are accurate to about 1 %.
	StateBytes, TableBytes int
	// MaxIterations bounds the solver's iterations in a step.
	MaxIterations int
}

// Generate returns a design's controller under the given name, or DefaultName if that is empty. The problem's
// options for the built-in solver give its iteration limit and tolerance.
func Generate(ctx context.Context, d *mpc.Design, name string) (*Code, error) {
	name = cmp.Or(name, DefaultName)
	if err := checkName(name); err != nil {
		return nil, err
	}
	d, options, err := withBuiltin(d)
	if err != nil {
		return nil, err
	}
	t := newTables((*certified.Design)(d), options)
	code := &Code{Name: name, StateBytes: t.sizes.stateBytes(), TableBytes: t.bytes(), MaxIterations: t.iterations}
	recorded, err := recordedSteps(ctx, d)
	if err != nil {
		return nil, fmt.Errorf("recording the self-test: %w", err)
	}
	code.Files = []File{
		{
			name + ".h", fill(name, []string{"controller.h"}, "@SUMMARY@", summary(d.Problem(), code), "@SIZES@",
				t.macros(name)),
		},
		{name + ".c", fill(name, parts, "@TABLES@", t.source())},
		{"examples/" + name + "_example.c", fill(name, []string{"example.c"}, "@TABLES@", exampleModel(d))},
		{"examples/" + name + "_selftest.c", fill(name, []string{"selftest.c"}, "@TABLES@", recorded)},
	}
	return code, nil
}

var (
	identifier = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,31}$`)
	prefixed   = regexp.MustCompile(`\b(ctl|CTL)([_.]\w+)`)
	word       = regexp.MustCompile(`\w+`)
)

func checkName(name string) error {
	if !identifier.MatchString(name) {
		return fmt.Errorf("the name %q is no C identifier; use up to 32 letters, digits and _, starting with a letter",
			name)
	}
	text := template(append([]string{"controller.h"}, parts...))
	taken := append(word.FindAllString(prefixed.ReplaceAllString(text, ""), -1), "math.h", "string.h", "stdio.h")
	for _, own := range prefixed.FindAllString(text, -1) {
		if renamed := rename(own, name); slices.Contains(taken, renamed) {
			return fmt.Errorf("the name %q would give %s, which is taken; choose another", name, renamed)
		}
	}
	return nil
}

func template(files []string) string {
	var texts []string
	for _, file := range files {
		text, _ := templates.ReadFile("c/" + file) // The files are embedded.
		texts = append(texts, strings.ReplaceAll(string(text), "\r\n", "\n"))
	}
	return strings.Join(texts, "\n")
}

// rename gives the templates' identifiers and files the controller's name.
func rename(text, name string) string {
	return prefixed.ReplaceAllStringFunc(text, func(own string) string {
		if own[0] == 'C' {
			return strings.ToUpper(name) + own[len("CTL"):]
		}
		return name + own[len("ctl"):]
	})
}

// fill joins templates, renames them, and replaces each mark by the text after it.
func fill(name string, files []string, marksAndTexts ...string) []byte {
	return []byte(strings.NewReplacer(marksAndTexts...).Replace(rename(template(files), name)))
}
