package builtin

import (
	"context"
	"fmt"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/ipm"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/kkt"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// maxDenseSide bounds the side of a dense matrix, which then takes 7 GB.
const maxDenseSide = 30000

// engine joins the parts that solve problems of one structure.
type engine struct {
	program *presolve.Program
	cones   *cones.Product
	solver  *ipm.Solver
	// sparse is nil if the linear algebra is dense, which depends on the numbers and so is set up by each run.
	sparse  *kkt.Sparse
	how     kkt.Factorisation
	threads int
}

func newEngine(p *conic.Problem, o options) (*engine, error) {
	program := presolve.New(p)
	sparse := o.algebra == "sparse" || o.algebra == "auto" && len(program.Semidefinite) == 0
	if !sparse && len(p.Q)+program.Zero > maxDenseSide {
		return nil, fmt.Errorf("%w: %d variables and %d equalities are too many for dense linear algebra, "+
			"whose limit is %d together; use another solver",
			driver.ErrUnsupported, len(p.Q), program.Zero, maxDenseSide)
	}
	e := &engine{
		program: program, cones: cones.NewProduct(program.Layout, len(p.B), o.threads), how: algebras[o.algebra],
		threads: o.threads,
	}
	e.solver = ipm.New(program, e.cones)
	if sparse {
		e.sparse = kkt.NewSparse(program, e.cones)
	}
	return e, nil
}

// run solves the program as it was last loaded.
func (e *engine) run(ctx context.Context, acceptor ipm.Acceptor, set ipm.Settings) (conic.Stop, int, error) {
	e.cones.Reset()
	if e.sparse != nil {
		e.sparse.Load()
		return e.solver.Run(ctx, e.sparse, acceptor, set)
	}
	system := kkt.NewSchur(e.program, e.cones, e.how, e.threads)
	x, z := make([]float64, len(e.program.Q)), make([]float64, len(e.program.B))
	if system.Conflict != nil &&
		acceptor.Accept(ipm.Candidate{Claim: conic.Infeasible, X: x, Z: system.Conflict, Factor: 1}) ||
		system.Ray != nil && acceptor.Accept(ipm.Candidate{Claim: conic.Unbounded, X: system.Ray, Z: z, Factor: 1}) {
		return conic.Converged, 0, nil
	}
	return e.solver.Run(ctx, system, acceptor, set)
}
