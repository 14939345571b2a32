package lang

import (
	"errors"
	"maps"
	"strings"
	"testing"
)

// mistakes gives the start of the message for a source, which follows declarations on line 1.
var mistakes = map[string]string{
	"A = [1 2; 3]":         "2:11: cannot put 3 (1×1) below 1 2 (1×2): their widths differ",
	"[P 0; 0 P] >> 0":      "2:4: cannot put 0 (1×1) beside P (2×2): their heights differ; a 0 is 1×1",
	"ρ = 1; Q = P + K":     "2:12: cannot add P (2×2) and K (1×2)",
	"Q = P*K":              "2:5: the product of P (2×2) and K (1×2) is not affine",
	"Q = K*eye(3)":         "2:5: cannot multiply K (1×2) by eye(3) (3×3)",
	"\n  [1 x; 0 1] >> 0":  "3:3: [1 x; 0 1] >> 0 (2×2) is not symmetric: the coefficient of x",
	"a: P*[1 2; 3 4] << 0": "2:1: ",
	"P >> 1": "2:1: comparing the scalar 1 with P (2×2) is ambiguous; " +
		"multiply it by eye(2)",
	"x << P":                              "2:1: comparing the scalar x",
	"K >> 0":                              "2:1: K (1×2) is not square",
	"P > 0":                               "2:3: > is ambiguous",
	"strict x == 1":                       "2:10: an equality cannot be strict",
	"x = 1":                               "2:1: x is the variable of line 1",
	"P(1) = 1":                            "2:1: P is the variable of line 1",
	"2*x = 1":                             "2:5: = assigns to a name",
	"x + 1":                               "2:1: x + 1 has no effect",
	"minimze x":                           "2:1: there is no statement minimze; did you mean minimize?",
	"minimize trcae(P)":                   "2:10: unknown function or matrix trcae; did you mean trace?",
	"p >> 0":                              "2:1: unknown name p; did you mean P?",
	"variable Q symetric(2)":              "2:12: symetric is no kind of variable; did you mean symmetric?",
	"variable x":                          "2:1: x is already defined on line 1",
	"variable Q symmetric(1.5)":           "2:1: a size must be a whole number",
	"minimize P":                          "2:1: the objective must be one number, but P is 2×2",
	"minimize x, maximize x":              "2:13: there is already an objective",
	"maximize norm(K)":                    "2:1: the problem is not convex",
	"minimize -sum_squares(K)":            "2:1: the problem is not convex",
	"minimize abs(K)*[1; -1]":             "2:1: the problem is not convex",
	"minimize norm(abs(K) - 1)":           "2:10: abs(K) - 1 (1×2) already has a norm",
	"minimize (norm(K) - 1)^2":            "2:10: cannot raise",
	"norm(K) >= 1":                        "2:1: the constraint is not convex",
	"[1 -1].*abs(K) <= 1":                 "2:1: the constraint is not convex",
	"abs(x) == 1":                         "2:1: an equality with a norm",
	"abs(P) << eye(2)":                    "2:1: abs(P) (2×2) has a norm",
	"1/x <= 1":                            "2:1: cannot divide by x",
	"x/0 <= 1":                            "2:1: cannot divide x (1×1) by zero",
	"x >= inf":                            "2:1: a constant (1×1) has an entry that is not finite",
	"minimize 1e300*(1e300*x)":            "2:1: objective: a coefficient overflows",
	"a = sqrt(-1)":                        "2:5: sqrt(-1) is not a real number",
	"a = sqrt(x)":                         "2:5: sqrt only takes constants",
	"a = inv([1 1; 1 1])":                 "2:5: [1 1; 1 1] (2×2) is singular",
	"a = P(3, 1)":                         "2:7: P (2×2) has no row 3",
	"a = P(0)":                            "2:7: an index is a whole number from 1",
	"a = [eye (2)]":                       "2:6: eye is a function",
	"a = [2x]":                            "2:7: expected an operator, a space or a comma",
	"a = [1 2\nx >= 0":                    "2:5: this [ is never closed",
	"a = 1 +\n2":                          "2:8: expected a number, a name or a matrix, but found the end of the line",
	"x ≤ 1":                               "2:3: unexpected character '≤'; write <=",
	"if x >= 0, end":                      "2:4: only constants can be compared",
	"for k = 1:2":                         "2:1: this for has no end",
	"%{":                                  "2:1: this block comment is never closed",
	"parameter n":                         "2:1: parameter n has no default",
	"a = zeros(1e5)":                      "2:5: a 100000×100000 matrix is too large",
	"a = 1:1e15":                          "2:5: the range 1:1e15 is too long",
	"variable Q symmetric(2000)":          "2:1: the variables have more than",
	"for k = 1:1e5, a = 1:1e3; end":       "2:20: the file needs too much",
	"a = " + strings.Repeat("-", 999):     "2:204: brackets, signs and blocks nest",
	"a = 1" + strings.Repeat("+1", 20000): "2:5: an expression chains",
}

// functionMistakes is like mistakes, for the convex functions, sdp and show.
var functionMistakes = map[string]string{
	"maximize lambda_max(P)":           "2:1: the problem is not convex",
	"minimize lambda_min(P)":           "2:1: the problem is not convex",
	"minimize logdet(P)":               "2:1: the problem is not convex",
	"maximize K*K'":                    "2:1: the problem is not convex",
	"geomean(K) <= 1":                  "2:1: the constraint is not convex",
	"K*K' >= 1":                        "2:1: the constraint is not convex",
	"logdet(P) == 1":                   "2:1: an equality with",
	"lambda_max(P)*eye(2) << P":        "2:1: lambda_max(P)*eye(2) (2×2) has a norm or another",
	"a = geomean([lambda_min(P) 1])":   "2:5: [lambda_min(P) 1] (1×2) already has",
	"a = K*diag([1 -1])*K'":            "2:5: K*diag([1 -1])*K' is neither convex nor concave",
	"a = K*P*K'":                       "2:5: the product of",
	"a = (K - 1)*(K + 1)'":             "2:5: the product of",
	"a = K'*K":                         "2:5: the product of",
	"maximize logdet(P) - x":           "2:1: objective: the cones cannot state logdet exactly",
	"maximize logdet(P) - norm(K)":     "2:1: objective: the cones cannot state logdet exactly",
	"maximize logdet(P) + 2*logdet(x)": "2:1: objective: the cones cannot state logdet exactly",
	"logdet(P) >= x":                   "2:1: the cones can only state",
	"logdet(P) >= 1e9":                 "2:1: the determinant that this bound",
	"maximize logdet([1 x; 0 1])":      "2:1: objective: the LMI of logdet([1 x; 0 1]) (4×4) is not symmetric",
	"lambda_max([1 x; 0 1]) <= 1":      "2:1: the LMI of lambda_max([1 x; 0 1]) (2×2) is not symmetric",
	"a = lambda_max(K)":                "2:5: cannot take lambda_max of K (1×2): it is not square",
	"a = lambda_max([1 2; 3 4])":       "2:5: cannot take lambda_max of [1 2; 3 4] (2×2): it is not symmetric",
	"a = logdet(-eye(2))":              "2:5: cannot take logdet of -eye(2) (2×2): it is not positive definite",
	"a = sqrtm([1 2; 2 1])":            "2:5: [1 2; 2 1] (2×2) has the negative eigenvalue",
	"a = sqrtm([1 2; 0 1])":            "2:5: sqrtm needs a finite symmetric matrix",
	"a = eig([0 1; -1 0])":             "2:5: [0 1; -1 0] (2×2) has complex eigenvalues",
	"a = max(eig(P))":                  "2:9: eig only takes constants, and P (2×2) has variables; use lambda_max",
	"sdp; P >= 1":                      "2:6: comparing the scalar 1 with P (2×2) is ambiguous",
	"show":                             "2:1: show needs an expression",
	"show G = K/P":                     "2:8: show takes an expression",
	"show K/Q":                         "2:8: unknown name Q",
	"a = geomean(x*ones(1e5, 1))":      "2:5: the file needs too much",
	"a = logdet(x*eye(900))":           "2:5: the variables have more than",
	"for k = 1:1e5, show x; end":       "2:16: the file needs too much",
}

func init() { maps.Copy(mistakes, functionMistakes) }

const declarations = "variable x; variable P symmetric(2); variable K matrix(1, 2)\n"

func TestMistakesAreLocated(t *testing.T) {
	for source, want := range mistakes {
		err := firstError(declarations+source, 1e7)
		if !errors.As(err, new(*Error)) || !strings.HasPrefix(err.Error(), "f.lmi:"+want) {
			t.Errorf("%.60s\ngives %v\nwant  %s", source, err, want)
		}
	}
}

func TestLongSourceIsRefused(t *testing.T) {
	_, err := Parse("f.lmi", make([]byte, MaxSourceBytes+1))
	if err == nil || !strings.Contains(err.Error(), "longer than") {
		t.Error(err)
	}
}

func FuzzCompile(f *testing.F) {
	for source := range mistakes {
		if len(source) < 100 {
			f.Add(source)
		}
	}
	for _, step := range steps {
		f.Add("A = [1 2 0; 0 1 0; 3 0 1]; B = A + 5; variable X skew(3); Y = X\n" + step + "\nY <= 1")
	}
	for name := range functions {
		for _, args := range []string{
			"K", "[]", "zeros(0, 2), 1", "P, 2", "[1 inf; 2 3]", "eye(2), [], 2", "zeros(1, 0), K",
		} {
			f.Add(name + "(" + args + ") <= x")
		}
	}
	f.Add("for k = 1:3, if k > 1 && ~0, variable D diagonal(k); a: strict 0 << D << eye(k); else continue, end, end")
	f.Add("sdp; variable S semidefinite(2); 0 <= S <= P; minimize -logdet(S)/2; show -(K/S)'; show abs(eig(S))")
	f.Add("minimize (K - 1)/[2 1; 1 2]*(K - 1)' + x^2 + lambda_max(P); strict logdet(P) >= 1; geomean(K) >= x")
	f.Fuzz(func(t *testing.T, source string) {
		if err := firstError(declarations+source, 1e6); err != nil && !errors.As(err, new(*Error)) {
			t.Errorf("%v has no position", err)
		}
	})
}
