// Package conicfile reads and writes conic problems in the sparse SDPA format and the Conic
// Benchmark Format (CBF), with or without gzip.
package conicfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Limits on the input. Declared sizes are checked before anything of that size is allocated.
const (
	// maxVariables bounds the scalar variables, counting each matrix variable's triangle.
	maxVariables = 1 << 22
	// maxRows bounds the constraint rows, counting each semidefinite cone's triangle.
	maxRows = 1 << 24
	// maxEntries bounds the coefficients that a file lists.
	maxEntries = 1 << 25
	// maxBytes bounds the text, after decompression.
	maxBytes = 1 << 30
	// maxLineBytes bounds one line.
	maxLineBytes = 1 << 26
	// maxExpansion bounds the ratio of text to compressed bytes, once the text passes 16 MiB.
	maxExpansion = 100
)

// format is one kind of file. Its write takes what restate makes of a problem with a linear objective.
type format struct {
	read    func(r io.Reader, name string) (*conic.Problem, error)
	restate func(*conic.Problem) *conic.Problem
	write   func(printer, *conic.Problem)
}

func formatOf(name string) (format, error) {
	switch filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz")) {
	case ".dat-s":
		return format{readSDPA, restateForSDPA, writeSDPA}, nil
	case ".cbf":
		return format{readCBF, restateForCBF, writeCBF}, nil
	}
	return format{}, fmt.Errorf("%s: unknown format; the name must end in .dat-s (sparse SDPA) or .cbf, "+
		"optionally followed by .gz", name)
}

// ReadFile reads the problem in a file whose name ends in .dat-s or .cbf, optionally followed
// by .gz. Compression is recognised by content. The problem has passed Validate, and errors in
// the text begin with "path:line:". Integer variables, cones that package conic lacks, and
// problems of over 2²² variables, 2²⁴ rows or 2²⁵ entries are refused.
//
// An SDPA file means: minimise c'x subject to Σ xᵢFᵢ − F₀ being positive semidefinite. From a
// CBF file, the variables are those of VAR and then those of PSDVAR, each matrix packed like
// a semidefinite cone.
func ReadFile(path string) (*conic.Problem, error) {
	f, err := formatOf(path)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return f.read(file, path)
}
