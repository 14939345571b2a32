package synthesis_test

import (
	"errors"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

// tradeOff is x⁺ = x/2 + u + d with z = [x; u]. A constant d needs x/2 − u = d, so the l2 gains to x
// and to u have γ₁/2 + γ₂ ≥ 1, and u = −kx attains that for k up to ½.
func tradeOff(t *testing.T, channels ...synthesis.Channel) (*synthesis.Result, error) {
	several := task(t, analysis.L2, "A = 0.5\nBd = 1\nBu = 1\nCz = '[1; 0]'\nDzu = '[0; 1]'\nCy = 1")
	several.Channels = channels
	return several.Run(t.Context())
}

func l2To(output int, weight, bound float64) synthesis.Channel {
	return synthesis.Channel{Gain: analysis.L2, Outputs: []int{output}, Weight: weight, Bound: bound}
}

func TestBoundedChannelsReachTheTradeOff(t *testing.T) {
	for _, c := range []struct {
		channels []synthesis.Channel
		want     [2]float64
	}{
		{[]synthesis.Channel{l2To(0, 1, 0), l2To(1, 0, 0.1)}, [2]float64{1.8, 0.1}},
		{[]synthesis.Channel{l2To(1, 1, 0), l2To(0, 0, 1.1)}, [2]float64{0.45, 1.1}},
		{[]synthesis.Channel{l2To(0, 0, 2), l2To(1, 0, 0.25)}, [2]float64{1.6, 0.2}},
		{[]synthesis.Channel{l2To(0, 1, 0), l2To(1, 1, 0)}, [2]float64{1, 0.5}},
	} {
		r, err := tradeOff(t, c.channels...)
		testkit.Check(t, err)
		for i, channel := range c.channels {
			testkit.Near(t, "γ", r.Channels[i].Gamma, c.want[i], 0.01)
			if channel.Bound > 0 && r.Channels[i].Gamma > channel.Bound {
				t.Errorf("γ is %g, above its bound %g", r.Channels[i].Gamma, channel.Bound)
			}
		}
	}
}

func TestBoundThatCannotBeMet(t *testing.T) {
	_, err := tradeOff(t, l2To(1, 1, 0), l2To(0, 0, 0.9))
	unmet, ok := errors.AsType[*synthesis.BoundError](err)
	if !ok || unmet.Channel != 1 || !errors.Is(err, analysis.ErrNotCertified) {
		t.Fatalf("got %v", err)
	}
	testkit.Near(t, "the least gain", unmet.Least, 1, 0.01)
}

func TestChannelsOfDifferentGainsUnderUncertainty(t *testing.T) {
	testenv.SkipUnlessLong(t)
	mixed := task(t, analysis.L2, `A = 1.1
Bd = "[1 0]"
Bu = 1
Bp = 1
Dqu = 1
Cz = "[1; 0]"
Dzu = "[0; 1]"
Cy = 1
Dyd = "[0 1]"
[[uncertainty]]
type = 'parameter'
min = -0.2
max = 0.2`)
	mixed.Channels = []synthesis.Channel{
		{Gain: analysis.PeakToPeak, Inputs: []int{0}, Outputs: []int{0}},
		{Gain: analysis.EnergyToPeak, Inputs: []int{1}, Outputs: []int{1}, Bound: 0.7},
	}
	r, err := mixed.Run(t.Context())
	testkit.Check(t, err)
	testkit.Near(t, "the bounded gain", r.Channels[1].Gamma, 0.7, 0.01)
	if r.Channels[1].Gamma > 0.7 || r.Channels[1].Rho != 1 || r.Channels[0].Rho >= 1 {
		t.Errorf("got %+v and %+v", r.Channels[0].Gains, r.Channels[1].Gains)
	}
}

func TestBadChannelsAreRefused(t *testing.T) {
	for _, c := range []synthesis.Channel{l2To(2, 1, 0), l2To(0, -1, 0), l2To(0, 0, -1), {Gain: analysis.Decay}} {
		if _, err := tradeOff(t, c); err == nil || errors.Is(err, analysis.ErrNotCertified) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
