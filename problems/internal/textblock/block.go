package textblock

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/conform"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// maxRemembered bounds the values of ρ whose outcome a block keeps.
const maxRemembered = 64

// Block is a text block with values for its parameters.
//
// At a ρ where the text has a mistake, the filter, M and X are zero and the constraints cannot
// be met. So nothing is certified there, and a failed check bears the mistake as its name.
type Block struct {
	file  *File
	given map[string]matrix.Dense
	// reference is the block at ρ = 1.
	reference conform.Statement
	warnings  []string

	lock     sync.Mutex
	outcomes map[float64]outcome
}

// outcome is a block's filter at one ρ, or its mistake there.
type outcome struct {
	filter lti.System
	err    error
}

// New returns the block with the given values of its parameters, which it keeps, checked at ρ = 1.
// The block is an iqc.Sampler if it has a sample statement.
func (f *File) New(given map[string]matrix.Dense) (iqc.Multiplier, error) {
	b := &Block{file: f, given: given, outcomes: map[float64]outcome{}}
	s, names, err := b.run(model.New(), 1)
	if err != nil {
		return nil, err
	}
	if fault := s.Check(s); fault != nil {
		return nil, b.locate(names, fault)
	}
	b.reference = conform.Statement{NQ: s.NQ, NP: s.NP, MinRate: s.MinRate, Filter: s.Filter}
	b.warnings = names.Warnings()
	if len(f.samples) == 0 {
		return b, nil
	}
	return b.withSamples(names)
}

// Origin returns the file's name, its text, and the values that were given for its parameters.
func (b *Block) Origin() (name, source string, given map[string]matrix.Dense) {
	return b.file.name, b.file.source, b.given
}

// Warnings lists the lines that may not mean what their writer meant, at ρ = 1.
func (b *Block) Warnings() []string { return slices.Clone(b.warnings) }

// Validate accepts every block, since New has checked it.
func (b *Block) Validate() error { return nil }

// Channels returns nq and np.
func (b *Block) Channels() (q, p int) { return b.reference.NQ, b.reference.NP }

// MinRate returns rho_min, or 0.
func (b *Block) MinRate() float64 { return b.reference.MinRate }

// CheckAt reports the block's first mistake at one ρ.
func (b *Block) CheckAt(rho float64) error { return b.at(rho).err }

// Filter returns the filter, which the caller must not change.
func (b *Block) Filter(rho float64) lti.System {
	o := b.at(rho)
	if o.err == nil {
		return o.filter
	}
	f := b.reference.Filter
	return lti.System{A: f.A.Scale(0), B: f.B.Scale(0), C: f.C.Scale(0), D: f.D.Scale(0)}
}

// Declare runs the text on m.
func (b *Block) Declare(m *model.Model, rho float64) (weight, terminal model.Expr) {
	err := b.CheckAt(rho)
	if err == nil {
		var s conform.Statement
		s, _, err = b.run(m, rho)
		if err == nil {
			return s.M, s.X
		}
	}
	m.Require(err.Error(), model.GreaterEqual(model.Number(-1), model.Number(0)))
	outputs, states := b.reference.Filter.C.Dims()
	return model.Zeros(outputs, outputs), model.Zeros(states, states)
}

// at checks the block at ρ on a model of its own, so that a mistake never reaches the caller's.
func (b *Block) at(rho float64) outcome {
	b.lock.Lock()
	defer b.lock.Unlock()
	if known, ok := b.outcomes[rho]; ok {
		return known
	}
	s, names, err := b.run(model.New(), rho)
	if err == nil {
		if fault := s.Check(b.reference); fault != nil {
			err = b.locate(names, fault)
		}
	}
	if err != nil {
		err = fmt.Errorf("%w (at ρ = %g)", err, rho)
	}
	if len(b.outcomes) >= maxRemembered {
		clear(b.outcomes)
	}
	b.outcomes[rho] = outcome{s.Filter, err}
	return b.outcomes[rho]
}

// run runs the text on m, and reads what it defines. It does not check the shapes.
func (b *Block) run(m *model.Model, rho float64) (conform.Statement, *lang.Bindings, error) {
	given := map[string]matrix.Dense{"rho": matrix.Column(rho)}
	maps.Copy(given, b.given)
	names, err := b.file.main.Run(m, given)
	if err != nil {
		return conform.Statement{}, nil, err
	}
	r := b.reader(names)
	s := conform.Statement{
		Model: m, NQ: r.count(conform.NQ, "the length of q"), NP: r.count(conform.NP, "the length of p"),
	}
	if r.has(conform.MinRate) {
		s.MinRate = r.number(conform.MinRate, "the least ρ")
	}
	s.Filter = r.filter()
	s.M, s.X = r.weight(conform.M, "the weight on the filter's output s"),
		model.Zeros(s.Filter.Order(), s.Filter.Order())
	if r.has(conform.X) {
		s.X = r.weight(conform.X, "the weight on the filter's state")
	}
	return s, names, r.err
}

// locate puts the place of the part to blame before a fault.
func (b *Block) locate(names *lang.Bindings, fault *conform.Fault) error {
	if fault.Part == conform.Statements {
		return names.Locate(fault.Err)
	}
	r := b.reader(names)
	r.failf(fault.Part, "%v", fault.Err)
	return r.err
}

func (b *Block) reader(names *lang.Bindings) *reader {
	return &reader{names: names, start: place{b.file.name, 1, 1}}
}
