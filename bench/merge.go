package bench

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/shard"
)

// Merge joins the JSON files of all shards of a run, in any order, into the results of the whole.
// It refuses shards that are missing or repeated, or that differ in their suite, problems,
// settings, solvers or versions. The file of a whole run is its only shard.
func Merge(paths ...string) (*Results, error) {
	parts, err := shard.Collect(paths, readDocument, func(first, other *document) string {
		return other.difference(first)
	})
	if err != nil {
		return nil, err
	}
	whole := *parts[0]
	whole.Shard, whole.Machines, whole.Records = shard.Shard{Index: 1, Count: 1}, nil, []record{}
	for _, d := range parts {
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

func readDocument(path string) (*document, shard.Shard, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, shard.Shard{}, err
	}
	d := new(document)
	err = json.Unmarshal(data, d)
	if err == nil {
		err = d.check()
	}
	if err != nil {
		return nil, d.Shard, fmt.Errorf("%s: not the whole JSON file of a benchmark run: %w", path, err)
	}
	return d, d.Shard, nil
}

// check makes sure that the records are those of the document's shard and solvers.
func (d *document) check() error {
	if d.Format != formatName {
		return fmt.Errorf("its format is %q, not %q", d.Format, formatName)
	}
	if !d.Shard.Valid() || d.Sources < 1 || len(d.Solvers) == 0 || len(d.Records)%len(d.Solvers) != 0 {
		return errors.New("its shard, sources, solvers and records do not fit together")
	}
	sources, names := map[int]bool{}, map[string]bool{}
	for records := range d.problems {
		name, source := records[0].Problem, records[0].Source
		if source < 0 || source >= d.Sources || !d.Shard.Holds(source+1) || names[name] {
			return fmt.Errorf("problem %q is repeated, or is not in shard %v", name, d.Shard)
		}
		sources[source], names[name] = true, true
		for i, r := range records {
			if r.Problem != name || r.Source != source || r.Backend != d.Solvers[i].Name ||
				r.Outcome == solved && !(r.Seconds >= 0) {
				return fmt.Errorf("problem %q lacks a result for %q", name, d.Solvers[i].Name)
			}
		}
	}
	want := d.Shard.Size(d.Sources)
	if len(sources) != want {
		return fmt.Errorf("it has results for %d of its %d sources", len(sources), want)
	}
	return d.Settings.check()
}

// difference names what keeps two documents from being shards of one run, if anything does.
func (d *document) difference(other *document) string {
	switch {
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
