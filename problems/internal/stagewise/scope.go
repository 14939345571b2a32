package stagewise

import (
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// Near is the margin, as a share of a constraint's room, below which a limit is kept for the next solve.
const Near = 0.05

// scope is the relaxation that is being solved: the limits that matter, and the stages and radii that they need.
// Its optimum is the program's if it keeps the other limits too.
type scope struct {
	// until counts, for each tube and side, the stages at which that limit is stated.
	until [][2]int
	// all adds the terminal set, and every limit.
	all bool

	// length counts the plan's stages that are needed, and path lists them with those at its end.
	length int
	path   []int
	// tubes lists those with a limit. With radii, each has one among a stage's variables, in that order.
	tubes []int
	// chosen and size count a stage's own and all of its variables, and radii is the place of the first radius.
	chosen, radii, size int
	// local lists the places of the variables that a tube depends on beside its radius: the magnitudes, trust and e.
	local []int
	live  []*row
	// pairs counts the products that make up the duality gap.
	pairs int
}

func (s *Solver) newScope() scope {
	c := scope{
		until: make([][2]int, len(s.loop.Bounds)), path: make([]int, 0, len(s.stages)),
		tubes: make([]int, 0, len(s.loop.Bounds)),
		live:  make([]*row, 0, len(s.stages)*len(s.stages[0].rows)), chosen: s.Moves + s.Drives,
	}
	c.radii = c.chosen + s.States + s.Steady + s.Trusts
	for j := range s.Drives {
		c.local = append(c.local, s.Moves+j)
	}
	if s.Trusts > 0 {
		c.local = append(c.local, c.radii-1)
	}
	if s.Steady > 0 && !s.loop.Open {
		c.local = append(c.local, 0)
	}
	return c
}

func (s *Solver) takeAll() {
	s.all = true
	for i := range s.until {
		s.until[i] = [2]int{len(s.stages), len(s.stages)}
	}
}

// review sets the scope to the limits that an evaluated plan comes near. It reports whether the plan keeps those
// that the last scope left out, and if not, that scope's limits stay too.
func (s *Solver) review(plan *online.Plan) (kept bool) {
	l, wanted := s.loop, s.wanted[:len(s.until)]
	kept = s.all || plan.TerminalMargin > 1-online.Inside || l.Open
	for i := range l.Bounds {
		b, within := &l.Bounds[i], Near*min(l.Bounds[i].Room, 1)
		wanted[i] = [2]int{}
		note := func(k int, center, half, backOff float64) {
			for side, margin := range [2]float64{b.High - center - half, center - b.Low - half} {
				if !(margin >= within) {
					wanted[i][side] = min(k+2, l.Stages())
					kept = kept && (k < s.until[i][side] || margin >= backOff || k == 0 && margin >= 0)
				}
			}
		}
		for k := range l.Stages() {
			note(k, plan.Centers.At(k, i), plan.HalfWidths.At(k, i), float64(k+1)*b.BackOff)
		}
		if l.Tracking != nil {
			note(l.Stages()-1, plan.SteadyZ[i], l.SteadyHalfWidth(i, plan.SteadyQ), b.BackOff)
		}
	}
	for i, sides := range wanted {
		if !kept {
			sides = [2]int{max(sides[0], s.until[i][0]), max(sides[1], s.until[i][1])}
		}
		s.until[i] = sides
	}
	s.all = false
	if !(plan.TerminalMargin >= Near) && !l.Open {
		s.takeAll()
	}
	return kept
}

// shift moves the multipliers of the plan's own stages one stage ahead. The last stage keeps its own.
func (s *Solver) shift() {
	for k := range min(s.length, s.loop.Stages()-1) {
		for j := range s.stages[k].rows {
			s.stages[k].rows[j].dual = s.stages[k+1].rows[j].dual
		}
	}
}

// layOut derives the rest of the scope from until and all.
func (s *Solver) layOut() {
	stages := s.loop.Stages()
	s.length, s.tubes, s.size = 0, s.tubes[:0], s.radii
	for i, sides := range s.until {
		if until := max(sides[0], sides[1]); until > 0 {
			s.length, s.tubes = max(s.length, min(until, stages)), append(s.tubes, i)
		}
	}
	if s.all {
		s.length = stages
	}
	if s.Radii {
		s.size += len(s.tubes)
	}
	s.path = s.path[:0]
	for k := range s.stages {
		if k < s.length || k >= stages && (s.all || s.stages[k].kind.Cone == 0) {
			s.path = append(s.path, k)
		} else {
			clear(s.stages[k].rows)
		}
	}
}

// states reports whether the scope states a row of stage k, and returns the price of passing it.
func (s *Solver) states(k, j int) (stated bool, price float64) {
	kind, i, side := s.stages[k].kind, j/2-s.Drives, j%2
	if i < 0 || i == len(s.until) {
		return i < 0 || kind.Cone > 0, 0
	}
	stated = min(k, s.loop.Stages()-1) < s.until[i][side] && !math.IsInf(kind.Tubes[i].Limits[side], 1)
	return stated && (k > 0 || !s.loop.OnLimit(i, s.predicted)), kind.Tubes[i].Price
}

// begin starts a solve from a plan's moves, and if warm, from the multipliers that the rows hold.
func (s *Solver) begin(guess *online.Plan, warm bool) {
	s.layOut()
	s.setStart()
	for j := range s.steady {
		s.steady[j] = guess.Steady[j] / s.MoveUnits[j]
	}
	for _, k := range s.path {
		point := s.stages[k].point
		clear(point[:s.Moves])
		clear(s.stages[k].bearing)
		for j := 0; j < s.Moves && k < s.loop.Horizon; j++ {
			point[j] = guess.Moves.At(k, j) / s.MoveUnits[j]
		}
	}
	slack := 0.3
	if warm {
		slack = 3e-4
	}
	s.trust = 1 - guess.Nu
	s.rollOut(slack)

	s.live, s.pairs = s.live[:0], 0
	duals := 0.0
	for _, k := range s.path {
		for j := range s.stages[k].rows {
			r := &s.stages[k].rows[j]
			stated, price := s.states(k, j)
			*r = (row{value: r.value, dual: r.dual, spare: price})
			if !stated || !warm {
				r.dual = 0
			}
			if stated {
				s.live, s.pairs, duals = append(s.live, r), s.pairs+1, duals+r.dual
			}
			if stated && price > 0 {
				s.pairs++
			}
		}
	}
	product := (1 + s.cost) / float64(s.pairs)
	if warm {
		product = 0.1 * slack * (duals + 1e-3) / float64(s.pairs)
	}
	for _, r := range s.live {
		r.begin(slack, product)
	}
}

// setStart writes the two starts in the stages' variables.
func (s *Solver) setStart() {
	clear(s.first)
	clear(s.offset)
	copy(s.first, s.predicted.State)
	copy(s.offset, s.estimated.State)
	axpy(-1, s.first[:s.States], s.offset)
	at := s.radii - s.chosen
	if s.Trusts > 0 {
		s.offset[at-1] = 1
	}
	for a, i := range s.tubes[:s.size-s.radii] {
		s.first[at+a], s.offset[at+a] = s.predicted.Radii[i], s.estimated.Radii[i]-s.predicted.Radii[i]
	}
}
