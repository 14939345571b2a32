package tree

import (
	"path/filepath"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/matrixfile"
)

// Limits on all the matrices that one document takes from files.
const (
	maxFileMatrices = 1000
	maxFileEntries  = 4_000_000
)

// files is a document's access to the matrices in other files.
type files struct {
	// folder is empty if no file may be read.
	folder            string
	matrices, entries int
}

// AllowFiles lets matrices name files, relative to the folder. Without it, none is ever opened.
func (d *Document) AllowFiles(folder string) { d.files.folder = folder }

// Locate returns the path of a file that a document in the folder names, with either kind of slash.
func Locate(folder, name string) string {
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(folder, path)
}

// source returns the file that n names, and whether it is meant to name one.
// The path is empty after a mistake.
func (n Node) source() (source matrixfile.Source, named bool) {
	switch v := n.value.(type) {
	case string:
		return matrixfile.ParseName(strings.TrimSpace(v))
	case map[string]any:
		if !n.Attempt(func() {
			n.Table("file", "variable", "decimal")
			source.Path, _ = n.Key("file").
				Require(`a table in place of a matrix names a file, as in {file = "plant.mat", variable = "A"}`).Name()
			source.Variable, _ = n.Key("variable").Name()
			decimal := n.Key("decimal")
			source.Decimal, named = decimal.Text()
			if named && source.Decimal != "." && source.Decimal != "," {
				decimal.expected(`"." or ","`)
			}
		}) {
			source.Path = ""
		}
		return source, true
	}
	return source, false
}

// fromFile reads the matrix that n names. Fits is as in MatrixFor.
func (n Node) fromFile(source matrixfile.Source, fits func(rows, cols int) bool) (matrix.Dense, bool) {
	f := &n.doc.files
	if source.Path == "" {
		return matrix.Dense{}, false
	}
	if f.folder == "" {
		n.Failf("names the file %s, which cannot be read from here: a design file, like any problem that is already "+
			"loaded, holds the numbers and reads no other file; change the problem file and load it again",
			Quote(source.Path))
		return matrix.Dense{}, false
	}
	source.Path, source.Key = Locate(f.folder, source.Path), n.key
	var content matrixfile.Content
	f.matrices++
	if f.matrices <= maxFileMatrices && f.entries <= maxFileEntries {
		var err error
		content, err = source.Read()
		if err != nil {
			n.Failf("%s: %v", source.Path, err)
			return matrix.Dense{}, false
		}
	}
	m := content.Matrix
	f.entries += len(m.Data())
	if f.matrices > maxFileMatrices || f.entries > maxFileEntries {
		n.Failf("a problem may take at most %d matrices and %d entries from files; use a smaller model",
			maxFileMatrices, maxFileEntries)
		return matrix.Dense{}, false
	}
	if content.Doubt != nil && fits(content.Column.Dims()) {
		if fits(m.Dims()) {
			n.Failf("%s: %v", source.Path, content.Doubt)
			return matrix.Dense{}, false
		}
		m = content.Column
	}
	return m, true
}
