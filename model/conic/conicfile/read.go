// Package conicfile reads conic problems in the sparse SDPA format and the Conic Benchmark
// Format (CBF). Input may be compressed with gzip. Every problem returned has passed Validate,
// and errors in the text begin with "name:line:".
package conicfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Limits on the input. Declared sizes are checked before anything of that size is allocated.
const (
	// MaxVariables bounds the scalar variables, counting each matrix variable's triangle.
	MaxVariables = 1 << 22
	// MaxRows bounds the constraint rows, counting each semidefinite cone's triangle.
	MaxRows = 1 << 24
	// MaxEntries bounds the coefficients that a file lists.
	MaxEntries = 1 << 25
	// MaxBytes bounds the text, after decompression.
	MaxBytes = 1 << 30
	// MaxLineBytes bounds one line.
	MaxLineBytes = 1 << 26
	// MaxExpansion bounds the ratio of text to compressed bytes, once the text passes 16 MiB.
	MaxExpansion = 100
)

// ReadFile reads the problem in a file whose name ends in .dat-s (see ReadSDPA) or .cbf
// (see ReadCBF), optionally followed by .gz. Compression is recognised by content.
func ReadFile(path string) (*conic.Problem, error) {
	read := ReadSDPA
	switch filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")) {
	case ".dat-s":
	case ".cbf":
		read = ReadCBF
	default:
		return nil, fmt.Errorf("%s: unknown format; the name must end in .dat-s (sparse SDPA) or .cbf, optionally followed by .gz", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return read(file, path)
}
