package mpc_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

// releasedRun is what the released `iqcmpc serve` answered to the measurements of an extreme sampled
// run. Never write these files or their designs again: users hold files like them.
type releasedRun struct {
	// Design is the path of the design file within testdata.
	Design string
	// State was saved before the step SavedBefore.
	State       json.RawMessage
	SavedBefore int `json:"saved_before"`
	Steps       []struct{ Y, U []float64 }
}

func TestReleasedDesignsAndStatesGiveTheSameInputs(t *testing.T) {
	for _, name := range []string{
		"mass-spring", // an estimator, and a given scale
		"four-tanks",  // tuned, with a weight on each of two entries of q
		"shuttle",     // a delay
		"lopsided",    // limits of −0.1 and 1000
		"tank",        // tuned, with a dynamic multiplier
		"format-1",    // every type of block, and a given controller
		"no-estimator",
		"no-uncertainty",
	} {
		t.Run(name, func(t *testing.T) {
			var run releasedRun
			testkit.Check(t, json.Unmarshal(readTestdata(t, "released/"+name+".run.json"), &run))
			if run.SavedBefore < 1 || run.SavedBefore >= len(run.Steps) {
				t.Fatalf("the state was saved before step %d of %d, not mid-run", run.SavedBefore, len(run.Steps))
			}
			d, err := mpc.Parse(readTestdata(t, run.Design))
			testkit.Check(t, err)
			t.Run("from the start", func(t *testing.T) { run.replay(t, d, false) })
			t.Run("from the saved state", func(t *testing.T) { run.replay(t, d, true) })
			t.Run("encoded again", func(t *testing.T) {
				data, err := d.Encode()
				testkit.Check(t, err)
				again, err := mpc.Parse(data)
				testkit.Check(t, err)
				run.replay(t, again, true)
			})
		})
	}
}

// replay gives a new controller the recorded measurements, and compares its inputs with the recorded ones.
func (r releasedRun) replay(t *testing.T, d *mpc.Design, restored bool) {
	c, err := mpc.NewController(d)
	testkit.Check(t, err)
	defer func() { testkit.Check(t, c.Close()) }()
	first := 0
	if restored {
		testkit.Check(t, c.Restore(r.State))
		first = r.SavedBefore
	}
	for k := first; k < len(r.Steps); k++ {
		step := r.Steps[k]
		move, err := c.Step(step.Y)
		testkit.Check(t, err)
		if move.Void != nil || move.Status != mpc.Optimal || len(move.U) != len(step.U) {
			t.Fatalf("step %d gave %+v", k, move)
		}
		for j, want := range step.U {
			tolerance := 1e-4 * r.inputRange(j)
			if !(math.Abs(move.U[j]-want) <= tolerance) {
				t.Fatalf("at step %d, input %d is %.9g, want %.9g ± %.2g", k, j+1, move.U[j], want, tolerance)
			}
		}
	}
}

// inputRange returns the width of the interval that holds zero and all recorded values of input j.
func (r releasedRun) inputRange(j int) float64 {
	low, high := 0.0, 0.0
	for _, step := range r.Steps {
		low, high = min(low, step.U[j]), max(high, step.U[j])
	}
	return high - low
}

// readTestdata returns the content of a file in testdata, inflated if it is gzipped.
func readTestdata(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", filepath.FromSlash(name)))
	testkit.Check(t, err)
	if filepath.Ext(name) != ".gz" {
		return data
	}
	inflated, err := gzip.NewReader(bytes.NewReader(data))
	testkit.Check(t, err)
	data, err = io.ReadAll(inflated)
	testkit.Check(t, err)
	return data
}
