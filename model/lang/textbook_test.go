package lang

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

func optimal(source string, objective float64) problem {
	return problem{source, conic.Optimal, objective}
}

func TestSpectralFunctions(t *testing.T) {
	const p = "variable P symmetric(3); W = [2 1 0; 1 2 0; 0 0 5]; "
	problems := []problem{
		optimal("minimize lambda_max([x 2; 2 1 - x])", 2.5),
		optimal("maximize lambda_min([x 2; 2 1 - x]) - abs(y - 1)", -1.5),
		optimal("maximize x; [lambda_max([x 1; 1 x]); -lambda_min([3 x; x 3])] <= [5; -1]", 2),
		optimal("maximize geomean([x y]); x + 4*y <= 4", 1),
		optimal("maximize geomean(x) + geomean([y; 4]) - y; x <= 1", 2),
		optimal("minimize x; geomean([x 1]) >= -5", 0),
		optimal("minimize x; g = logdet(x); x >= -1", -1),
		optimal("maximize logdet(x) + logdet(y); x + y <= 6", math.Log(9)),
		optimal("maximize logdet(blkdiag(x, x, y)); x + y <= 3", math.Log(4)),
		optimal("minimize x; x >= logdet([2 1; 1 2]) + geomean([2 8]) + lambda_min(3) + logdet([])", math.Log(3)+7),
		optimal(p+"maximize logdet(P); P << W", math.Log(15)),
		optimal(p+"maximize logdet(P); strict P << W", math.Log(15)),
		optimal(p+"maximize logdet(P); strict P << 1e4*W", math.Log(15e12)),
		optimal(p+"maximize logdet(P); P << 1e-3*W", math.Log(15e-9)),
		optimal(p+"minimize 1 - logdet(P)/2; trace(W*P) <= 3", 1+math.Log(15)/2),
		optimal(p+"maximize geomean(P); P << W", math.Cbrt(15)),
		optimal(p+"minimize trace(P); logdet(P) >= 3", 3*math.E),
		optimal(p+"minimize trace(P); strict -2*logdet(P) <= 6", 3/math.E),
		{p + "maximize logdet(P); P << -W", conic.Infeasible, 0},
		{p + "maximize logdet(P)", conic.Unbounded, 0},
	}
	for n := 1; n <= 7; n++ {
		source := fmt.Sprintf("n = %d; variable v(n); maximize geomean(v); (1:n)*v <= n", n)
		problems = append(problems, optimal(source, math.Pow(math.Gamma(float64(n+1)), -1/float64(n))))
	}
	solveAll(t, problems)
}

func TestQuadraticForms(t *testing.T) {
	const v = "variable v(2); Q = [3 1; 1 3]; A = [1 2; 0 1; 1 0]; "
	problems := []problem{
		optimal("minimize x^2 + (y - 1)*2*(y - 1) + x*x; x + y == 3", 4),
		optimal(v+"minimize (v - [1; 0])'*Q*(v - [1;0]); v(1) == 0", 8.0/3),
		optimal(v+"maximize sum(v); v'*Q*v <= 2", 1),
		optimal(v+"maximize sum(v); v'/Q*v <= 2", 4),
		optimal(v+"maximize sum(v); v'*(Q\\v) <= 2", 4),
		optimal(v+"maximize sum(v) + v'*(-Q)*v/2", 0.25),
		optimal(v+"minimize (A*v - 1)'*(A*v - 1)", 2.0/3),
		optimal(v+"minimize v'*A'*A*v; v(1) == 1", 1.2),
		optimal(v+"minimize v'*[1 1; 1 1]*v + v'*zeros(2)*v; sum(v) == 2", 4),
		optimal("variable X(2, 2); J = 0; for k = 1:2, J = J + X(:, k)'*k*X(:, k); end; minimize J; X(:) >= 1", 6),
	}
	for _, form := range []string{
		"v'*Q*v", "v'*(Q*v)", "(Q*v)'*v", "0.5*v'*(2*Q)*v", "-v'*Q*(-v)", "v'*[3 2; 0 3]*v", "4*v'*v",
		"[v(1) v(2)]*Q*[v(1) v(2)]'", "(sqrtm(Q)*v)'*(sqrtm(Q)*v)",
	} {
		problems = append(problems, optimal(v+"sum(v) == 1; minimize "+form, 2))
	}
	solveAll(t, problems)
}

func TestSDPAndSemidefiniteVariables(t *testing.T) {
	const unstable = "A = [-1 -3; -3 -1]; variable P(2, 2) symmetric; P >= eye(2); A'*P + P*A <= -eye(2)"
	solveAll(t, []problem{
		optimal(unstable, 0),
		{"sdp; " + unstable, conic.Infeasible, 0},
		optimal("minimize x; [1 x; x 1] >= 0; sdp", 0),
		optimal("sdp; minimize x; [1 x; x 1] >= 0", -1),
		optimal("sdp; minimize x; [1 x; 2*x 1] >= 0", 0),
		optimal("sdp; minimize x + y; [x y] >= 1; x >= 2", 3),
		optimal("sdp; maximize x; 0 <= [1 x; x 1] <= 1.5*eye(2)", 0.5),
		optimal("variable P semidefinite(2); minimize P(1, 2); diag(P) == [1; 4]", -2),
		optimal("for k = 1:2, variable P(2, 2) semidefinite; x >= trace(P); P(1, 2) == k; end; minimize x", 4),
	})
}

func TestWarnings(t *testing.T) {
	const entrywise, despite = "entry by entry; for semidefinite, write ", "in spite of sdp"
	for source, want := range map[string]string{
		"P >= eye(2)":                          "f.lmi:2:1: P >= eye(2) compares symmetric matrices",
		"P >= 0":                               entrywise + ">>",
		"P <= x":                               entrywise + "<<",
		"A = [0.1 2; 3 4]; A'*P + P*A <= 0":    entrywise,
		"[P K'; K x] >= 0":                     entrywise,
		"for k = 1:9, 0 <= P <= k*eye(2); end": entrywise,
		"strict x*eye(2) >= 0":                 entrywise,
		"sdp; [P K'; -K x] >= 0":               despite,
		"sdp; abs(P) <= 1":                     despite,
		"sdp; P >= 0; K <= 1; P(:) >= 0":       "",
		"P(:) >= 0; P == 1; P >> 0; x >= 0":    "",
		"[K; K] >= 0; abs(P) <= 1; P <= inf":   "",
		"diag(K) >= 0; diag(K) <= eye(2)":      "",
	} {
		_, b := run(t, declarations+source, nil)
		got := b.Warnings()
		if len(got) != min(1, len(want)) || want != "" && !strings.Contains(got[0], want) {
			t.Errorf("%s\ngives %q\nwant  %s", source, got, want)
		}
	}
}

func TestNewWordsRemainNames(t *testing.T) {
	var problems []problem
	for _, name := range strings.Fields("sdp show semidefinite logdet geomean lambda_max sqrtm eig real") {
		for _, source := range []string{
			"variable N; minimize N; N >= 1; N - x >= 0; N -x >= 0; N + 1 >= 2; N (1) >= 2; N' >= 0; N: N(1) <= 3",
			"N = 1; N(2) = -2; N (1) = 0; minimize x; x >= abs(N(2))",
			"parameter N = 2\nminimize x\nN*x >= 4",
			"minimize x; for N = 1:2, N <= x; end",
		} {
			problems = append(problems, optimal(strings.ReplaceAll(source, "N", name), 2))
		}
	}
	solveAll(t, problems)
}

func solveBuiltin(t *testing.T, source string) *Solution {
	t.Helper()
	solver, err := backends.New(backends.Config{})
	if err != nil {
		t.Fatal(err)
	}
	s, err := parse(t, source).Solve(t.Context(), solver, nil)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestShow(t *testing.T) {
	s := solveBuiltin(t, `variable Q symmetric(2); variable Y(1, 2); variable t
		c(1) = 1; n = 2*sum_squares(Y) + norm(Y, 1)
		show   Y / Q; show(c*t); show -n; show t; show [t^3 logdet(Q)]; show eig(Q)'
		c(1) = 5
		for k = 1:2, show k*t, end
		show inv(0*Q)
		show 1/(t - t)
		Q == diag([2 4]); Y == [1 2]; t == 3`)
	var got []string
	for _, v := range s.Shown {
		got = append(got, fmt.Sprintf("%s = %.4g", v.Name, v.Matrix.Data()))
	}
	want := "Y / Q = [0.5 0.5]|(c*t) = [3]|-n = [-13]|t = [3]|[t^3 logdet(Q)] = [27 2.079]|eig(Q)' = [2 4]|" +
		"k*t[k=1] = [3]|k*t[k=2] = [6]"
	if strings.Join(got, "|") != want || len(s.Warnings) != 2 ||
		!strings.HasPrefix(s.Warnings[0], "f.lmi:6:3: nothing") {
		t.Errorf("%q\n%q", got, s.Warnings)
	}
	s = solveBuiltin(t, "variable t; show t; t <= 0; t >= 1")
	if len(s.Shown)+len(s.Warnings) > 0 {
		t.Errorf("%+v", s)
	}
}

func TestLogDetOfASingularMatrixIsNotOptimal(t *testing.T) {
	s := solveBuiltin(t, "variable P symmetric(2); maximize logdet(P); P << [1 1; 1 1]")
	if s.Status == conic.Optimal {
		t.Errorf("%+v", s)
	}
}

func TestMatrixFunctionsOfConstants(t *testing.T) {
	for source, want := range map[string]string{
		"sqrtm([5 4; 4 5])":                      "[2 1 1 2]",
		"sqrtm([2 2; 2 2])":                      "[1 1 1 1]",
		"eig([2 1; 1 2])":                        "[1 3]",
		"eig([3 5; 0 -1])":                       "[-1 3]",
		"abs(eig([3 -4; 4 3]))":                  "[5 5]",
		"imag(eig([3 -4; 4 3]))":                 "[-4 4]",
		"max(real(eig([3 -4; 4 3])))":            "[3]",
		"[1 0]*expm([-1 1e15; 0 -2])*[1; 0]":     "[0.3678794]",
		"[size(eig([])) size(sqrtm([]))]":        "[0 1 0 0]",
		"lambda_max([1 0.1 + 0.2; 0.3 1]) - 0.3": "[1]",
	} {
		_, b := run(t, "v = "+source, nil)
		v, _ := b.Constant("v")
		if fmt.Sprintf("%.7g", v.Data()) != want {
			t.Errorf("%s gives %v, want %s", source, v.Data(), want)
		}
	}
}

func TestSuggestionsKeepToMatrixFunctions(t *testing.T) {
	for word, want := range map[string]string{
		"logm": "", "cosm": "", "sinm": "", "signm": "", "absm": "", "mexp": "", "det": "",
		"exmp": "expm?", "expn": "expm?", "sqrm": "sqrtm?", "sqrtn": "sqrtm?", "log_det": "logdet?", "sqr": "sqrt?",
	} {
		_, got, _ := strings.Cut(firstError("a = "+word+"(eye(2))", 1e6).Error(), "did you mean ")
		if got != want {
			t.Errorf("%s leads to %q, want %q", word, got, want)
		}
	}
}
