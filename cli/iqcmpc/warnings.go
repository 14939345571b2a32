package main

import (
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) warn(warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintf(a.stderr, "warning: %s\n", warning)
	}
}

// loadProblem reads a problem file with the command line's overrides, and warns of its text blocks.
func (a *app) loadProblem(path string) (*spec.Problem, error) {
	problem, err := spec.Load(path, a.overrides()...)
	if err != nil && startsWithBrace(path) {
		return nil, fmt.Errorf("%s is JSON, as a design is, but this command needs a problem file in TOML; "+
			"for a design, use simulate, verify, serve or codegen", path)
	}
	if err != nil {
		return nil, err
	}
	a.warnOfBlocks(problem.Uncertainty...)
	return problem, nil
}

// warnOfBlocks prints each warning of the text blocks once, however many blocks share a file.
func (a *app) warnOfBlocks(blocks ...spec.Uncertainty) {
	var warnings []string
	for _, block := range blocks {
		text, ok := block.Multiplier.(interface{ Warnings() []string })
		if !ok {
			continue
		}
		for _, warning := range text.Warnings() {
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	a.warn(warnings)
}
