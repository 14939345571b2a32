// Package scheme derives from a problem the systems of the tube MPC scheme: the plant with its
// normalised constraints, the error systems that certificates are about, and the nominal loop.
package scheme

import (
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/sampling"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Admit reports, as a *spec.Error, what keeps a problem from having an MPC design at all.
func Admit(p *spec.Problem) error {
	n := p.Plant.Sizes()
	switch {
	case p.MPC.Horizon < 1:
		return refusal("mpc", "a design needs this table, with horizon, Q and R")
	case n.X == 0:
		return refusal("plant.A", "a design needs a plant with at least one state")
	case n.U == 0:
		return refusal("plant.Bu", "a design needs at least one input")
	case n.Y == 0:
		return refusal("plant.Cy", "a design needs at least one measurement")
	}
	if _, measured := Measured(p); p.MPC.OffsetFree != nil && *p.MPC.OffsetFree && !slices.Contains(measured, true) {
		return refusal("mpc.offset_free",
			"no output is measured, so no offset can be seen; add a sensor to plant.Cy, or remove this key")
	}
	if block := algebraicLoop(p); block >= 0 {
		return refusal("plant.Dyp", fmt.Sprintf(
			"the plant has an algebraic loop: within one step, u reaches uncertainty %d through Dqu, and its output "+
				"reaches y through Dyp. The controller needs y before it can choose u. Add a state, "+
				"such as a sensor or actuator lag, to one of the two paths", block+1))
	}
	return sampling.Check(p)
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
