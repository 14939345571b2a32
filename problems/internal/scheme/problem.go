package scheme

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Admit reports, as a *spec.Error, what keeps a problem from having an MPC design at all.
func Admit(p *spec.Problem) error {
	n := p.Plant.Sizes()
	switch {
	case p.MPC.Horizon < 1:
		return refusal("mpc", "a design needs this table, with horizon, Q and R")
	case len(p.Constraints) == 0:
		return refusal("constraint", "a design needs at least one [[constraint]]; for a controller without limits, use `iqcmpc synthesize`")
	case n.X == 0:
		return refusal("plant.A", "a design needs a plant with at least one state")
	case n.U == 0:
		return refusal("plant.Bu", "a design needs at least one input")
	case n.Y == 0:
		return refusal("plant.Cy", "a design needs at least one measurement")
	}
	if block := algebraicLoop(p); block >= 0 {
		return refusal("plant.Dyp", fmt.Sprintf(
			"the plant has an algebraic loop: within one step, u reaches uncertainty %d through Dqu, and its output reaches y through Dyp. "+
				"The controller needs y before it can choose u. Add a state, such as a sensor or actuator lag, to one of the two paths", block+1))
	}
	return nil
}

func refusal(key, message string) error { return &spec.Error{Key: key, Message: message} }

// algebraicLoop returns a block of Δ through which the present u can reach the present y, or −1.
// Any output of a block may depend on any of its present inputs.
func algebraicLoop(p *spec.Problem) int {
	g, blocks := p.Plant, p.Multipliers()
	qAt, pAt := []int{0}, []int{0}
	for i, b := range blocks {
		nq, np := b.Channels()
		qAt, pAt = append(qAt, qAt[i]+nq), append(pAt, pAt[i]+np)
	}
	reached := make([]bool, len(blocks))
	for range blocks {
		for i := range blocks {
			reached[i] = reached[i] || g.Dqu.SliceRows(qAt[i], qAt[i+1]).MaxAbs() > 0
			for j := range blocks {
				reached[i] = reached[i] || reached[j] && g.Dqp.Slice(qAt[i], qAt[i+1], pAt[j], pAt[j+1]).MaxAbs() > 0
			}
		}
	}
	for i := range blocks {
		if reached[i] && g.Dyp.SliceCols(pAt[i], pAt[i+1]).MaxAbs() > 0 {
			return i
		}
	}
	return -1
}

// Limit is a constraint's range, divided by Unit: half its width, or the size of its only limit.
type Limit struct{ Low, High, Unit float64 }

// LimitOf returns a constraint's normalised range.
func LimitOf(c spec.Constraint) Limit {
	unit := c.Max/2 - c.Min/2
	if math.IsInf(unit, 0) {
		unit = min(c.Max, -c.Min)
	}
	return Limit{c.Min / unit, c.Max / unit, unit}
}

// Room returns the distance from zero to the nearer limit.
func (l Limit) Room() float64 { return min(l.High, -l.Low) }

// Constrained returns the discrete plant whose z holds the normalised constraints.
func Constrained(p *spec.Problem) lti.Plant {
	g := p.Discrete()
	var c, dp, dd, du []matrix.Dense
	for _, row := range p.Constraints {
		factor := 1 / LimitOf(row).Unit
		c, dp = append(c, row.C.Scale(factor)), append(dp, row.Dp.Scale(factor))
		dd, du = append(dd, row.Dd.Scale(factor)), append(du, row.Du.Scale(factor))
	}
	g.Cz, g.Dzp, g.Dzd, g.Dzu = matrix.VStack(c...), matrix.VStack(dp...), matrix.VStack(dd...), matrix.VStack(du...)
	return g
}

// Output returns g with only entry i of z.
func Output(g lti.Plant, i int) lti.Plant {
	g.Cz, g.Dzp, g.Dzd, g.Dzu = g.Cz.SliceRows(i, i+1), g.Dzp.SliceRows(i, i+1), g.Dzd.SliceRows(i, i+1), g.Dzu.SliceRows(i, i+1)
	return g
}

// TubeProblem returns the analysis of the error in g's z, for the problem's uncertainty and initial errors.
func TubeProblem(p *spec.Problem, g lti.Plant, tube analysis.Tube) analysis.Problem {
	tube.InitialError = p.Initial.Error
	return analysis.Problem{Gain: analysis.PeakToPeak, Plant: g, Blocks: p.Multipliers(), Tube: &tube}
}
