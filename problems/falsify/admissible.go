package falsify

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/conform"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const (
	// margin keeps a multiplier inside its constraints, so that they hold exactly.
	margin = 1e-7
	// room is the least ratio of the set's radius to the norm of its smallest member.
	room = 1000
	// slight is the share of the radius below which a multiplier counts as next to zero.
	slight = 0.1
)

// admissible is the set of a block's multipliers at one ρ, cut off at a Frobenius norm.
type admissible struct {
	rho    float64
	nq, np int
	filter lti.System

	solver  conic.Solver
	program *model.Program
	// both is diag(M, X).
	both   model.Expr
	radius float64
	// The program minimises ⟨cost, both⟩ + price·size with ‖both‖ ≤ size ≤ limit and ⟨anchor, both⟩ ≥ least.
	cost, price, limit, anchor, least model.Parameter
}

// multiplier is a member of an admissible set, with the values of the block's variables.
type multiplier struct {
	both      matrix.Dense
	variables map[string]matrix.Dense
}

// Names that the search adds to a block's model. No text block can have them.
const (
	sizeName   = "search size"
	limitName  = "search limit"
	anchorName = "search anchor"
)

func newAdmissible(ctx context.Context, block iqc.Multiplier, solver conic.Solver, rho float64) (*admissible, error) {
	if err := conform.CheckAt(block, rho); err != nil {
		return nil, err
	}
	a := &admissible{rho: rho, filter: block.Filter(rho), solver: solver, radius: 1}
	a.nq, a.np = block.Channels()
	m := model.New()
	running, terminal := block.Declare(m.Interior(), rho)
	a.both = model.BlockDiag(running, terminal)
	n, _ := a.both.Dims()
	rows := make([]model.Operand, n)
	for i := range n {
		rows[i] = a.both.Slice(i, i+1, 0, n)
	}
	entries, size := model.HStack(rows...), m.Scalar(sizeName)
	a.cost, a.anchor = m.Parameter("search cost", n*n, 1), m.Parameter(anchorName, n*n, 1)
	a.price, a.limit, a.least = m.Parameter("search price", 1, 1), m.Parameter(limitName, 1, 1),
		m.Parameter("search least", 1, 1)
	m.Require(sizeName, model.SecondOrder(size, entries))
	// A price of 1 lifts the limit.
	m.Require(limitName, model.LessEqual(size.Sub(model.Mul(a.price, size)), a.limit))
	m.Require(anchorName, model.GreaterEqual(model.Mul(entries, a.anchor), a.least))
	m.Minimize(model.Mul(entries, a.cost).Add(model.Mul(a.price, size)))
	var err error
	a.program, err = m.Compile()
	if err != nil {
		return nil, err
	}
	a.program.SetMargin(margin)

	// The set need not be a cone, so the radius must reach its smallest member.
	if err := errors.Join(a.price.Set(1), a.limit.Set(1), a.least.Set(-1)); err != nil {
		return nil, err
	}
	smallest, err := a.solve(ctx)
	if smallest != nil {
		a.radius = max(1, room*frobenius(smallest.both))
	}
	return a, errors.Join(err, a.price.Set(0), a.limit.Set(a.radius))
}

// solve returns the program's solution, or nil unless the block's own constraints hold there exactly.
func (a *admissible) solve(ctx context.Context) (*multiplier, error) {
	result, err := a.program.Solve(ctx, a.solver)
	if errors.Is(err, backends.ErrNoAnswer) {
		return nil, nil
	}
	if err != nil || !result.Solved() {
		return nil, err
	}
	for _, r := range result.Residuals() {
		if !r.Holds && r.Name != sizeName && r.Name != limitName && r.Name != anchorName {
			return nil, nil
		}
	}
	found := &multiplier{result.Value(a.both).Sym(), result.Values()}
	delete(found.variables, sizeName)
	return found, nil
}

// minimize returns the member that is least along cost, among those with ⟨anchor, both⟩ ≥ least.
func (a *admissible) minimize(ctx context.Context, cost, anchor matrix.Dense, least float64) (*multiplier, error) {
	err := errors.Join(a.cost.Set(unit(cost).Data()...), a.anchor.Set(anchor.Data()...), a.least.Set(least))
	if err != nil {
		return nil, err
	}
	return a.solve(ctx)
}

// random returns the member that lies furthest in a random direction, or nil if none is found.
// Where that is next to zero, it takes the opposite direction.
func (a *admissible) random(ctx context.Context, rng *rand.Rand) (*multiplier, error) {
	n, _ := a.both.Dims()
	direction, none := matrix.Zeros(n, n), matrix.Zeros(n, n)
	for i := range direction.Data() {
		direction.Data()[i] = rng.NormFloat64()
	}
	found, err := a.minimize(ctx, direction, none, -1)
	if err != nil || found != nil && frobenius(found.both) > slight*a.radius {
		return found, err
	}
	return a.minimize(ctx, direction.Scale(-1), none, -1)
}

// worst returns the member with the least ⟨gram, both⟩, or nil if none is found. It must keep a part
// along the last one: where no value is negative, the answer would otherwise be zero, and lead nowhere.
func (a *admissible) worst(ctx context.Context, gram matrix.Dense, last *multiplier) (*multiplier, error) {
	size := frobenius(last.both)
	if size == 0 || !gram.Finite() {
		return nil, nil
	}
	return a.minimize(ctx, gram, unit(last.both), min(size/2, slight*a.radius))
}

func frobenius(m matrix.Dense) float64 { return floats.Norm(m.Data(), 2) }

// unit returns m scaled to a Frobenius norm of 1, or m itself if it is next to zero.
func unit(m matrix.Dense) matrix.Dense {
	if size := frobenius(m); size > 1e-300 {
		return m.Scale(1 / size)
	}
	return m
}
