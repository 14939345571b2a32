package textblock

import (
	"fmt"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// sampledBlock is a Block that says what its Δ's are.
type sampledBlock struct {
	*Block
	samplers []iqc.Sampler
}

// Sample draws from one of the sample statements, each as likely as the others.
func (b *sampledBlock) Sample(rng *rand.Rand, extreme bool) iqc.Operator {
	return b.samplers[rng.IntN(len(b.samplers))].Sample(rng, extreme)
}

// withSamples sets up the sample statements. They see the block's parameters and nothing else of
// it, since a Δ must not depend on ρ.
func (b *Block) withSamples(names *lang.Bindings) (iqc.Multiplier, error) {
	r, parameters := b.reader(names), map[string]matrix.Dense{}
	for _, p := range b.file.Parameters() {
		if r.has(p.Name) {
			parameters[p.Name] = r.constant(p.Name, "a parameter")
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	sampled := &sampledBlock{Block: b}
	for _, s := range b.file.samples {
		create := newLibrarySampler
		if s.kind == Type {
			create = newTextSampler
		}
		sampler, err := create(s, b, parameters)
		if err != nil {
			return nil, err
		}
		sampled.samplers = append(sampled.samplers, sampler)
	}
	return sampled, nil
}

// librarySampler draws the Δ's of a registered type.
type librarySampler struct {
	sampler iqc.Sampler
	name    string
}

func newLibrarySampler(s sampleStatement, b *Block, parameters map[string]matrix.Dense) (iqc.Sampler, error) {
	other, err := iqc.New(s.kind)
	if err != nil {
		return nil, s.at.errorf("there is no uncertainty type %s; %s",
			tree.Quote(s.kind), tree.Suggest(s.kind, append(iqc.Types(), Type)))
	}
	sampler, ok := other.(iqc.Sampler)
	if !ok {
		return nil, s.at.errorf("type %q cannot be sampled; name another, or write the Δ after sample %s", s.kind, Type)
	}
	if err := s.fill(other, parameters); err != nil {
		return nil, err
	}
	if err := other.Validate(); err != nil {
		return nil, s.at.errorf("%v", err)
	}
	nq, np := b.Channels()
	if q, p := other.Channels(); q != nq || p != np {
		return nil, s.at.errorf("this Δ has %d channels of q and %d of p, but the block has nq = %d and np = %d; "+
			"give it a size", q, p, nq, np)
	}
	return librarySampler{sampler, fmt.Sprintf("sample %s at %s:%d", s.kind, s.at.file, s.at.line)}, nil
}

func (l librarySampler) Sample(rng *rand.Rand, extreme bool) iqc.Operator {
	return namedOperator{l.sampler.Sample(rng, extreme), l.name}
}

type namedOperator struct {
	iqc.Operator
	name string
}

func (n namedOperator) String() string { return n.name }
