package sim

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"time"
)

const (
	// binsPerOctave makes the median of the step times accurate to about 1%.
	binsPerOctave = 32
	maxBands      = 200
)

// tally sums up runs in a size that does not grow with their number. Tallies give the same sum in
// any order and grouping: costs are added exactly, and a tie goes to the earlier run.
type tally struct {
	Runs           int `json:"runs"`
	Steps          int `json:"steps"`
	Violations     int `json:"violations"`
	SoftViolations int `json:"soft_violations,omitempty"`
	TubeExits      int `json:"tube_exits"`
	Fallbacks      int `json:"fallbacks"`

	Violating Incidents `json:"violating"`
	Exiting   Incidents `json:"exiting"`
	Alarmed   Incidents `json:"alarmed"`
	Stopped   Incidents `json:"stopped"`

	CostSum   big.Rat `json:"cost_sum"`
	LeastCost least   `json:"least_cost"`
	// NegatedCost holds the least of minus the cost.
	NegatedCost least   `json:"negated_cost"`
	Margins     []least `json:"margins"`
	// Bands has a list for each limit, or is nil.
	Bands     [][]Band `json:"bands,omitempty"`
	BandSteps int      `json:"band_steps,omitempty"`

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

func (n *Incidents) add(o Incidents) {
	if o.Runs > 0 && (n.Runs == 0 || o.First < n.First) {
		n.First, n.Cause = o.First, o.Cause
	}
	n.Runs += o.Runs
}

func newTally(limits int) *tally {
	return &tally{Margins: make([]least, limits), Bands: make([][]Band, limits), BandSteps: 1, Times: map[int]int{}}
}

// tallyOf returns the tally of one run of so many planned steps, which failure ended early unless it is nil.
func tallyOf(limits []Limit, run, planned int, r *Result, failure error) *tally {
	t := newTally(len(limits))
	t.BandSteps = max(1, (planned+maxBands-1)/maxBands)
	t.Runs, t.Steps, t.Violations, t.TubeExits, t.Fallbacks = 1, len(r.Steps), r.Violations, r.TubeExits, r.Fallbacks
	t.SoftViolations = r.SoftViolations
	t.Violating, t.Exiting = Incidents{Runs: min(r.Violations, 1), First: run},
		Incidents{Runs: min(r.TubeExits, 1), First: run}
	if r.Void != nil {
		t.Alarmed = Incidents{1, run, r.Void.Error()}
	}
	if failure != nil {
		t.Stopped = Incidents{1, run, failure.Error()}
	}
	cost := r.Cost
	if t.CostSum.SetFloat64(cost) == nil { // It has overflowed.
		cost = math.MaxFloat64
		t.CostSum.SetFloat64(cost)
	}
	t.LeastCost, t.NegatedCost = least{cost, run}, least{-cost, run}
	for i, l := range limits {
		margin := l.Margin(r)
		if margin < math.Inf(1) {
			t.Margins[i] = least{max(margin, -math.MaxFloat64), run}
		}
		for k := range r.Steps {
			v := l.Value(&r.Steps[k])
			if !(math.Abs(v) <= math.MaxFloat64) { // JSON holds only finite numbers.
				v = math.Copysign(math.MaxFloat64, v)
			}
			t.widen(i, k/t.BandSteps, Band{v, v})
		}
	}
	for _, s := range r.Steps {
		t.Times[int(math.Round(binsPerOctave*math.Log2(float64(max(s.Time, 1)))))]++
		t.Longest = max(t.Longest, s.Time)
	}
	return t
}

// widen makes a limit's band k, which exists or is the next, cover b.
func (t *tally) widen(limit, k int, b Band) {
	bands := t.Bands[limit]
	if k == len(bands) {
		t.Bands[limit] = append(bands, b)
		return
	}
	bands[k] = Band{min(bands[k][0], b[0]), max(bands[k][1], b[1])}
}

// add takes in a tally of other runs of the same problem.
func (t *tally) add(o *tally) {
	t.Runs += o.Runs
	t.Steps += o.Steps
	t.Violations += o.Violations
	t.SoftViolations += o.SoftViolations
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
	if t.Bands == nil || o.Bands == nil {
		t.Bands = nil
	}
	t.BandSteps = max(t.BandSteps, o.BandSteps)
	for i := range t.Bands {
		for k, b := range o.Bands[i] {
			t.widen(i, k, b)
		}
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
		seen += t.Times[bin]
		if 2*seen >= t.Steps {
			return min(time.Duration(math.Exp2(float64(bin)/binsPerOctave)), t.Longest)
		}
	}
	return 0
}
