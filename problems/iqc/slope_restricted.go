package iqc

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// slopeRestricted is p = f(q) on each channel, for a fixed function with f(0) = 0 whose slope lies
// in the interval. If Odd, f(−q) = −f(q). If Repeated, all channels have the same f.
type slopeRestricted struct {
	interval
	FilterOrder int  `json:"filter_order"`
	Odd         bool `json:"odd"`
	Repeated    bool `json:"repeated"`
}

func newSlopeRestricted() Multiplier {
	return &slopeRestricted{interval: interval{Size: 1}, FilterOrder: defaultOrder}
}

func (u *slopeRestricted) Validate() error {
	return cmp.Or(u.interval.Validate(), validateCount("filter_order", u.FilterOrder, maxFilterOrder),
		validateWindow(u.Size, "filter_order", u.FilterOrder))
}

// Filter weights the samples of j steps ago by ρʲ, which keeps Declare's coefficients at most one.
func (u *slopeRestricted) Filter(rho float64) lti.System {
	return u.filter(history(u.FilterOrder, rho))
}

// Declare states a Zames–Falb multiplier. Since v is a monotone function of u, a sum of products
// of their unscaled samples is not negative if each sample's own product v·u has at least the
// weight that is subtracted for its v with other samples' u, and for its u with other samples' v.
// For an odd function, those other products may be added as well.
func (u *slopeRestricted) Declare(m *model.Model, rho float64) (model.Expr, model.Expr) {
	n, pairs := u.Size*(u.FilterOrder+1), u.pairs()
	own, cross := m.Matrix("own", u.Size, 1), m.Matrix("cross", len(pairs), 1)
	m.Require("cross", model.GreaterEqual(cross, model.Number(0)))
	signed, magnitude := cross.Neg(), cross
	if u.Odd {
		mirrored := m.Matrix("mirrored", len(pairs), 1)
		m.Require("mirrored", model.GreaterEqual(mirrored, model.Number(0)))
		signed, magnitude = signed.Add(mirrored), magnitude.Add(mirrored)
	}

	w := make([]model.Row, n)
	for i := range w {
		w[i] = slices.Repeat(model.Row{model.Number(0)}, n)
		if i < u.Size {
			w[i][i] = own.Slice(i, i+1, 0, 1)
		}
	}
	// In unscaled samples, a product across j steps has the weight ρ⁻²ᵗ of the older sample's own
	// product, which is ρ²ʲ times that of the newer one's.
	rows, columns := matrix.Zeros(u.Size, len(pairs)), matrix.Zeros(u.Size, len(pairs))
	for k, pair := range pairs {
		w[pair.v][pair.u] = signed.Slice(k, k+1, 0, 1)
		rows.Set(pair.v%u.Size, k, math.Pow(rho, float64(2*(pair.u/u.Size))))
		columns.Set(pair.u%u.Size, k, math.Pow(rho, float64(2*(pair.v/u.Size))))
	}
	m.Require("rows", model.GreaterEqual(own, model.Mul(rows, magnitude)))
	m.Require("columns", model.GreaterEqual(own, model.Mul(columns, magnitude)))
	return product(model.Block(w...)), model.Zeros(2*(n-u.Size), 2*(n-u.Size))
}

// samplePair is a product of two filter outputs, each numbered as age·Size + channel.
type samplePair struct{ v, u int }

// pairs lists the products of two different samples of one function, at least one of them present.
func (u *slopeRestricted) pairs() []samplePair {
	var all []samplePair
	n := u.Size * (u.FilterOrder + 1)
	for i := range n {
		for j := range n {
			if i != j && min(i, j) < u.Size && (u.Repeated || i%u.Size == j%u.Size) {
				all = append(all, samplePair{i, j})
			}
		}
	}
	return all
}

func (u *slopeRestricted) Sample(rng *rand.Rand, extreme bool) Operator {
	each := make(channelwise, u.Size)
	for i := range each {
		each[i] = each[0]
		if i == 0 || !u.Repeated {
			each[i] = sampleCurve(rng, u.interval, u.Odd, extreme)
		}
	}
	return each
}
