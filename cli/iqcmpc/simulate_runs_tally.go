package main

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// binsPerOctave makes the median of the step times accurate to about 1%.
const binsPerOctave = 32

// tally sums up runs in a size that does not grow with their number. Tallies give the same sum in
// any order and grouping: costs are added exactly, and a tie goes to the earlier run.
type tally struct {
	Runs       int `json:"runs"`
	Steps      int `json:"steps"`
	Violations int `json:"violations"`
	TubeExits  int `json:"tube_exits"`
	Fallbacks  int `json:"fallbacks"`

	Violating incidents `json:"violating"`
	Exiting   incidents `json:"exiting"`
	Alarmed   incidents `json:"alarmed"`
	Stopped   incidents `json:"stopped"`

	CostSum   big.Rat `json:"cost_sum"`
	LeastCost least   `json:"least_cost"`
	// NegatedCost holds the least of minus the cost.
	NegatedCost least   `json:"negated_cost"`
	Margins     []least `json:"margins"`

	// Times counts the steps by their time's bin.
	Times   map[int]int   `json:"times"`
	Longest time.Duration `json:"longest"`
}

// least is the least value of any run. Run is zero if there is none.
type least struct {
	Value float64 `json:"value"`
	Run   int     `json:"run"`
}

func (l *least) add(o least) {
	if o.Run > 0 && (l.Run == 0 || o.Value < l.Value || o.Value == l.Value && o.Run < l.Run) {
		*l = o
	}
}

// incidents counts the runs in which something happened, and keeps the first one's cause.
type incidents struct {
	Runs  int    `json:"runs"`
	First int    `json:"first"`
	Cause string `json:"cause,omitempty"`
}

func (n *incidents) add(o incidents) {
	if o.Runs > 0 && (n.Runs == 0 || o.First < n.First) {
		n.First, n.Cause = o.First, o.Cause
	}
	n.Runs += o.Runs
}

func newTally(constraints int) *tally {
	return &tally{Margins: make([]least, constraints), Times: map[int]int{}}
}

// tallyOf returns the tally of one run, which failure ended early unless it is nil.
func tallyOf(run int, r *sim.Result, failure error) *tally {
	t := newTally(len(r.Margins))
	t.Runs, t.Steps, t.Violations, t.TubeExits, t.Fallbacks = 1, len(r.Steps), r.Violations, r.TubeExits, r.Fallbacks
	t.Violating, t.Exiting = incidents{Runs: min(r.Violations, 1), First: run}, incidents{Runs: min(r.TubeExits, 1), First: run}
	if r.Void != nil {
		t.Alarmed = incidents{1, run, r.Void.Error()}
	}
	if failure != nil {
		t.Stopped = incidents{1, run, failure.Error()}
	}
	cost := r.Cost
	if t.CostSum.SetFloat64(cost) == nil { // It has overflowed.
		cost = math.MaxFloat64
		t.CostSum.SetFloat64(cost)
	}
	t.LeastCost, t.NegatedCost = least{cost, run}, least{-cost, run}
	for i, margin := range r.Margins {
		if margin < math.Inf(1) {
			t.Margins[i] = least{max(margin, -math.MaxFloat64), run}
		}
	}
	for _, s := range r.Steps {
		t.Times[int(math.Round(binsPerOctave*math.Log2(float64(max(s.Time, 1)))))]++
		t.Longest = max(t.Longest, s.Time)
	}
	return t
}

// add takes in a tally of other runs of the same problem.
func (t *tally) add(o *tally) {
	t.Runs += o.Runs
	t.Steps += o.Steps
	t.Violations += o.Violations
	t.TubeExits += o.TubeExits
	t.Fallbacks += o.Fallbacks
	t.Violating.add(o.Violating)
	t.Exiting.add(o.Exiting)
	t.Alarmed.add(o.Alarmed)
	t.Stopped.add(o.Stopped)
	t.CostSum.Add(&t.CostSum, &o.CostSum)
	t.LeastCost.add(o.LeastCost)
	t.NegatedCost.add(o.NegatedCost)
	for i, margin := range o.Margins {
		t.Margins[i].add(margin)
	}
	for bin, steps := range o.Times {
		t.Times[bin] += steps
	}
	t.Longest = max(t.Longest, o.Longest)
}

func (t *tally) meanCost() float64 {
	mean, _ := new(big.Rat).Quo(&t.CostSum, big.NewRat(int64(t.Runs), 1)).Float64()
	return mean
}

func (t *tally) medianTime() time.Duration {
	seen := 0
	for _, bin := range slices.Sorted(maps.Keys(t.Times)) {
		if seen += t.Times[bin]; 2*seen >= t.Steps {
			return min(time.Duration(math.Exp2(float64(bin)/binsPerOctave)), t.Longest)
		}
	}
	return 0
}
