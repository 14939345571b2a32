package bench

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
)

// entry is a table of a suite file. Its paths start from dir.
type entry interface {
	sources(dir string) ([]source, error)
}

// source is what a shard takes or leaves whole: a file, or a design with its programs.
type source struct {
	name string
	// path is that of a problem file. Other sources have a recipe, which determines their problems.
	path, recipe string
	optimum      *optimum
	generate     func(ctx context.Context, emit emitter) error
}

// emitter takes one problem, or the steps of a controller, which differ only in their numbers.
type emitter func(name string, steps bool, problems ...*conic.Problem) error

// optimum is a problem's known answer. A zero tolerance stands for the suite's.
type optimum struct {
	status               conic.Status
	objective, tolerance float64
}

func newOptimum(status string, objective *float64, tolerance float64) (*optimum, error) {
	statuses := []conic.Status{conic.Optimal, conic.Infeasible, conic.Unbounded}
	k := slices.IndexFunc(statuses, func(s conic.Status) bool { return s.String() == status })
	switch {
	case k < 0:
		return nil, fmt.Errorf("the status is %q; use optimal, infeasible or unbounded", status)
	case !(tolerance >= 0 && tolerance <= 1):
		return nil, fmt.Errorf("the tolerance is %g, but is relative and must be from 0 to 1", tolerance)
	case (statuses[k] == conic.Optimal) != (objective != nil):
		return nil, errors.New("give an objective if the status is optimal, and only then")
	case objective == nil:
		return &optimum{status: statuses[k]}, nil
	case math.IsNaN(*objective) || math.IsInf(*objective, 0):
		return nil, fmt.Errorf("the objective is %g, but must be finite", *objective)
	}
	return &optimum{conic.Optimal, *objective, tolerance}, nil
}

type fileEntry struct {
	Name, Path, Status string
	Objective          *float64
	Tolerance          float64
}

func (e fileEntry) sources(dir string) ([]source, error) {
	if !isProblemFile(e.Path) {
		return nil, fmt.Errorf("path is %q, but must name a .dat-s or .cbf file, gzipped or not", e.Path)
	}
	s := fileSource(cmp.Or(e.Name, filepath.Base(e.Path)), resolve(dir, e.Path))
	_, err := os.Stat(s.path)
	if err == nil && (e.Status != "" || e.Objective != nil || e.Tolerance != 0) {
		s.optimum, err = newOptimum(cmp.Or(e.Status, conic.Optimal.String()), e.Objective, e.Tolerance)
	}
	return []source{s}, err
}

func fileSource(name, path string) source {
	return source{name: name, path: path, generate: func(_ context.Context, emit emitter) error {
		p, err := conicfile.ReadFile(path)
		if err != nil {
			return err
		}
		return emit(name, false, p)
	}}
}

type folderEntry struct {
	// Prefix is put before the name of each file.
	Prefix, Path string
	Match        patterns
	// only is the name of the one file to take, if it is not empty.
	only string
}

func (e folderEntry) sources(dir string) ([]source, error) {
	if e.Path == "" {
		return nil, errors.New("path is missing; give that of a folder")
	}
	dir = resolve(dir, e.Path)
	files, err := os.ReadDir(dir)
	if err := cmp.Or(err, e.Match.check()); err != nil {
		return nil, err
	}
	optima, err := readOptima(dir)
	if err != nil {
		return nil, err
	}
	var sources []source
	for _, file := range files {
		name := file.Name()
		if !file.IsDir() && isProblemFile(name) && e.Match.fit(name) && cmp.Or(e.only, name) == name {
			s := fileSource(e.Prefix+name, filepath.Join(dir, name))
			s.optimum = optima[name]
			sources = append(sources, s)
		}
	}
	if len(sources) == 0 {
		return nil, fmt.Errorf("%s has no .dat-s or .cbf file to take; subfolders are not searched", dir)
	}
	return sources, nil
}

// readOptima returns the answers in a folder's optima.csv by file name, and none if there is no such file.
func readOptima(dir string) (map[string]*optimum, error) {
	const header = "file,status,objective,relative_tolerance"
	path := filepath.Join(dir, "optima.csv")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	table := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff"))))
	table.TrimLeadingSpace = true
	if row, _ := table.Read(); !slices.Equal(row, strings.Split(header, ",")) {
		return nil, fmt.Errorf("%s:1: the header must be %s", path, header)
	}
	optima := map[string]*optimum{}
	for {
		row, err := table.Read()
		if errors.Is(err, io.EOF) {
			return optima, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		name := row[0]
		if _, missing := os.Stat(filepath.Join(dir, name)); missing != nil || filepath.Base(name) != name {
			err = fmt.Errorf("the folder has no file %q; correct or remove the line", name)
		} else if optima[name] != nil {
			err = fmt.Errorf("%q is listed twice", name)
		} else {
			optima[name], err = parseOptimum(row[1], row[2], row[3])
		}
		if err != nil {
			line, _ := table.FieldPos(0)
			return nil, fmt.Errorf("%s:%d: %w", path, line, err)
		}
	}
}

func parseOptimum(status, objective, tolerance string) (*optimum, error) {
	var numbers [2]float64
	for k, text := range []string{objective, tolerance} {
		var err error
		numbers[k], err = strconv.ParseFloat(cmp.Or(strings.TrimSpace(text), "0"), 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a number", text)
		}
	}
	if objective == "" {
		return newOptimum(status, nil, numbers[1])
	}
	return newOptimum(status, &numbers[0], numbers[1])
}

func isProblemFile(name string) bool {
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
	return extension == ".dat-s" || extension == ".cbf"
}

func resolve(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}
