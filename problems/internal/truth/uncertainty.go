package truth

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// uncertainty is the block-diagonal Δ in its algebraic loop q = open + Dqp·Δ(q).
type uncertainty struct {
	operators []iqc.Operator
	// Block i takes the channels from qAt[i] and pAt[i] up to those of the next.
	qAt, pAt []int
	dqp      matrix.Dense
}

func newUncertainty(blocks []iqc.Multiplier, operators []iqc.Operator, dqp matrix.Dense) *uncertainty {
	u := &uncertainty{operators, []int{0}, []int{0}, dqp}
	for i, b := range blocks {
		q, p := b.Channels()
		u.qAt, u.pAt = append(u.qAt, u.qAt[i]+q), append(u.pAt, u.pAt[i]+p)
	}
	return u
}

// output returns Δ(q).
func (u *uncertainty) output(q []float64) []float64 {
	p := make([]float64, u.dqp.Cols())
	for i, o := range u.operators {
		o.Output(p[u.pAt[i]:u.pAt[i+1]], q[u.qAt[i]:u.qAt[i+1]])
	}
	return p
}

// advance ends the step whose input was q.
func (u *uncertainty) advance(q []float64) {
	for i, o := range u.operators {
		o.Advance(q[u.qAt[i]:u.qAt[i+1]])
	}
}

// solve returns the present q and p.
func (u *uncertainty) solve(open []float64) (q, p []float64, err error) {
	p = u.output(open)
	if err := bounded(open, p); err != nil || u.dqp.MaxAbs() == 0 {
		return open, p, err
	}
	q, err = (algebraicLoop{u.output, u.dqp, open}).solve()
	if err != nil {
		return nil, nil, err
	}
	return q, u.output(q), nil
}
