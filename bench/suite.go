package bench

import (
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

//go:embed suites/*.toml
var builtinSuites embed.FS

// suite is a checked description of what to run.
type suite struct {
	name     string
	settings settings
	sources  []source
	solver   backends.Config
	// chosen tells a list of backends that the user gave from that of all there are.
	chosen bool
}

// settings apply alike to every backend. Times are in seconds, and memory is in GiB.
type settings struct {
	Repeats     int     `toml:"repeats" json:"repeats"`
	Threads     int     `toml:"threads" json:"threads"`
	TimeLimit   float64 `toml:"time_limit" json:"time_limit"`
	MemoryLimit float64 `toml:"memory_limit" json:"memory_limit"`
	Shift       float64 `toml:"shift" json:"shift"`
	// Tolerance bounds the error in the objective of a problem that states no bound itself.
	Tolerance float64 `toml:"objective_tolerance" json:"objective_tolerance"`
}

var defaultSettings = settings{Repeats: 3, Threads: 1, TimeLimit: 60, MemoryLimit: 4, Shift: 1e-3, Tolerance: 1e-4}

func (s settings) check() error {
	within := func(key string, value, least, most float64) error {
		if value >= least && value <= most {
			return nil
		}
		return fmt.Errorf("%s is %g, but must be from %g to %g", key, value, least, most)
	}
	return cmp.Or(
		within("repeats", float64(s.Repeats), 1, 1e4), within("threads", float64(s.Threads), 1, 4096),
		within("time_limit", s.TimeLimit, 1e-6, 1e6), within("memory_limit", s.MemoryLimit, 0.25, 1e6),
		within("shift", s.Shift, 0, 1e6), within("objective_tolerance", s.Tolerance, 1e-16, 1),
	)
}

// suiteFile is the content of a suite's TOML file.
type suiteFile struct {
	Name string
	settings
	Solver map[string]any
	File   []fileEntry
	Folder []folderEntry
	Design []designEntry
	MPC    []mpcEntry
	Chain  []chainEntry
}

func loadSuite(name string, o Options) (*suite, error) {
	f, dir, err := readSuite(name)
	if err != nil {
		return nil, err
	}
	s := &suite{name: f.Name, settings: f.settings}
	s.settings.Repeats, s.settings.Threads = cmp.Or(o.Repeats, f.Repeats), cmp.Or(o.Threads, f.Threads)
	s.settings.TimeLimit, s.settings.MemoryLimit = cmp.Or(o.TimeLimit, f.TimeLimit),
		cmp.Or(o.MemoryLimit, f.MemoryLimit)
	if err := cmp.Or(s.settings.check(), s.configure(append(flatten("solver", f.Solver), o.Overrides...))); err != nil {
		return nil, fmt.Errorf("suite %s: %w", name, err)
	}
	s.sources, err = f.sources(dir)
	if err == nil {
		s.sources, err = matching(s.sources, o.Match)
	}
	if err != nil {
		return nil, fmt.Errorf("suite %s: %w", name, err)
	}
	return s, nil
}

// readSuite returns the suite that a name stands for, and the folder that its paths start from.
func readSuite(name string) (f suiteFile, dir string, err error) {
	f = suiteFile{Name: strings.TrimSuffix(filepath.Base(name), ".toml"), settings: defaultSettings}
	text, err := builtinSuites.ReadFile("suites/" + name + ".toml")
	if err != nil {
		info, err := os.Stat(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return f, "", fmt.Errorf("there is no suite %q; give design, mpc or chain, "+
				"or the path of a .toml file or a folder", name)
		case err != nil:
			return f, "", err
		case info.IsDir():
			f.Folder = []folderEntry{{Path: name}}
			return f, "", nil
		case isProblemFile(name):
			f.Folder = []folderEntry{{Path: filepath.Dir(name), only: filepath.Base(name)}}
			return f, "", nil
		}
		text, err = os.ReadFile(name)
		if err != nil {
			return f, "", err
		}
	}
	meta, err := toml.Decode(string(text), &f)
	if err != nil {
		return f, "", fmt.Errorf("%s: %w", name, err)
	}
	for _, key := range meta.Undecoded() {
		if key[0] != "solver" {
			return f, "", fmt.Errorf("%s: unknown key %s; docs/benchmarks.md lists the keys of a suite", name, key)
		}
	}
	return f, filepath.Dir(name), nil
}

func (f *suiteFile) sources(dir string) ([]source, error) {
	var all []source
	err := cmp.Or(collect(&all, "file", f.File, dir), collect(&all, "folder", f.Folder, dir),
		collect(&all, "design", f.Design, dir), collect(&all, "mpc", f.MPC, dir), collect(&all, "chain", f.Chain, dir))
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, errors.New("it has no problems; add a [[file]], [[folder]], [[design]], [[mpc]] or [[chain]]")
	}
	seen := map[string]bool{}
	for _, s := range all {
		if seen[s.name] {
			return nil, fmt.Errorf(
				"two sources are named %q; remove one, or give its entry a `name` (a `prefix` for a folder)", s.name)
		}
		seen[s.name] = true
	}
	return all, nil
}

// collect appends the sources of each entry in an array of tables.
func collect[E entry](all *[]source, table string, entries []E, dir string) error {
	for k, e := range entries {
		sources, err := e.sources(dir)
		if err != nil {
			return fmt.Errorf("%s %d: %w", table, k+1, err)
		}
		*all = append(*all, sources...)
	}
	return nil
}

// patterns selects names as path.Match does. An empty list selects all.
type patterns []string

func (p patterns) check() error {
	for _, pattern := range p {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("%w %q; use *, ? and [a-z] as in a shell", err, pattern)
		}
	}
	return nil
}

func (p patterns) fit(name string) bool {
	return len(p) == 0 || slices.ContainsFunc(p, func(pattern string) bool {
		fits, _ := path.Match(pattern, name) // check has seen the pattern.
		return fits
	})
}

func matching(sources []source, p patterns) ([]source, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	example := sources[0].name
	sources = slices.DeleteFunc(sources, func(s source) bool { return !p.fit(s.name) })
	if len(sources) == 0 {
		return nil, fmt.Errorf("no name fits %q; the names are like %q", []string(p), example)
	}
	return sources, nil
}

// flatten restates a TOML value as overrides, which package spec then checks.
func flatten(key string, value any) []string {
	table, isTable := value.(map[string]any)
	if !isTable {
		text, _ := toml.Marshal(map[string]any{"v": value}) // What was decoded can be encoded.
		return []string{key + strings.TrimPrefix(string(text), "v ")}
	}
	var overrides []string
	for _, name := range slices.Sorted(maps.Keys(table)) {
		overrides = append(overrides, flatten(key+"."+toml.Key{name}.String(), table[name])...)
	}
	return overrides
}

// configure sets the backends and their options.
func (s *suite) configure(overrides []string) error {
	stated, err := spec.ParseSolver(overrides...)
	if err != nil {
		return err
	}
	// The overrides choose the backends if the list that they start from makes no difference.
	all, _ := json.Marshal(backends.Names())
	s.solver, err = spec.ParseSolver(append([]string{"solver.backends=" + string(all)}, overrides...)...)
	if err != nil {
		return err
	}
	s.chosen = slices.Equal(stated.Backends, s.solver.Backends)
	for _, o := range append(slices.Collect(maps.Values(stated.Options)), stated.Defaults) {
		if o.TimeLimit != 0 || o.Threads != 0 {
			return errors.New("time_limit and threads are the same for all backends; " +
				"set them at the top of the suite, or with --time-limit and --threads")
		}
	}
	return nil
}

// fingerprint digests the settings, the options and every source's content, but no path.
func (s *suite) fingerprint() (string, error) {
	digest := sha256.New()
	fmt.Fprintf(digest, "%v %v %v\n", s.settings, s.solver.Defaults, s.solver.Options)
	for _, src := range s.sources {
		fmt.Fprintf(digest, "%q %q %v\n", src.name, src.recipe, src.optimum)
		if src.path == "" {
			continue
		}
		file, err := os.Open(src.path)
		if err != nil {
			return "", err
		}
		_, err = io.Copy(digest, file)
		if err := errors.Join(err, file.Close()); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%x", digest.Sum(nil)), nil
}
