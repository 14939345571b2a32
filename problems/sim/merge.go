package sim

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/iqcmpc/iqcmpc/model/shard"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const recordFormat = "iqcmpc-runs/1"

// record is the stored form of a batch.
type record struct {
	Format  string `json:"format"`
	Version string `json:"version"`
	// Fingerprint is the hash of the design with its overrides.
	Fingerprint string          `json:"fingerprint"`
	Command     string          `json:"command"`
	Seed        uint64          `json:"seed"`
	Runs        int             `json:"runs"`
	Shard       shard.Shard     `json:"shard"`
	Problem     json.RawMessage `json:"problem,omitempty"`
	Limits      []storedLimit   `json:"limits"`
	Robust      *tally          `json:"robust"`
	Nominal     *tally          `json:"nominal,omitempty"`
}

// storedLimit is a Limit with nil for an infinite end.
type storedLimit struct {
	Name   string   `json:"name"`
	Min    *float64 `json:"min"`
	Max    *float64 `json:"max"`
	Base   float64  `json:"base,omitempty"`
	Soft   bool     `json:"soft,omitempty"`
	Change *int     `json:"change_of,omitempty"`
}

func store(l Limit) storedLimit {
	end := func(v float64) *float64 {
		if math.IsInf(v, 0) {
			return nil
		}
		return &v
	}
	s := storedLimit{Name: l.Name, Min: end(l.Min), Max: end(l.Max), Base: l.Base, Soft: l.Soft}
	if l.Change {
		s.Change = &l.Constraint
	}
	return s
}

func (r *record) limits() []Limit {
	limits := make([]Limit, len(r.Limits))
	for i, s := range r.Limits {
		limits[i] = Limit{
			Name: s.Name, Constraint: *cmp.Or(s.Change, &i), Change: s.Change != nil, Soft: s.Soft,
			Min: *cmp.Or(s.Min, new(math.Inf(-1))), Max: *cmp.Or(s.Max, new(math.Inf(1))), Base: s.Base,
		}
	}
	return limits
}

func newRecord(d *mpc.Design, o BatchOptions, part shard.Shard) (*record, error) {
	content, err := d.Encode()
	if err != nil {
		return nil, err
	}
	r := &record{
		Format: recordFormat, Version: o.Version, Fingerprint: fmt.Sprintf("%x", sha256.Sum256(content)),
		Command: o.Command, Seed: o.Seed, Runs: o.Runs, Shard: part,
	}
	for _, l := range Limits(d.Problem()) {
		r.Limits = append(r.Limits, store(l))
	}
	r.Robust = newTally(len(r.Limits))
	if o.Nominal {
		r.Nominal = newTally(len(r.Limits))
	}
	r.Problem, err = json.Marshal(d.Problem())
	return r, err
}

func (r *record) add(robust, nominal *tally) {
	r.Robust.add(robust)
	if nominal != nil {
		r.Nominal.add(nominal)
	}
}

func (r *record) batch(p *spec.Problem) *Batch {
	b := &Batch{
		Options: BatchOptions{
			Runs: r.Runs, Seed: r.Seed, Shard: r.Shard.Index, Shards: r.Shard.Count, Nominal: r.Nominal != nil,
			Version: r.Version, Command: r.Command,
		},
		Problem: p, Robust: r.Robust.outcome(r.limits()), record: r,
	}
	if r.Nominal != nil {
		b.Nominal = r.Nominal.outcome(r.limits())
	}
	return b
}

// MarshalJSON returns the batch as RunBatch or Merge made it, in the form that Merge reads.
func (b *Batch) MarshalJSON() ([]byte, error) { return json.Marshal(b.record) }

// Merge joins the files of all shards of a batch, in any order. A file holds a Batch as JSON, by itself
// or under the key "merge". Apart from the times, the outcomes equal those of a batch without shards.
//
// It refuses shards that are missing or repeated, or that differ in their design or options.
func Merge(paths ...string) (*Batch, error) {
	parts, err := shard.Collect(paths, readRecord, (*record).difference)
	if err != nil {
		return nil, err
	}
	whole := parts[0]
	for _, part := range parts[1:] {
		whole.add(part.Robust, part.Nominal)
	}
	whole.Shard = shard.Shard{Index: 1, Count: 1}
	// The outcomes do not need the problem, which may use a type that another program registered.
	p := new(spec.Problem)
	if p.UnmarshalJSON(whole.Problem) != nil {
		p = nil
	}
	return whole.batch(p), nil
}

func readRecord(path string) (*record, shard.Shard, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, shard.Shard{}, err
	}
	var file struct {
		Merge json.RawMessage `json:"merge"`
	}
	if json.Unmarshal(data, &file) == nil && file.Merge != nil {
		data = file.Merge
	}
	r := new(record)
	err = json.Unmarshal(data, r)
	if err == nil {
		err = r.check()
	}
	if err != nil {
		return nil, r.Shard, fmt.Errorf("%s: not the whole JSON file of `simulate --runs N --shard I/N`: %w", path, err)
	}
	return r, r.Shard, nil
}

// check makes sure that the tallies are those of the record's shard and limits.
func (r *record) check() error {
	if r.Format != recordFormat {
		return fmt.Errorf("its format is %q, not %q", r.Format, recordFormat)
	}
	fits := func(t *tally) bool {
		return t != nil && t.Runs == r.Shard.Size(r.Runs) && len(t.Margins) == len(r.Limits) && t.Times != nil &&
			(t.Bands == nil || len(t.Bands) == len(r.Limits) && t.BandSteps > 0)
	}
	if !r.Shard.Valid() || r.Shard.Count > r.Runs || !fits(r.Robust) || r.Nominal != nil && !fits(r.Nominal) {
		return errors.New("its shard, runs and results do not fit together")
	}
	return nil
}

// difference names what keeps two records from being shards of one batch, if anything does.
func (r *record) difference(o *record) string {
	switch {
	case r.Runs != o.Runs:
		return fmt.Sprintf("--runs (%d and %d)", r.Runs, o.Runs)
	case r.Seed != o.Seed:
		return fmt.Sprintf("--seed (%d and %d)", r.Seed, o.Seed)
	case (r.Nominal == nil) != (o.Nominal == nil):
		return "--nominal"
	case r.Version != o.Version:
		return fmt.Sprintf("the version of iqcmpc (%s and %s)", r.Version, o.Version)
	case r.Fingerprint != o.Fingerprint || len(r.Limits) != len(o.Limits):
		return "their design, --set or --backend"
	}
	return ""
}
