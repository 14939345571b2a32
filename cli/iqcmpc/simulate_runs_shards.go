package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const batchFormat = "iqcmpc-runs/1"

// shard is one of Count shares of the work. It takes every Count-th piece, starting at Index.
type shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

func parseShard(text string) (s shard, err error) {
	if _, err := fmt.Sscanf(text+"\n", "%d/%d\n", &s.Index, &s.Count); err != nil || !s.valid() {
		return s, fmt.Errorf("--shard is %q, but must be I/N with I from 1 to N, as in 2/8", text)
	}
	return s, nil
}

func (s shard) valid() bool         { return s.Index >= 1 && s.Index <= s.Count }
func (s shard) size(pieces int) int { return (pieces-s.Index)/s.Count + 1 }
func (s shard) file() string        { return fmt.Sprintf("shard-%d-of-%d.json", s.Index, s.Count) }
func (s shard) String() string      { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// batch is a shard of sampled runs, with all that merging and reporting need.
type batch struct {
	Format  string `json:"format"`
	Version string `json:"version"`
	// Fingerprint is the hash of the design with its overrides.
	Fingerprint string `json:"fingerprint"`
	// Command selects the design, the overrides and the seed.
	Command string   `json:"command"`
	Seed    uint64   `json:"seed"`
	Runs    int      `json:"runs"`
	Shard   shard    `json:"shard"`
	Limits  []limits `json:"limits"`
	Robust  *tally   `json:"robust"`
	Nominal *tally   `json:"nominal,omitempty"`
}

// limits is a constraint's range. An end that it does not have is nil.
type limits struct {
	Name string   `json:"name"`
	Min  *float64 `json:"min"`
	Max  *float64 `json:"max"`
}

func limitsOf(p *spec.Problem) []limits {
	end := func(v float64) *float64 {
		if math.IsInf(v, 0) {
			return nil
		}
		return &v
	}
	var all []limits
	for _, c := range p.Constraints {
		all = append(all, limits{c.Name, end(c.Min), end(c.Max)})
	}
	return all
}

func (s *sampling) newBatch(d *mpc.Design, path string, part shard) (*batch, error) {
	content, err := d.Encode()
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	command := fmt.Sprintf("iqcmpc simulate %s --seed %d", shellWord(path), s.seed)
	for _, set := range s.sets {
		command += " --set " + shellWord(set)
	}
	if s.backend != "" {
		command += " --backend " + shellWord(s.backend)
	}
	b := &batch{
		Format: batchFormat, Version: programVersion(), Fingerprint: fmt.Sprintf("%x", sha256.Sum256(content)),
		Command: command, Seed: s.seed, Runs: s.runs, Shard: part, Limits: limitsOf(d.Problem()),
	}
	if b.Robust = newTally(len(b.Limits)); s.nominal {
		b.Nominal = newTally(len(b.Limits))
	}
	return b, nil
}

var plainWord = regexp.MustCompile(`^[\w./:=,+-]+$`)

// shellWord quotes a word for a POSIX shell, if it needs that.
func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func (b *batch) add(robust, nominal *tally) {
	if b.Robust.add(robust); nominal != nil {
		b.Nominal.add(nominal)
	}
}

func (a *app) mergeCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use: "merge SHARD...", Short: "Join the JSON files of all shards of sampled runs", Args: cobra.MinimumNArgs(1),
		Example: "  iqcmpc simulate merge runs/shard-*.json",
		RunE: a.action(func(_ context.Context, paths []string) (report, error) {
			return a.deliverRuns(dir, "runs.json", paths[0], func() (*runsReport, error) { return mergeRuns(paths) })
		}),
	}
	cmd.Flags().StringVarP(&dir, "output", "o", "", "write runs.json into `DIR`")
	return cmd
}

// deliverRuns checks the destination, gets the results, and writes them if there is a folder for them.
func (a *app) deliverRuns(dir, name, input string, get func() (*runsReport, error)) (report, error) {
	file := filepath.Join(dir, name)
	if dir != "" {
		if _, err := outfile.MakeDir(dir); err != nil { // It stays after a failure, since other shards may share it.
			return nil, err
		}
		if err := outfile.Check(file, input); err != nil {
			return nil, err
		}
	}
	r, err := get()
	if err != nil {
		return nil, err
	}
	for _, warning := range r.Warnings {
		fmt.Fprintf(a.stderr, "warning: %s\n", warning)
	}
	if dir != "" {
		var data []byte
		if data, err = encode(r, nil); err == nil {
			err = outfile.Write(file, data)
		}
	}
	return r, cmp.Or(err, r.failure())
}

// mergeRuns joins the files of all shards, in any order.
func mergeRuns(paths []string) (*runsReport, error) {
	var whole *batch
	from := map[int]string{}
	for _, path := range paths {
		b, err := readBatch(path)
		if err != nil {
			return nil, err
		}
		whole = cmp.Or(whole, b)
		if what := whole.difference(b); what != "" {
			return nil, fmt.Errorf("%s and %s differ in %s; merge only the shards of one simulation", paths[0], path, what)
		}
		if other, repeated := from[b.Shard.Index]; repeated {
			return nil, fmt.Errorf("shard %v is repeated, in %s and %s; give each once", b.Shard, other, path)
		}
		if from[b.Shard.Index] = path; b != whole {
			whole.add(b.Robust, b.Nominal)
		}
		if b.Shard.Index == 1 { // Shards may know the design by different paths.
			whole.Command = b.Command
		}
	}
	for part := (shard{1, whole.Shard.Count}); part.valid(); part.Index++ {
		if _, given := from[part.Index]; !given {
			return nil, fmt.Errorf("shard %v is missing, with %d of %d given; run it with --shard %[1]v", part, len(from), part.Count)
		}
	}
	return newRunsReport(whole, false), nil
}

func readBatch(path string) (*batch, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var file struct {
		Batch batch `json:"merge"`
	}
	if err = json.Unmarshal(data, &file); err == nil {
		err = file.Batch.check()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: not the whole JSON file of `simulate --runs N --shard I/N`: %w", path, err)
	}
	return &file.Batch, nil
}

// check makes sure that the tallies are those of the batch's shard and limits.
func (b *batch) check() error {
	if b.Format != batchFormat {
		return fmt.Errorf("its format is %q, not %q", b.Format, batchFormat)
	}
	fits := func(t *tally) bool {
		return t != nil && t.Runs == b.Shard.size(b.Runs) && len(t.Margins) == len(b.Limits) && t.Times != nil
	}
	if !b.Shard.valid() || b.Shard.Count > b.Runs || !fits(b.Robust) || b.Nominal != nil && !fits(b.Nominal) {
		return errors.New("its shard, runs and results do not fit together")
	}
	return nil
}

// difference names what keeps two batches from being shards of one simulation, if anything does.
func (b *batch) difference(o *batch) string {
	switch {
	case b.Shard.Count != o.Shard.Count:
		return fmt.Sprintf("the number of shards (%d and %d)", b.Shard.Count, o.Shard.Count)
	case b.Runs != o.Runs:
		return fmt.Sprintf("--runs (%d and %d)", b.Runs, o.Runs)
	case b.Seed != o.Seed:
		return fmt.Sprintf("--seed (%d and %d)", b.Seed, o.Seed)
	case (b.Nominal == nil) != (o.Nominal == nil):
		return "--nominal"
	case b.Version != o.Version:
		return fmt.Sprintf("the version of iqcmpc (%s and %s)", b.Version, o.Version)
	case b.Fingerprint != o.Fingerprint || len(b.Limits) != len(o.Limits):
		return "their design, --set or --backend"
	}
	return ""
}
