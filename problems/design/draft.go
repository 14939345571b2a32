package design

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// draft is a design without its terminal set and first plan.
type draft struct {
	*designfile.Design
	// regulators lists the state feedbacks that a plan may end under, in order of preference.
	// The paper's procedure has none.
	regulators []matrix.Dense
}

func (d draft) clone() draft {
	file := *d.Design
	file.Tubes = slices.Clone(file.Tubes)
	return draft{&file, d.regulators}
}

func (d draft) endings() []matrix.Dense {
	if len(d.regulators) == 0 {
		return []matrix.Dense{{}}
	}
	return d.regulators
}

// under returns the draft's file with the state feedback f, and the shape of its terminal ellipsoid.
func (d draft) under(f matrix.Dense) (*designfile.Design, error) {
	file := d.clone().Design
	file.StateFeedback = f
	systems := certified.SystemsOf(file)
	bounds := make([]online.Bound, len(file.Tubes))
	for i, tube := range file.Tubes {
		bounds[i] = systems.Bound(i, tube)
	}
	nominal := systems.Predict(file.Controller, f)
	if systems.Tracks() {
		l, err := nominal.Open(0)
		if err != nil {
			return nil, notCertified("no terminal set", err)
		}
		nominal.Model = nominal.WithAims(l)
	}
	t, err := nominal.Ellipsoid(bounds)
	if err != nil {
		return nil, notCertified("no terminal set", err)
	}
	file.Terminal = designfile.Terminal{T: t}
	return file, nil
}

func withTail(file *designfile.Design, tail int) (*online.Loop, error) {
	file.Terminal.Tail = tail
	l, err := certified.Assemble(file)
	if err != nil {
		return nil, notCertified("no terminal set", err)
	}
	return l, nil
}

// shape returns the draft's loop under f with the given tail, which is all that prediction needs.
func (d draft) shape(f matrix.Dense, tail int) (*online.Loop, error) {
	file, err := d.under(f)
	if err != nil {
		return nil, err
	}
	return withTail(file, tail)
}

// mostCrowded returns the constraint whose tube at rest takes the largest share of its room, and that share.
func (d draft) mostCrowded() (constraint int, share float64) {
	l, err := d.shape(d.endings()[0], 0)
	if err != nil {
		return 0, 0
	}
	return mostCrowded(l)
}

func mostCrowded(l *online.Loop) (constraint int, share float64) {
	for i, b := range l.Bounds {
		if s := l.RestHalfWidth(i) / b.Room; s > share {
			constraint, share = i, s
		}
	}
	return constraint, share
}
