package textblock

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

const (
	defaultDraws = 4
	// maxLength bounds the states and the draws of a Δ.
	maxLength = 1000
	// A new sampler is tried on trialDraws Δ's, for trialSteps steps each.
	trialDraws, trialSteps = 8, 4
)

// stepNames lists the names that the body of a Δ is given.
var stepNames = []string{"q", "x", "t", "draw", "noise", "extreme"}

// textSampler draws Δ's whose step is the body of a sample statement.
type textSampler struct {
	States int `json:"states"`
	Draws  int `json:"draws"`

	statement  sampleStatement
	parameters map[string]matrix.Dense
	np         int
}

func newTextSampler(s sampleStatement, b *Block, parameters map[string]matrix.Dense) (iqc.Sampler, error) {
	nq, np := b.Channels()
	sampler := &textSampler{Draws: defaultDraws, statement: s, parameters: parameters, np: np}
	if err := s.fill(sampler, parameters); err != nil {
		return nil, err
	}
	if min(sampler.States, sampler.Draws) < 0 || max(sampler.States, sampler.Draws) > maxLength {
		return nil, s.at.errorf("states and draws must be from 0 to %d", maxLength)
	}
	for _, name := range stepNames {
		if _, taken := parameters[name]; taken {
			return nil, s.at.errorf("%s has its own meaning in a sample; rename the parameter %[1]s", name)
		}
	}
	if own := s.body.Parameters(); len(own) > 0 {
		return nil, s.at.errorf("a sample has no parameters of its own; declare %s above the first sample statement",
			own[0].Name)
	}
	return sampler, sampler.try(nq)
}

// try finds the mistakes that show on ordinary inputs, so that they are reported on loading.
func (s *textSampler) try(nq int) error {
	rng, q, p := rand.New(rand.NewPCG(0, 0)), make([]float64, nq), make([]float64, s.np)
	for k := range trialDraws {
		o := s.newOperator(rng, k%2 == 0)
		clear(q)
		for range trialSteps {
			o.Output(p, q)
			o.Advance(q)
			if o.err != nil {
				return o.err
			}
			for i := range q {
				q[i] = rng.NormFloat64() * math.Pow(10, float64(k/2-1))
			}
		}
	}
	return nil
}

func (s *textSampler) Sample(rng *rand.Rand, extreme bool) iqc.Operator {
	return s.newOperator(rng, extreme)
}

func (s *textSampler) newOperator(rng *rand.Rand, extreme bool) *textOperator {
	o := &textOperator{sampler: s, rng: rng, extreme: extreme, given: maps.Clone(s.parameters)}
	o.given["draw"], o.given["noise"] = o.draws(), o.draws()
	o.given["x"], o.given["t"], o.given["extreme"] = matrix.Zeros(s.States, 1), matrix.Column(0), matrix.Column(0)
	if extreme {
		o.given["extreme"] = matrix.Column(1)
	}
	return o
}

// textOperator is one Δ of a textSampler. After a mistake its output is NaN.
type textOperator struct {
	sampler *textSampler
	rng     *rand.Rand
	extreme bool
	given   map[string]matrix.Dense
	// p and next are the present step's results for the input q, which is nil until there are any.
	q       []float64
	p, next matrix.Dense
	err     error
}

// draws returns a column of numbers from [0, 1]. In an extreme Δ most of them are 0 or 1. Not all
// are, since a draw may place a corner or a pole, for which the ends are nothing special.
func (o *textOperator) draws() matrix.Dense {
	v := matrix.Zeros(o.sampler.Draws, 1)
	for i := range v.Data() {
		v.Data()[i] = o.rng.Float64()
		if o.extreme && o.rng.IntN(8) > 0 {
			v.Data()[i] = math.Round(v.Data()[i])
		}
	}
	return v
}

// step runs the body for the input q, and reports whether that gave results.
func (o *textOperator) step(q []float64) bool {
	input := matrix.Column(slices.Clone(q)...)
	if o.err != nil || !input.Finite() {
		return false
	}
	if slices.Equal(q, o.q) {
		return true
	}
	o.q, o.given["q"] = input.Data(), input
	names, err := o.sampler.statement.body.Run(model.New(), o.given)
	if err == nil {
		r := reader{names: names, start: o.sampler.statement.at}
		o.p = r.column("p", "the output of Δ", o.sampler.np, "np")
		if o.sampler.States > 0 || r.has("next") {
			o.next = r.column("next", "the next value of the state x", o.sampler.States, "states")
		}
		err = r.err
	}
	if err != nil {
		o.err = fmt.Errorf("%w (at t = %g, with q = %g)", err, o.given["t"].At(0, 0), q)
	}
	return err == nil
}

func (o *textOperator) Output(p, q []float64) {
	if o.step(q) {
		copy(p, o.p.Data())
		return
	}
	for i := range p {
		p[i] = math.NaN()
	}
}

func (o *textOperator) Advance(q []float64) {
	if o.sampler.States > 0 && o.step(q) {
		o.given["x"] = o.next
	}
	o.q, o.given["t"], o.given["noise"] = nil, matrix.Column(o.given["t"].At(0, 0)+1), o.draws()
}

// Err returns the mistake that stopped the Δ, if any.
func (o *textOperator) Err() error { return o.err }

func (o *textOperator) String() string {
	at := o.sampler.statement.at
	return fmt.Sprintf("sample %s at %s:%d, with draw = %.6g", Type, at.file, at.line, o.given["draw"].Data())
}
