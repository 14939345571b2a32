package sim

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

func TestShardsMergeIntoTheBatchOfTheirRuns(t *testing.T) {
	p := parse(t, "uncertainty.1.bound=0.1", "initial.estimate=[1]", "simulation.steps=250")
	d, err := design.Run(t.Context(), p, design.Options{})
	testkit.Check(t, err)
	o := BatchOptions{Runs: 3, Seed: 5}
	whole, err := RunBatch(t.Context(), d, o)
	testkit.Check(t, err)

	cost, last := 0.0, Band{math.Inf(1), math.Inf(-1)}
	for run := 1; run <= o.Runs; run++ {
		scenario, err := SampleRun(p, o.Seed, run)
		testkit.Check(t, err)
		r, err := Run(t.Context(), d, scenario)
		testkit.Check(t, err)
		cost += r.Cost / float64(o.Runs)
		for _, s := range r.Steps[248:] {
			last = Band{min(last[0], s.Value[0]), max(last[1], s.Value[0])}
		}
	}
	testkit.Near(t, "the mean cost", whole.Robust.MeanCost, cost, 1e-12)
	bands := whole.Robust.Limits[0].Bands
	if whole.Robust.BandSteps != 2 || len(bands) != 125 || bands[124] != last {
		t.Errorf("bands of %d steps %v, want the last to be %v", whole.Robust.BandSteps, bands, last)
	}

	var paths []string
	for _, index := range []int{2, 1} {
		o.Shard, o.Shards = index, 2
		part, err := RunBatch(t.Context(), d, o)
		testkit.Check(t, err)
		data, err := json.Marshal(part)
		testkit.Check(t, err)
		path := filepath.Join(t.TempDir(), fmt.Sprint(index))
		testkit.Check(t, os.WriteFile(path, data, 0o666))
		paths = append(paths, path)
	}
	merged, err := Merge(paths...)
	testkit.Check(t, err)
	merged.Robust.MedianTime, merged.Robust.LongestTime = whole.Robust.MedianTime, whole.Robust.LongestTime
	if !reflect.DeepEqual(merged.Robust, whole.Robust) || !reflect.DeepEqual(merged.Problem, whole.Problem) {
		t.Errorf("merged %+v\nwhole %+v", merged.Robust, whole.Robust)
	}

	for _, bad := range []BatchOptions{{}, {Runs: 1, Shard: 1, Shards: 2}, {Runs: 4, Shard: 3, Shards: 2}} {
		_, err := RunBatch(t.Context(), d, bad)
		if err == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
}

func TestWorstRun(t *testing.T) {
	limits := []Limit{
		{Min: math.Inf(-1), Max: 300, Base: 200},
		{Constraint: 1, Min: -1, Max: 1},
		{Constraint: 2, Min: -1, Max: 1, Soft: true},
	}
	sum := newTally(len(limits))
	sum.add(tallyOf(limits, 7, 1,
		&Result{Violations: 2, Margins: []float64{-5, 1, -9}, Void: errors.New("unexplained")}, nil))
	sum.add(tallyOf(limits, 4, 1, &Result{Violations: 1, Margins: []float64{3, -0.5, 1}}, nil))
	o := sum.outcome(limits)
	if o.WorstRun != 4 || o.Violations != 3 || o.Limits[0].Run != 7 || o.Alarmed != (Incidents{1, 7, "unexplained"}) {
		t.Errorf("by the margins: %+v", o)
	}
	sum.add(tallyOf(limits, 9, 1, &Result{Margins: []float64{1, 1, 1}}, ErrIllPosed))
	if got := sum.outcome(limits).WorstRun; got != 9 {
		t.Errorf("the worst run is %d, want the one that stopped", got)
	}
	sum = newTally(0)
	for k, cost := range []float64{1, 3, 2} {
		sum.add(tallyOf(nil, k+1, 1, &Result{Cost: cost}, nil))
	}
	if got := sum.outcome(nil).WorstRun; got != 2 {
		t.Errorf("the worst run is %d, want the costliest", got)
	}
}

func TestUseOfALimitIsMeasuredFromInside(t *testing.T) {
	for keys, want := range map[string]float64{
		"min = 4, max = 20": 10, "min = 10, max = 20": 15, "min = 12": 14, "max = 7": 4, "max = 10": 2,
		"max_change = 1": 10,
	} {
		p := parse(t, "operating_point.x=[10]", "output=[{signal = 'x1'}]", "constraint=[{signal = 'x1', "+keys+"}]")
		if got := Limits(p)[0].Base; got != want {
			t.Errorf("%s: the base is %g, want %g", keys, got, want)
		}
	}
}
