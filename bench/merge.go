package bench

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
)

// shard is one of Count shares of a suite. It takes every Count-th source, with all backends,
// so that those are compared on one machine.
type shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

func (s shard) valid() bool           { return s.Index >= 1 && s.Index <= s.Count }
func (s shard) holds(source int) bool { return source%s.Count == s.Index-1 }
func (s shard) String() string        { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Merge joins the JSON files of all shards of a run, in any order, into the results of the whole.
// It refuses shards that are missing or repeated, or that differ in their suite, problems,
// settings, solvers or versions. The file of a whole run is its only shard.
func Merge(paths ...string) (*Results, error) {
	if len(paths) == 0 {
		return nil, errors.New("there is nothing to merge; give the JSON file of every shard")
	}
	var first document
	parts, from := map[int]document{}, map[int]string{}
	for k, path := range paths {
		d, err := readDocument(path)
		if err != nil {
			return nil, err
		}
		if k == 0 {
			first = d
		}
		if what := d.difference(&first); what != "" {
			return nil, fmt.Errorf("%s and %s differ in %s; merge only the shards of one run", paths[0], path, what)
		}
		if other, repeated := from[d.Shard.Index]; repeated {
			return nil, fmt.Errorf("shard %v is repeated, in %s and %s; give each once", d.Shard, other, path)
		}
		parts[d.Shard.Index], from[d.Shard.Index] = d, path
	}
	whole := first
	whole.Shard, whole.Machines, whole.Records = shard{1, 1}, nil, []record{}
	for k, index := range append(slices.Sorted(maps.Keys(parts)), 0) {
		if index != k+1 && k < first.Shard.Count {
			missing := shard{k + 1, first.Shard.Count}
			return nil, fmt.Errorf("shard %v is missing, with %d of %d given; run it with --shard %v", missing, len(parts), missing.Count, missing)
		}
		d := parts[index]
		whole.Date, whole.Records = max(whole.Date, d.Date), append(whole.Records, d.Records...)
		for _, m := range d.Machines {
			if !slices.Contains(whole.Machines, m) {
				whole.Machines = append(whole.Machines, m)
			}
		}
	}
	slices.SortStableFunc(whole.Records, func(a, b record) int { return cmp.Compare(a.Source, b.Source) })
	return newResults(whole), nil
}

func readDocument(path string) (d document, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return d, err
	}
	if err = json.Unmarshal(data, &d); err == nil {
		err = d.check()
	}
	if err != nil {
		return d, fmt.Errorf("%s: not the whole JSON file of a benchmark run: %w", path, err)
	}
	return d, nil
}

// check makes sure that the records are those of the document's shard and solvers.
func (d *document) check() error {
	if d.Format != formatName {
		return fmt.Errorf("its format is %q, not %q", d.Format, formatName)
	}
	if !d.Shard.valid() || d.Sources < 1 || len(d.Solvers) == 0 || len(d.Records)%len(d.Solvers) != 0 {
		return errors.New("its shard, sources, solvers and records do not fit together")
	}
	sources, names := map[int]bool{}, map[string]bool{}
	for records := range d.problems {
		name, source := records[0].Problem, records[0].Source
		if source < 0 || source >= d.Sources || !d.Shard.holds(source) || names[name] {
			return fmt.Errorf("problem %q is repeated, or is not in shard %v", name, d.Shard)
		}
		sources[source], names[name] = true, true
		for i, r := range records {
			if r.Problem != name || r.Source != source || r.Backend != d.Solvers[i].Name || r.Outcome == solved && !(r.Seconds >= 0) {
				return fmt.Errorf("problem %q lacks a result for %q", name, d.Solvers[i].Name)
			}
		}
	}
	want := d.Sources / d.Shard.Count
	if d.Shard.Index <= d.Sources%d.Shard.Count {
		want++
	}
	if len(sources) != want {
		return fmt.Errorf("it has results for %d of its %d sources", len(sources), want)
	}
	return d.Settings.check()
}

// difference names what keeps two documents from being shards of one run, if anything does.
func (d *document) difference(other *document) string {
	switch {
	case d.Shard.Count != other.Shard.Count:
		return fmt.Sprintf("the number of shards (%d and %d)", other.Shard.Count, d.Shard.Count)
	case d.Settings != other.Settings:
		return fmt.Sprintf("their settings (%+v and %+v)", other.Settings, d.Settings)
	case !slices.Equal(d.Solvers, other.Solvers):
		return fmt.Sprintf("their solvers (%s; and %s)", other.describeSolvers(), d.describeSolvers())
	case d.Version != other.Version:
		return fmt.Sprintf("the version of iqcmpc (%s and %s)", other.Version, d.Version)
	case d.Fingerprint != other.Fingerprint || d.Sources != other.Sources:
		return "their problems, optima or solver options"
	}
	return ""
}
