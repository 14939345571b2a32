package lang

import (
	"math"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

type problem struct {
	source    string
	status    conic.Status
	objective float64
}

// solveAll checks problems in the scalars x and y with each backend.
func solveAll(t *testing.T, problems []problem) {
	for _, name := range []string{"builtin", "clarabel"} {
		t.Run(name, func(t *testing.T) {
			backend, err := backends.Lookup(name)
			if err != nil {
				t.Fatal(err)
			}
			_, err = backend.Probe(driver.Options{})
			testenv.Require(t, err)
			chain, err := backends.New(backends.Config{Backends: []string{name}})
			if err != nil {
				t.Fatal(err)
			}
			for _, p := range problems {
				s, err := parse(t, "variable x; variable y; "+p.source).Solve(t.Context(), chain, nil)
				if err != nil {
					t.Errorf("%s\n%v", p.source, err)
				} else if s.Status != p.status ||
					math.Abs(s.Objective-p.objective) > 2e-5*max(1, math.Abs(p.objective)) {
					t.Errorf("%s\nis %v at %v, want %v at %v; %v",
						p.source, s.Status, s.Objective, p.status, p.objective, s.Residuals)
				}
			}
		})
	}
}

func TestConvexFunctions(t *testing.T) {
	solveAll(t, []problem{
		{"", conic.Optimal, 0},
		{"minimize 3; 1 <= 2", conic.Optimal, 3},
		{"2 <= 1", conic.Infeasible, 0},
		{"minimize x", conic.Unbounded, 0},
		{"minimize x; y >= 1; y <= 0", conic.Infeasible, 0},
		{"maximize x + y; 0 <= [x y] <= [1 inf]; 2 >= y >= -Inf", conic.Optimal, 3},
		{"maximize x + y; norm([x y]) <= 1", conic.Optimal, math.Sqrt2},
		{"maximize x + 2*y; norm([x; y], 1) <= 1", conic.Optimal, 2},
		{"maximize x + 2*y; 1 - norm([x; y], inf) >= 0", conic.Optimal, 3},
		{"maximize x + y; abs([x y] - 1) <= [1 2]", conic.Optimal, 5},
		{"maximize x + y; sum_squares([x y]) <= 2", conic.Optimal, 2},
		{"maximize x; sum_squares(x) <= 1e12", conic.Optimal, 1e6},
		{"maximize 1e6*x; sum_squares(x) <= 1e-12", conic.Optimal, 1},
		{"minimize y - 2*x; sum_squares(x) <= y", conic.Optimal, -1},
		{"minimize norm([x - 3, 4])^2/2 + 2*abs(x)", conic.Optimal, 12},
		{"maximize -sum_squares(x - 1) - [1 2]*abs([y; y - 1])", conic.Optimal, -1},
		{"minimize norm([1 x; y 1] - [0 2; 0 -2])", conic.Optimal, 3},
		{"minimize norm([1 x; y 2], 'fro')", conic.Optimal, math.Sqrt(5)},
		{"minimize norm([1 x; 3 y], 1) + norm([1 2; x y], inf)", conic.Optimal, 7},
		{
			"variable D diagonal(2); variable S skew(3); minimize norm(D - [1 2; 0 3], " +
				"'fro') + sum_squares(S - triu(ones(3), 1))", conic.Optimal, 3.5,
		},
		{
			"variable P symmetric(2); A = diag([0.5 0.8]); minimize trace(P); A'*P*A - P << -eye(2); strict P >> 0",
			conic.Optimal, 1/0.75 + 1/0.36,
		},
	})
}

func TestScales(t *testing.T) {
	solveAll(t, []problem{
		{"minimize sum_squares(x - 1); -1e12 <= x <= 1e12", conic.Optimal, 0},
		{"minimize x; 1 <= x <= 1e12", conic.Optimal, 1},
		{"minimize x + y; [x 1; 1 y] >> 0; -1e20 <= [x y] <= 1e20", conic.Optimal, 2},
		{"maximize x; -1e12 <= x <= 1e12", conic.Optimal, 1e12},
		{"minimize sum_squares(x - 1e6)", conic.Optimal, 0},
		{"minimize x; 1e-12*x >= 1e-12", conic.Optimal, 1},
		{"minimize x; 1e12*x >= 1e12", conic.Optimal, 1},
		{"minimize x; 1e-9*x >= 1", conic.Optimal, 1e9},
		{"maximize x; 1e-10*[1 x; x 1] >> 0", conic.Optimal, 1},
		{"maximize x; 1e10*[1 (0.1 + 0.2)*x; 0.3*x 1] >> 0", conic.Optimal, 1 / 0.3},
		{"minimize sum_squares([x y]); x + y == 2; 1e8*(x + y) == 2e8; 1e-8*(x + y) == 2e-8", conic.Optimal, 2},
		{"minimize 1e9*x; 1e9*x >= 1", conic.Optimal, 1},
		{"minimize 1e12*(x + y); [x 1; 1 y] >> 0", conic.Optimal, 2e12},
		{"minimize x; 1e-300*x >= 1e-300; 1e300*x <= 2e300", conic.Optimal, 1},
		{
			"variable P symmetric(9); A = diag(1:9)/10; minimize P(9, 9); 1e-9*(A'*P*A - P + eye(9)) << 0; " +
				"P << 9*eye(9)", conic.Optimal, 1 / 0.19,
		},
		{"minimize 1e-12*sum_squares(x - 3); x >= 1", conic.Optimal, 0},
		{"minimize 1e-12*x", conic.Unbounded, 0},
		{"1e-12 <= 0", conic.Infeasible, 0},
		{"x + y == 2; 2*x + 2*y == 4.001", conic.Infeasible, 0},
		{"minimize x; x >= 1; 0*x == 1", conic.Infeasible, 0},
		{"minimize x; x >= 1; 0*x >> 0; 0 <= 0; zeros(2) << 0", conic.Optimal, 1},
	})
}

func TestStrictConstraints(t *testing.T) {
	problems := []problem{
		{"strict x >= 0; x <= 0", conic.Infeasible, 0},
		{"strict x >= 1000; x <= 1000", conic.Infeasible, 0},
		{"strict x >= 1e6; x <= 1e6", conic.Infeasible, 0},
		{"strict x >= 1; x == 1", conic.Infeasible, 0},
		{"strict 0*x >= 0", conic.Infeasible, 0},
		{"strict [x 0; 0 0] >> 0", conic.Infeasible, 0},
		{"strict norm([x 1]) <= 1", conic.Infeasible, 0},
		{"minimize y; strict x >> 0; strict 1.21*x - x << 0", conic.Infeasible, 0},
		{"strict x >> 0; strict 1e-9*x << 0", conic.Infeasible, 0},
		{"strict x >> 0; 1e-9*x << 0", conic.Infeasible, 0},
		{"strict 1e9*x >> 0; x << 0", conic.Infeasible, 0},
		{"strict 1e9*x >> 0; strict x << 0; x <= 1e12", conic.Infeasible, 0},
		{"strict 0 <= x <= 1e-9", conic.Optimal, 0},
		{"strict 1e-9*x >= 0; x <= 1", conic.Optimal, 0},
		{"minimize x; strict x >= 0", conic.Optimal, 0},
		{"minimize x; strict x >= 1e12", conic.Optimal, 1e12},
		{"minimize x; strict 1e-5*x >= 1e-5", conic.Optimal, 1},
		{"minimize x; strict 1e-9*x >= 1e-9", conic.Optimal, 1},
		{"maximize x; strict 1e9*[1 x; x 1] >> 0", conic.Optimal, 1},
		{"maximize x; strict abs(x) <= 1; y == 1e6*x", conic.Optimal, 1},
		{"minimize x + y; strict x >= 0; y >= 1e6; y == 1e6 + x/3", conic.Optimal, 1e6},
		{"minimize 1e3*x; strict x >= 0", conic.Optimal, 0},
		{"minimize x + y; strict blkdiag(1e-5*(x - 1), y) >> 0", conic.Optimal, 1},
		{"strict 1e-20 >= 0", conic.Optimal, 0},
		{"maximize x; strict x >= 0", conic.Unbounded, 0},
	}
	const lyapunov = "A = MATRIX; variable P symmetric(size(A, 1)); strict P >> 0; strict A'*P*A - P << 0"
	for a, status := range map[string]conic.Status{
		"1": conic.Infeasible, "1.000001": conic.Infeasible, "[1 1; 0 1]": conic.Infeasible,
		"[0 1; -1 0]":  conic.Infeasible,
		"[0.5 1; 0 1]": conic.Infeasible, "[0.5 100; 0 1.01]": conic.Infeasible,
		"[0.6 0.8; -0.8 0.6]*1.0001": conic.Infeasible,
		"0.999999":                   conic.Optimal, "[0.6 0.8; -0.8 0.6]*0.999999": conic.Optimal,
		"[0.99 1; 0 0.99]":  conic.Optimal,
		"[0.5 1000; 0 0.5]": conic.Optimal,
	} {
		for _, extra := range []string{"", "; trace(P) == 1", "; P << 1e6*eye(size(P))"} {
			problems = append(problems, problem{strings.Replace(lyapunov, "MATRIX", a, 1) + extra, status, 0})
		}
	}
	solveAll(t, problems)
}
