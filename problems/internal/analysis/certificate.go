package analysis

import (
	"fmt"
	"maps"
	"math"
	"math/bits"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Gains are the numbers that a certificate proves, in the problem's own units. Those that
// a problem does not have are zero.
type Gains struct {
	Rho   float64 `json:"rho"`
	Gamma float64 `json:"gamma"`
	Mu    float64 `json:"mu"`
	// GammaO and MuO belong to the estimator.
	GammaO float64 `json:"gamma_o"`
	MuO    float64 `json:"mu_o"`
}

// variables returns the gains that are variables of p's inequalities, by name.
func (g *Gains) variables(p Problem) map[string]*float64 {
	named := map[string]*float64{"gamma": &g.Gamma}
	if p.Gain == PeakToPeak {
		named["mu"] = &g.Mu
	}
	if _, joint := p.jointOrder(); joint {
		named["gamma_o"], named["mu_o"] = &g.GammaO, &g.MuO
	}
	return named
}

// Witness holds the rest of a certificate: its frame, and the other variables by name.
type Witness struct {
	Frame
	Variables map[string]matrix.Dense `json:"variables"`
}

// Certified is a certificate that has passed Verify.
type Certified struct {
	Problem Problem
	Gains
	Witness Witness
	Verdict Verdict
}

// Verdict is the outcome of rechecking a certificate.
type Verdict struct {
	Residuals []model.Residual
	// InitialLevel and InitialLevelO bound the storages over a tube's box of initial errors.
	InitialLevel, InitialLevelO float64
	// Spread bounds the error e in a tube's whole state: at the level c, (a'e)² ≤ c·a'·Spread·a for any a.
	// It is computed on demand, and only makes sense if every inequality holds.
	Spread func() (matrix.Dense, error)
}

// OK reports whether every inequality holds.
func (v Verdict) OK() bool {
	for _, r := range v.Residuals {
		if !r.Holds {
			return false
		}
	}
	return true
}

// Verify rechecks a certificate by eigenvalues, with no solver. It fails if the certificate
// does not fit the problem at all.
func (p Problem) Verify(g Gains, w Witness) (Verdict, error) {
	if err := p.checkRate(g.Rho); err != nil {
		return Verdict{}, err
	}
	f, err := p.open(w.Frame, g.Rho)
	if err != nil {
		return Verdict{}, err
	}
	values := map[string]matrix.Dense{}
	maps.Copy(values, w.Variables)
	for name, v := range g.variables(p) {
		values[name] = matrix.Column(*v * f.output)
	}
	s := p.state(g.Rho, f)
	if p.Gain == Decay {
		s.Strict("margin", model.LessEqual(s.goal, model.Number(0)))
	}
	at, err := s.Evaluate(values)
	if err != nil {
		return Verdict{}, fmt.Errorf("the certificate does not fit the problem: %w", err)
	}
	return p.verdict(s, at, f), nil
}

// verdict checks a point of p's inequalities, stated in the frame f.
func (p Problem) verdict(s *statement, at *model.Result, f frame) Verdict {
	v := Verdict{Residuals: at.Residuals()}
	if p.Tube != nil {
		level := func(a Augmented, storage model.Expr) float64 {
			return cubeMaximum(at.Value(model.Congruence(a.Box(p.Tube.InitialError), storage))) / f.output
		}
		v.Spread = func() (matrix.Dense, error) {
			// By the multipliers' constraints, the level bounds the storage less the terminal cost.
			inverse, err := at.Value(coercivity(s.system, s.storage, s.multiplier.X).Matrix()).Solve(s.system.Plant.T())
			if err != nil {
				return matrix.Dense{}, err
			}
			return s.system.Plant.Mul(inverse).Scale(-f.output), nil
		}
		v.InitialLevel = level(s.system, s.storage)
		if _, joint := p.jointOrder(); joint {
			v.InitialLevelO = level(s.joint, s.jointStorage)
		}
	}
	return v
}

// cubeMaximum bounds e'·m·e from above over |e_i| ≤ 1. Up to 20 dimensions it visits every
// vertex, which is exact for m ⪰ 0; beyond that it takes the better of two norm bounds.
func cubeMaximum(m matrix.Dense) float64 {
	const mostEnumerated = 20
	m = m.Sym()
	n, atOnes, magnitude := m.Rows(), 0.0, 0.0
	for i := range n {
		m.Set(i, i, max(m.At(i, i), 0))
	}
	// pull[i] is row i of m times the present vertex.
	pull, vertex := make([]float64, n), make([]float64, n)
	for i := range n {
		vertex[i] = 1
		for _, v := range m.Row(i) {
			pull[i], magnitude = pull[i]+v, magnitude+math.Abs(v)
		}
		atOnes += pull[i]
	}
	allowance := 1e-9 * magnitude
	if n == 0 || magnitude == 0 || n > mostEnumerated {
		return min(magnitude, float64(n)*m.Norm()) + allowance
	}
	// A Gray code flips one sign at a time. The last sign stays, since −e gives the same value.
	value, best := atOnes, atOnes
	for step := uint(1); step < 1<<(n-1); step++ {
		i := bits.TrailingZeros(step)
		value += 4 * (m.At(i, i) - vertex[i]*pull[i])
		vertex[i] = -vertex[i]
		for j, v := range m.Row(i) {
			pull[j] += 2 * vertex[i] * v
		}
		best = max(best, value)
	}
	return best + allowance
}
