package bench

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/shard"
)

// Results holds the measurements of a run or of one of its shards.
type Results struct {
	doc document
	// designs takes the place of doc for a suite of control problems.
	designs *designResults
}

// MarshalJSON returns the object that docs/benchmarks.md describes, and Merge reads.
func (r *Results) MarshalJSON() ([]byte, error) {
	if r.designs != nil {
		return r.designs.MarshalJSON()
	}
	return json.Marshal(r.doc)
}

const formatName = "iqcmpc-bench/1"

// document is the JSON form of the results.
type document struct {
	Format      string      `json:"format"`
	Suite       string      `json:"suite"`
	Fingerprint string      `json:"fingerprint"`
	Shard       shard.Shard `json:"shard"`
	Sources     int         `json:"sources"`
	Settings    settings    `json:"settings"`
	Date        string      `json:"date"`
	Version     string      `json:"version"`
	Machines    []machine   `json:"machines"`
	Solvers     []solver    `json:"solvers"`
	Skipped     []skip      `json:"skipped"`
	Summary     []summary   `json:"summary"`
	// Records has, for each problem in turn, a record for each of Solvers.
	Records []record `json:"records"`
}

type solver struct {
	Name    string `json:"backend"`
	Version string `json:"version"`
	Options string `json:"options"`
}

type skip struct {
	Name   string `json:"backend"`
	Reason string `json:"reason"`
}

type machine struct {
	CPU    string  `json:"cpu"`
	Cores  int     `json:"logical_cores"`
	Memory float64 `json:"memory_gib"`
	System string  `json:"system"`
	Go     string  `json:"go"`
	// BLASKernel is the value of OPENBLAS_CORETYPE, which can slow the external solvers down.
	BLASKernel string `json:"openblas_coretype,omitempty"`
}

func thisMachine() machine {
	cpu, size := hardware()
	return machine{
		cmp.Or(cpu, "unknown processor"), runtime.NumCPU(), math.Round(float64(size) / (1 << 30)),
		runtime.GOOS + "/" + runtime.GOARCH, runtime.Version(), os.Getenv("OPENBLAS_CORETYPE"),
	}
}

// programVersion returns the version of the main module, which names the commit of a build from a checkout.
func programVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func describeOptions(o driver.Options) string {
	var parts []string
	if o.Tolerance != 0 {
		parts = append(parts, fmt.Sprint("tolerance=", o.Tolerance))
	}
	if o.MaxIterations != 0 {
		parts = append(parts, fmt.Sprint("max_iterations=", o.MaxIterations))
	}
	for _, key := range slices.Sorted(maps.Keys(o.Native)) {
		parts = append(parts, fmt.Sprintf("%s=%v", key, o.Native[key]))
	}
	return strings.Join(parts, " ")
}

// summary is one backend's result over all problems.
type summary struct {
	Backend  string `json:"backend"`
	Problems int    `json:"problems"`
	Solved   int    `json:"solved"`
	// Inaccurate counts those of the solved problems that have this status.
	Inaccurate int `json:"inaccurate"`
	Wrong      int `json:"wrong"`
	// Mean is the shifted geometric mean of the times, with the time limit for each failure.
	Mean     figure `json:"mean_seconds"`
	Relative figure `json:"relative"`
}

// newResults adds the summary to a document.
func newResults(d document) *Results {
	d.Summary = make([]summary, len(d.Solvers))
	least := figure(math.Inf(1))
	for i, solver := range d.Solvers {
		s, logs := summary{Backend: solver.Name}, 0.0
		for records := range d.problems {
			r, charge := records[i], d.Settings.TimeLimit
			s.Problems++
			switch r.Outcome {
			case solved:
				s.Solved++
				charge = r.time()
				if r.Status == conic.Inaccurate.String() {
					s.Inaccurate++
				}
			case wrong:
				s.Wrong++
			}
			logs += math.Log(charge + d.Settings.Shift)
		}
		s.Mean = figure(math.Exp(logs/float64(s.Problems)) - d.Settings.Shift)
		d.Summary[i], least = s, min(least, s.Mean)
	}
	for i := range d.Summary {
		d.Summary[i].Relative = d.Summary[i].Mean / least
	}
	return &Results{doc: d}
}

// problems yields the records of each problem.
func (d *document) problems(yield func([]record) bool) {
	slices.Chunk(d.Records, len(d.Solvers))(yield)
}

// time returns the seconds of a solved problem, kept above zero where the clock is coarse.
func (r *record) time() float64 { return max(float64(r.Seconds), 1e-9) }

// figure is a number that may be unknown: NaN in Go, and null in JSON.
type figure float64

func (f figure) known() bool { return !math.IsNaN(float64(f)) && !math.IsInf(float64(f), 0) }

// raise returns the larger of two figures, or the one that is known.
func (f figure) raise(g figure) figure {
	if !f.known() || g > f {
		return g
	}
	return f
}

func (f figure) MarshalJSON() ([]byte, error) {
	if !f.known() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(f))
}

func (f *figure) UnmarshalJSON(data []byte) error {
	*f = figure(math.NaN()) // A null leaves this in place.
	return json.Unmarshal(data, (*float64)(f))
}
