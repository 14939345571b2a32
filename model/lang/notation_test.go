package lang

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func TestMATLABNotation(t *testing.T) {
	const prelude = "a = [1; 2]; b = [3; 4]; f = 7; A = [1 2; 3 4]; v = 10:10:50\n"
	for source, want := range map[string]string{
		"[1 -2]": "[[1 -2]]", "[1 - 2]": "[[-1]]", "[1-2]": "[[-1]]", "[1- 2]": "[[-1]]", "[1 , -2 +3]": "[[1 -2 3]]",
		"[a' b']": "[[1 2 3 4]]", "[a.' -b.']": "[[1 2 -3 -4]]", "[f (1)]": "[[7 1]]", "[f(1)]": "[[7]]",
		"[(1 -2) 3]":   "[[-1 3]]",
		"[v(1 +1) -f]": "[[20 -7]]", "[1 * -2 - -3]": "[[1]]", "[2^-1 -1]": "[[0.5 -1]]", "[1 :3 5]": "[[1 2 3 5]]",
		"a ''":                          "[[1] [2]]",
		"[\n1 2 % one\n# two\n3, 4;\n]": "[[1 2] [3 4]]", "[1 ... more\n-2]": "[[1 -2]]", "1 + ...\n2": "[[3]]",
		"[1...\n2]":                     "[[1 2]]",
		"1\n%{\nx = 2\n %{\n %}\n(\n%}": "[[1]]", "1 %{\nx = 2": "[[2]]", "1\r\nx = [1\r\n2]\r\n": "[[1] [2]]",
		"-2^2": "[[-4]]", "2^3^2": "[[64]]", "-a'*b": "[[-11]]", "1:2+1": "[[1 2 3]]", "8/2/2": "[[2]]",
		"~0+1": "[[2]]",
		"A^2'": "[[7 15] [10 22]]", "A^0": "[[1 0] [0 1]]", "A^5": "[[1069 1558] [2337 3406]]",
		"A^-1":                    "[[-2 1] [1.5 -0.5]]",
		"[1e-3 .5 5. 1.E+2 1.e1]": "[[0.001 0.5 5 100 10]]", "2.^a'": "[[2 4]]", "1./a'": "[[1 0.5]]",
		"2.*a'": "[[2 4]]", "cos(pi)": "[[-1]]",
		"A - 1": "[[0 1] [2 3]]", "A.*A/2": "[[0.5 2] [4.5 8]]", `A\[5; 11]`: "[[1] [2]]", "[7 10]/A": "[[1 2]]",
		"A(2)": "[[3]]", "A(:)'": "[[1 3 2 4]]", "A(end, :)": "[[3 4]]", "A(:, [2 1])": "[[2 1] [4 3]]",
		"v(end:-2:1)": "[[50 30 10]]",
		"v(a)":        "[[10 20]]", "a([2 1])": "[[2] [1]]", "v(A)": "[[10 20] [30 40]]", "v(min(end, 9))": "[[50]]",
		"v([1 end])":          "[[10 50]]",
		"v(a(end) + end - 4)": "[[30]]", "v(v > 30)": "[[40 50]]", "v(v > 0)": "[[10 20 30 40 50]]",
		"size(v(2:1))": "[[1 0]]",
		"0:0.1:0.3":    "[[0 0.1 0.2 0.3]]", "[[] 1; zeros(0, 1); 2]": "[[1] [2]]",
		"size([zeros(0, 2) zeros(0, 1)])": "[[0 3]]",
		"zeros(2, 0)*zeros(0, 1)":         "[[0] [0]]", "sum([])": "[[0]]", "[1:0; 1 2]": "[[1 2]]",
		"A; x(1, :) = 0; x = [x A]": "[[0 0 1 2] [3 4 3 4]]", "[]; x(3) = 1; x(end+1) = 2": "[[0 0 1 2]]",
		"1; x(2, 2) = 5":                      "[[1 0] [0 5]]",
		"A; x(1) = 5; y = x; x(1) = 6; x = y": "[[5 2] [3 4]]", "a; x(1) = 5; x([2 1]) = x": "[[2] [5]]",
		"[]; x(:, 2) = a":                "[[0 1] [0 2]]",
		"0; for k = 1:4, x = x + k; end": "[[10]]", "0; for c = A x = x + c(2); end": "[[7]]",
		"0; for k = [], x = 1; end": "[[0]]",
		"0; for k = 1:9, if k == 2, continue, elseif k > 3 && f, break, else x = x + k; end, end": "[[4]]",
		"0; if [] x = 1, end, if 1 || nothing, x = x + 2, end":                                    "[[2]]",
		"0; [r, x] = size(v)":          "[[5]]",
		"[sum(A) sum(A, 2)' trace(A)]": "[[4 6 3 7 5]]", "diag(a, 1)": "[[0 1 0] [0 0 2] [0 0 0]]",
		"diag(A, -1)":            "[[3]]",
		"toeplitz(1:2, [1 5 6])": "[[1 5 6] [2 1 5]]", "reshape(1:4, [], 2)": "[[1 3] [2 4]]",
		"kron(a', [1 -1])":   "[[1 -1 2 -2]]",
		"blkdiag(1, [], a')": "[[1 0 0] [0 1 2]]", "[tril(A) triu(A, 1)]": "[[1 0 0 2] [3 4 0 0]]",
		"[fliplr(A) flipud(A)]": "[[2 1 3 4] [4 3 1 2]]",
		"[norm(b) norm(b, 1) norm(b', inf) norm(A, 1) norm(A, 'inf') norm(A, " +
			"'fro')^2 norm(diag(b))]": "[[5 7 4 6 7 30 4]]",
		"[max(A) min(v) max(a', 1.5) min(A, [], 2)' mod(-1, 3) rem(-1, " +
			"3) prod(b) any(a > 1) all(a > 1)]": "[[3 4 10 1.5 2 1 3 2 -1 12 1 0]]",
		"[linspace(0, 1, 3) chol(4) log(expm(2)) dot(a, " +
			"b') length(v) repmat(f, 1, 2)]": "[[0 0.5 1 2 2 11 5 7 7]]",
	} {
		_, b := run(t, "\ufeff"+prelude+"x = "+source, nil)
		x, _ := b.Constant("x")
		var rows [][]float64
		for i := range x.Rows() {
			rows = append(rows, x.Row(i))
		}
		if got := fmt.Sprintf("%.9g", rows); got != want {
			t.Errorf("x = %s\ngives %s, want %s", source, got, want)
		}
	}
}

// steps are statements that keep Y 3×3.
var steps = strings.Split(
	`Y = Y'|Y = A*Y|Y = Y*B|Y = A'*Y*A|Y = -2*B'*A'*Y*A*B|Y = A*(Y*A')/3|Y = Y + X - 1|Y = A.*Y|Y = Y./B|`+
		`Y = Y([3 1 1], end:-1:1)|Y = reshape(Y(9:-1:1), 3, [])|Y = toeplitz(Y(:, 1), Y(2, `+
		`:))|Y = diag(diag(Y)) + diag(Y(1:2), -1)|`+
		`Y = trace(Y)*A + Y(2)|Y = kron(sum(Y), A(:, 1))|Y = repmat(sum(Y, 2), 1, 3)|Y(2, :) = X(:, `+
		`1)|Y([1 8]) = X(3)|Y(1:2, 2:3) = 4|`+
		`Z = A; Z(4, 4) = Y(1); Z(2:3, [1 3]) = Y(1:2, 1:2); Y = Z(2:4, 2:4)|Y = blkdiag(Y(1), [Y(2:3); `+
		`1 Y(end)])|Y = tril(Y) - fliplr(X)|`+
		`Y = A\Y/B|Y = [Y(:, []) Y; Y([], :)] + Y(:, 1:0)*zeros(0, 3)|Y(:, 1) = A(:, 1); Y(1) = 2`, "|")

// An expression in a variable, at a value, must equal the same expression in that value.
func TestVariablesFollowConstants(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sample := func() matrix.Dense {
		m := matrix.Zeros(3, 3)
		for k := range m.Data() {
			m.Data()[k] = random.NormFloat64()
		}
		return m
	}
	for range 500 {
		source, x := "Y = X", sample()
		for range 4 {
			source += "\n" + steps[random.IntN(len(steps))]
		}
		given := map[string]matrix.Dense{"A": sample(), "B": sample()}
		m, symbolic := run(t, "variable X matrix(3, 3)\n"+source, given)
		given["X"] = x
		_, numeric := run(t, source, given)
		point, err := m.Evaluate(map[string]matrix.Dense{"X": x})
		if err != nil {
			t.Fatal(err)
		}
		y, _ := symbolic.Expr("Y")
		want, _ := numeric.Constant("Y")
		if got := point.Value(y); got.Sub(want).MaxAbs() > 1e-9*(1+want.MaxAbs()) {
			t.Fatalf("%s\ngives %v, want %v", source, got, want)
		}
	}
}
