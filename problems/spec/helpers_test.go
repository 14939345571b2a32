package spec_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// cart uses every table. Tests of line numbers depend on its layout.
const cart = `[plant]
time = "continuous"
sample_time = 0.5
states = ["position", "velocity"]
inputs = ["force"]
A = """
[0 1   % max = 3 [
 0 0]"""
Bp = [0, 1]
Bd = "0 0; 1 0"
Bu = [[0], [1]]
Cq = [1, 1]
Dqu = -1
Cy = [1, 0]

[disturbance]
peak = 0.05

[[uncertainty]]
type = "lti-norm-bounded"
bound = 0.2
rho_min = 0.85

[[constraint]]
signal = "position"
min = -0.1
max = 1

[[constraint]]
name = "power"
C = [0, 2]
Du = 3
max = 4

[mpc]
horizon = 10
Q = "[100 0; 0 1]"
R = 0.1

[initial]
estimate = [0.5, 0]

[controller]
A = 0.5
B = 1
C = 2

[estimator]
D = [1, 0, 0]

[simulation]
steps = 50

[[simulation.delta]]
D = 0.1

[solver]
tolerance = 1e-7

[solver.builtin]
time_limit = 0.25
native = { whole = 1, real = 1.0, flag = true, "a.b" = "text" }
`

// bare is the least that a problem file can say.
const bare = "[plant]\ntime = 'discrete'\nA = 0.5\n"

func parse(t *testing.T, text string, overrides ...string) *spec.Problem {
	t.Helper()
	p, err := spec.Parse("dir/cart.toml", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	checkRoundTrip(t, p)
	return p
}

// checkRoundTrip checks that JSON and With both reproduce p exactly.
func checkRoundTrip(t *testing.T, p *spec.Problem) {
	t.Helper()
	data, err := json.Marshal(p)
	if err != nil {
		t.Fatal(err)
	}
	var back spec.Problem
	if err := json.Unmarshal(data, &back); err != nil {
		t.Fatalf("%v\nin %s", err, data)
	}
	copied, err := p.With()
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(p, &back) || !reflect.DeepEqual(p, copied) {
		t.Fatalf("the problem is\n%+v\nbut JSON gives\n%+v\nand With gives\n%+v", p, &back, copied)
	}
}

func asError(t *testing.T, err error) *spec.Error {
	t.Helper()
	e, ok := errors.AsType[*spec.Error](err)
	if !ok {
		t.Fatalf("got %v, want a *spec.Error", err)
	}
	return e
}

// checkMistake checks that err is one mistake, at key, whose text holds want.
func checkMistake(t *testing.T, err error, key, want string) {
	t.Helper()
	if e := asError(t, err); e.Key != key || !strings.Contains(e.Error(), want) || len(e.More) > 0 {
		t.Errorf("got %v\nwant one mistake at %q that says %q", e, key, want)
	}
}

func checkEqual(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

func row(entries ...float64) matrix.Dense { return matrix.New(1, len(entries), entries) }
