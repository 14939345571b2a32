package spec

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// maxLateSamples bounds a dead time, each of whose samples takes a state.
const maxLateSamples = 200

// DeadTime is a signal w(t) = Sp p + Sd d + Su u, taken at t − Time, that adds B w to the state's
// derivative, Dq w to q and Dy w to y. The first three matrices are rows, and the others columns.
// Before the first step, u was the initial input, and p and d were zero.
type DeadTime struct {
	Time       float64
	Sp, Sd, Su matrix.Dense
	B, Dq, Dy  matrix.Dense
}

func (r *reader) readDeadTimes(list tree.Node) {
	entries, _ := list.List(maxLength)
	if len(entries) > 0 && !r.Continuous {
		list.Failf("needs a continuous plant; in discrete time, add a state for each step of delay")
		return
	}
	one := lengthOf(1, "a dead time delays one signal")
	for _, t := range entries {
		t.Table("time", "Sp", "Sd", "Su", "B", "Dq", "Dy")
		var d DeadTime
		d.Time, _ = t.Key("time").Require("give the dead time, in the units of the sample time").Positive()
		r.checkDeadTime(t.Key("time"), d.Time)
		readBlocks([]block{
			{t.Key("Sp"), &d.Sp, &one, &r.p}, {t.Key("Sd"), &d.Sd, &one, &r.d}, {t.Key("Su"), &d.Su, &one, &r.u},
			{t.Key("B"), &d.B, &r.x, &one}, {t.Key("Dq"), &d.Dq, &r.q, &one}, {t.Key("Dy"), &d.Dy, &r.y, &one},
		})
		r.DeadTimes, r.written.deadTimes = append(r.DeadTimes, d), append(r.written.deadTimes, t)
	}
}

func (r *reader) checkDeadTime(n tree.Node, time float64) {
	if r.SampleTime > 0 && time > maxLateSamples*r.SampleTime {
		n.Failf("has a dead time of %g, but it may be at most %d samples; sample more slowly", time, maxLateSamples)
	}
}

func (d DeadTime) encode() table {
	t := table{"time": d.Time}
	putMatrices(t, map[string]matrix.Dense{"Sp": d.Sp, "Sd": d.Sd, "Su": d.Su, "B": d.B, "Dq": d.Dq, "Dy": d.Dy})
	return t
}
