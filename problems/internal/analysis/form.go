package analysis

import (
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Form is a quadratic form Σ signal'·weight·signal over a common vector, collected term by term.
// A signal may be narrower than that vector, and is then zero in the remaining columns.
type Form struct {
	signals []matrix.Dense
	weights []model.Operand
	width   int
}

// Plus adds the term signal'·weight·signal.
func (f *Form) Plus(signal matrix.Dense, weight model.Operand) *Form {
	f.signals, f.weights, f.width = append(f.signals, signal), append(f.weights, weight), max(f.width, signal.Cols())
	return f
}

// MinusNorm adds the term −weight·‖signal‖², for a 1×1 weight.
func (f *Form) MinusNorm(signal matrix.Dense, weight model.Expr) *Form {
	return f.Plus(signal, model.Times(weight.Neg(), matrix.Identity(signal.Rows())))
}

// Cross adds the term 2·left'·weight·right.
func (f *Form) Cross(left matrix.Dense, weight model.Operand, right matrix.Dense) *Form {
	width := max(left.Cols(), right.Cols())
	return f.Plus(matrix.VStack(widen(left, width), widen(right, width)), model.Block(
		model.Row{model.Zeros(left.Rows(), left.Rows()), weight},
		model.Row{model.Constant(weight).T(), model.Zeros(right.Rows(), right.Rows())}))
}

// Lengthen adds n entries to the common vector, and returns them as a signal.
// The form must already have a term of the vector's full width.
func (f *Form) Lengthen(n int) matrix.Dense {
	f.width += n
	return matrix.Selectors(f.width-n, n)[1]
}

// PlusInverse adds the term (gain·signal)'·weight⁻¹·(gain·signal) by a Schur complement.
// Both gain and the positive definite weight may have variables.
func (f *Form) PlusInverse(signal matrix.Dense, gain, weight model.Operand) *Form {
	rows, _ := gain.Dims()
	slack := f.Lengthen(rows)
	return f.Plus(matrix.VStack(widen(signal, f.width), slack), model.Block(
		model.Row{model.Zeros(signal.Rows(), signal.Rows()), model.Constant(gain).T()},
		model.Row{gain, model.Constant(weight).Neg()}))
}

// PlusNormOver adds the term ‖signal‖²/divisor, for a positive 1×1 divisor.
func (f *Form) PlusNormOver(signal matrix.Dense, divisor model.Expr) *Form {
	eye := matrix.Identity(signal.Rows())
	return f.PlusInverse(signal, eye, model.Times(divisor, eye))
}

// Matrix returns the form's matrix: the stacked signals around the block diagonal of the weights.
func (f *Form) Matrix() model.Expr {
	outer := make([]matrix.Dense, len(f.signals))
	for k, s := range f.signals {
		outer[k] = widen(s, f.width)
	}
	return model.Congruence(matrix.VStack(outer...), model.BlockDiag(f.weights...))
}

// trace returns the trace of the form's matrix, which compiles much faster than that matrix does.
func (f *Form) trace() model.Expr {
	sum := model.Number(0)
	for k, s := range f.signals {
		sum = sum.Add(model.Trace(model.Mul(f.weights[k], s.Mul(s.T()))))
	}
	return sum
}

func widen(m matrix.Dense, width int) matrix.Dense {
	return matrix.HStack(m, matrix.Zeros(m.Rows(), width-m.Cols()))
}
