// Package matrixfile reads one finite real matrix from a CSV file, a MATLAB .mat file or Octave's text format.
package matrixfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Limits, which are checked before the memory is taken.
const (
	maxEntries  = 1_000_000
	maxCSVBytes = 32 << 20
	// maxVariableBytes bounds the variable that is read, once it is inflated.
	maxVariableBytes = 32 << 20
	maxVariables     = 10_000
	// maxNesting bounds how deep structs and cells are followed.
	maxNesting = 32
)

// Source says where a matrix is.
type Source struct {
	Path string
	// Variable chooses within a file from MATLAB or Octave, and may name a field, as in "sys.A".
	// Without it, the one named Key is read, or else the only one.
	Variable, Key string
	// Decimal is the decimal mark of a CSV file: "." or ",", or empty to tell it from the file.
	Decimal string
}

// Content is what a file holds.
type Content struct {
	Matrix matrix.Dense
	// Doubt is set if a CSV file may as well hold Column, with decimal commas. It is the error to
	// report unless the caller knows that only one of the two shapes fits.
	Doubt  error
	Column matrix.Dense
}

// ParseName reads text of the form "A.csv", "plant.mat" or "plant.mat:Ac".
// It returns false if the text does not name a file of a known kind.
func ParseName(text string) (Source, bool) {
	if i := strings.LastIndexByte(text, ':'); i >= 0 && extension(text[:i]) == ".mat" {
		return Source{Path: text[:i], Variable: strings.TrimSpace(text[i+1:])}, true
	}
	switch extension(text) {
	case ".mat", ".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".ods":
		// A matrix in MATLAB's notation may end in a comment that names a file.
		return Source{Path: text}, !strings.ContainsAny(text, "%\n")
	}
	return Source{}, false
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Read reads the file as a .mat file if its name ends so, and else as text. Errors omit the path.
func (s Source) Read() (Content, error) {
	isMAT := extension(s.Path) == ".mat"
	info, err := os.Stat(s.Path)
	switch {
	case err != nil:
		return Content{}, unreadable(err)
	case !info.Mode().IsRegular():
		return Content{}, errors.New("is not an ordinary file; give the path of a CSV or .mat file")
	case isMAT && s.Decimal != "":
		return Content{}, errors.New("is a .mat file, which has no decimal mark; remove the key decimal")
	case !isMAT && info.Size() > maxCSVBytes:
		return Content{}, fmt.Errorf("is larger than %d MiB, the limit for a CSV file; use a smaller model",
			maxCSVBytes>>20)
	}
	file, err := os.Open(s.Path)
	if err != nil {
		return Content{}, unreadable(err)
	}
	defer func() { _ = file.Close() }()
	content := io.NewSectionReader(file, 0, info.Size())
	if isMAT {
		m, err := readMAT(content, s.Variable, s.Key)
		return Content{Matrix: m}, err
	}
	data, err := io.ReadAll(content)
	if err != nil {
		return Content{}, unreadable(err)
	}
	return s.readText(data)
}

// readText reads Octave's text format where the file's headers call for it, and else CSV.
func (s Source) readText(data []byte) (Content, error) {
	all, err := listOctave(data)
	switch {
	case err != nil:
		return Content{}, err
	case len(all) == 0 && s.Variable != "":
		return Content{}, errors.New("is read as CSV, which has no variables; remove the key variable")
	case s.Variable == "" && isTable(all, s.Key):
		return readCSV(data, s.Decimal)
	}
	m, err := readOctave(all, s.Variable, s.Key)
	return Content{Matrix: m}, err
}

func unreadable(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("cannot be read: %w; give a path relative to the problem file", err)
}
