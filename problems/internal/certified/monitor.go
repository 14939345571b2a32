package certified

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// addMonitor gives a design its monitor, given each tube's analysis.Verdict.Spread.
func (s Systems) addMonitor(a assembly, tubes []designfile.Tube, spreads []matrix.Dense) {
	// An error does not grow in this basis, so neither does round-off.
	basis := a.Basis
	if a.shares != nil {
		basis = a.shares.Basis
	}
	m := &a.Monitor
	states := a.Nominal.Sizes().X
	for j := range states {
		m.Sizes = append(m.Sizes, floats.Norm(basis.Inverse.SliceCols(j, j+1).Data(), 2))
	}
	for j, x := range a.Origin.X {
		m.LeastSize += m.Sizes[j] * math.Abs(x)
	}
	sensitivity := func(row matrix.Dense) float64 { return floats.Norm(row.Mul(basis.T).Data(), 2) }
	for _, known := range s.Known() {
		signal := online.Signal{
			Name: known.Name, Index: known.Index, Nominal: known.C.Data()[:states], Reach: make([]float64, len(tubes)),
			Noise: s.Disturbance.Balls.Size(known.D.Mul(s.Disturbance.Size).Data()), Sensitivity: sensitivity(known.C),
		}
		if known.Index < len(a.Origin.Y) && signal.Sensitivity > 0 {
			signal.Origin = a.Origin.Y[known.Index]
			m.LeastSize = max(m.LeastSize, math.Abs(signal.Origin)/signal.Sensitivity)
		}
		for i, t := range tubes {
			if !s.exact(t) {
				signal.Reach[i] = math.Sqrt(known.C.Mul(spreads[i]).Mul(known.C.T()).
					At(0, 0) * analysis.Alpha(t.Rho) / t.Gamma)
			}
		}
		m.Signals = append(m.Signals, signal)
	}
	for k, limit := range a.Inputs {
		i := limit.Constraint
		nominal := matrix.HStack(a.Nominal.Cz.SliceRows(i, i+1), matrix.Zeros(1, basis.T.Rows()-states))
		a.Inputs[k].Sensitivity = sensitivity(s.Closed.Cz.SliceRows(i, i+1)) + sensitivity(nominal)
	}
}
