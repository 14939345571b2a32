package spec

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// Limits on a problem, well above what can be solved.
const (
	maxFileBytes = 8 << 20
	// maxJSONBytes is larger, since JSON spells out the matrices that a file may omit.
	maxJSONBytes = 128 << 20
	// maxLength bounds the number of states and the length of every other signal.
	maxLength = 500
	// maxOrder bounds the states of a controller, an estimator or a simulated Δ.
	maxOrder       = 1000
	maxBlocks      = 500
	maxVertices    = 256
	maxConstraints = 1000
	maxChannels    = 100
	maxHorizon     = 10_000
	maxSteps       = 1_000_000
)

// arrays tells overrides how to find an entry in each array of tables.
var arrays = map[string]tree.Array{
	"constraint":          {NameKeys: []string{"name", "signal"}, Open: true},
	"output":              {NameKeys: []string{"name", "signal"}, Open: true},
	"simulation.setpoint": {},
	"plant.dead_time":     {},
	"plant.vertex":        {},
	"channel":             {NameKeys: []string{"name"}},
	"uncertainty":         {NameKeys: []string{"at", "type"}},
	"simulation.delta":    {Slots: maxBlocks},
}

// Load reads and checks the problem file at path, after applying the overrides in order.
//
// An override has the form table.key=value, where the value is TOML or else a bare string.
// An entry of an array is chosen by its number from 1 or by its name, as in
// "uncertainty.1.bound=0.1" and "constraint.position.max=2". Missing tables are created.
func Load(path string, overrides ...string) (*Problem, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, &Error{
			File: path, Message: fmt.Sprintf("cannot be read: %v; give the path of a TOML problem file", reasonOf(err)),
			cause: err,
		}
	}
	return Parse(path, data, overrides...)
}

// reasonOf returns a failure to read a file, without the file's path.
func reasonOf(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}

// readFile returns a file's content, or enough of it to show that it is too large.
func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	return data, errors.Join(err, file.Close())
}

// Parse is Load for a file that is already in memory. The name appears in errors, and without
// its folder and extension it names a problem that does not name itself. The files of
// matrices and text blocks are read from that folder; with an empty name, none are.
func Parse(name string, data []byte, overrides ...string) (*Problem, error) {
	if len(data) > maxFileBytes {
		return nil, &Error{
			File: name, Message: fmt.Sprintf("is larger than %d MiB, the limit for a problem file; use a smaller model",
				maxFileBytes>>20),
		}
	}
	return decode(tree.FromTOML(string(data)), name, overrides)
}

// With returns a checked copy of p that shares nothing with it, with overrides applied as by
// Load. Without overrides it checks a Problem that was built or changed in Go, where an empty
// matrix or list stands for an omitted key.
func (p *Problem) With(overrides ...string) (*Problem, error) {
	root, err := p.encode()
	if err != nil {
		return nil, err
	}
	return decode(tree.New(root), "", overrides)
}

// ParseSolver returns the solver configuration that overrides of the form solver.key=value
// give by themselves, for commands that have no problem file.
func ParseSolver(overrides ...string) (backends.Config, error) {
	doc := tree.New(map[string]any{})
	if err := override(doc, "", overrides); err != nil {
		return backends.Config{}, err
	}
	for _, key := range doc.Root().Respell("solver") {
		doc.Root().Key(key).
			Failf("there is no problem file here; only keys of solver can be set, as in solver.tolerance=1e-9")
	}
	config := readSolver(doc.Root().Key("solver"))
	if err := mistakesOf(doc, ""); err != nil {
		return backends.Config{}, err
	}
	return config, nil
}

// override applies the overrides to a document, unless it failed to parse.
func override(doc *tree.Document, file string, overrides []string) error {
	if err := mistakesOf(doc, file); err != nil {
		return err
	}
	for _, o := range overrides {
		doc.Set(o, arrays)
	}
	return mistakesOf(doc, file)
}

// decode is the one way from TOML, JSON and Go values to a checked Problem.
func decode(doc *tree.Document, file string, overrides []string) (*Problem, error) {
	if err := override(doc, file, overrides); err != nil {
		return nil, err
	}
	r := reader{Problem: &Problem{}}
	if file != "" {
		r.folder = filepath.Dir(file)
		doc.AllowFiles(r.folder)
		base := filepath.Base(file)
		r.Name = strings.ToValidUTF8(strings.TrimSuffix(base, filepath.Ext(base)), "_")
	}
	doc.AllowFormulas(r.readFormulas)
	r.read(doc.Root())
	if err := mistakesOf(doc, file); err != nil {
		return nil, err
	}
	return r.Problem, nil
}
