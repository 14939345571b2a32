package spec_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestCases(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(testenv.Data(t, "cases"), "*.toml"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no cases: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var file struct{ Uncertainty []struct{ Type string } }
			if _, err := toml.DecodeFile(path, &file); err != nil {
				t.Fatal(err)
			}
			for _, block := range file.Uncertainty {
				_, err := iqc.New(block.Type)
				testenv.Require(t, err)
			}
			p, err := spec.Load(path)
			if err != nil {
				t.Fatal(err)
			}
			checkRoundTrip(t, p)
		})
	}
}

// The first TOML block of the reference is a whole file, and each later one extends it.
func TestReferenceExamples(t *testing.T) {
	page, err := os.ReadFile("../../docs/problem-file.md")
	if err != nil {
		t.Fatal(err)
	}
	var text []byte
	for _, block := range regexp.MustCompile("(?s)```toml\r?\n(.*?)```").FindAllSubmatch(page, -1) {
		text = slices.Concat(text, block[1])
		parse(t, string(text))
	}
	var overrides []string
	for _, set := range regexp.MustCompile("`--set '?([^`']*)'?` \\|").FindAllSubmatch(page, -1) {
		overrides = append(overrides, string(set[1]))
	}
	if len(overrides) == 0 {
		t.Error("found no overrides")
	}
	parse(t, string(text), overrides...)
}
