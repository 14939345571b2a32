package iqc

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestCheckLinear(t *testing.T) {
	const (
		dynamic  = `lti-norm-bounded {"bound": 1, "rho_min": 0.75}`
		pair     = ` {"size": 2, "min": -1, "max": 2}`
		drifting = `rate-bounded-parameter {"size": 2, "min": -1, "max": 2, "max_change": 0.1}`
		triangle = `polytopic {"vertices": [[[1, 0]], [[0, 1]], [[-1, -1]]]}`
		twoSteps = `{"A": [[0, 0], [1, 0]], "B": [[1], [0]], "C": [[0, 1]], "D": [[-1]]}`
	)
	for _, c := range []struct{ block, delta, want string }{
		{dynamic, `{"A": [[0.5]], "B": [[1]], "C": [[0.25]]}`, ""},
		{dynamic, `{"A": [[-0.5]], "B": [[1]], "C": [[0.26]]}`, "is 1.04, above"},
		{dynamic, `{"A": [[0.8]], "B": [[1]], "C": [[0.001]]}`, "pole of magnitude 0.8"},
		{dynamic, `{"D": [[-1.00001]]}`, "above the bound"},
		{`norm-bounded {"size": 2, "bound": 5}`, `{"D": [[3, 4], [-4, 3]]}`, ""},
		{`norm-bounded {"size": 2, "bound": 5}`, `{"D": [[3, 3], [3, 3]]}`, "gain is 6"},
		{`norm-bounded {"bound": 5}`, twoSteps, "dynamics"},
		{`norm-bounded {"bound": 5}`, `{"A": [[0.5]], "B": [[1]], "D": [[5]]}`, ""},
		{"parameter" + pair, `{"D": [[2, 0], [0, 2]]}`, ""},
		{"parameter" + pair, `{"D": [[2, 0], [0, 1]]}`, "one gain"},
		{"time-varying-parameter" + pair, `{"D": [[-1.1, 0], [0, -1.1]]}`, "outside the interval"},
		{"sector" + pair, `{"D": [[2, 0], [0, -1]]}`, ""},
		{"sector" + pair, `{"D": [[1, 0.1], [0, 1]]}`, "couples"},
		{"slope-restricted" + pair, `{"D": [[2, 0], [0, -1]]}`, ""},
		{`slope-restricted {"size": 2, "min": 0, "max": 1, "repeated": true}`, `{"D": [[0, 0], [0, 1]]}`, "one gain"},
		{triangle, `{"D": [[0.5, 0.5]]}`, ""},
		{triangle, `{"D": [[1, 0]]}`, ""},
		{triangle, `{"D": [[0.5, 0.5001]]}`, "convex hull"},
		{`polytopic {"vertices": [[[2]]]}`, `{"D": [[2]]}`, ""},
		{`delay {"max_steps": 2}`, twoSteps, ""},
		{`delay {"max_steps": 2}`, `{"D": [[0]]}`, ""},
		{`constant-delay {"max_steps": 2}`, twoSteps, ""},
		{`constant-delay {"max_steps": 1}`, twoSteps, "delay is 2"},
		{`constant-delay {"max_steps": 2}`, `{"D": [[-1]]}`, "not of the form"},
		{drifting, `{"D": [[2, 0], [0, 2]]}`, ""},
		{drifting, `{"D": [[2, 0], [0, 1.95]]}`, "one gain"},
		{drifting, `{"D": [[2.1, 0], [0, 2.1]]}`, "outside the interval"},
		{`delay {"max_steps": 1}`, twoSteps, "delay is 2"},
		{`delay {"max_steps": 2}`, `{"D": [[-1]]}`, "not of the form"},
		{`delay {"max_steps": 2}`, `{"A": [[0.5]], "B": [[1]], "C": [[1]], "D": [[-1]]}`, "not of the form"},
	} {
		name, settings, _ := strings.Cut(c.block, " ")
		block, given := registry[name](), lti.System{}
		err := errors.Join(json.Unmarshal([]byte(settings), block), json.Unmarshal([]byte(c.delta), &given),
			block.Validate())
		delta, shapeError := given.Conform(block.Channels())
		err = errors.Join(err, shapeError)
		if err != nil {
			t.Fatal(err)
		}
		err = CheckLinear(block, delta)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: error %v, want %q", c.block, c.delta, err, c.want)
		}
		if err := CheckLinear(struct{ Multiplier }{block}, delta); !errors.Is(err, ErrUnchecked) {
			t.Errorf("a custom block gives %v", err)
		}
	}
}

func TestBoundariesPassAndNothingBeyond(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 30 {
		dynamic := &ltiNormBounded{Size: 1 + trial%2, Bound: 0.3, RhoMin: 0.8}
		delta := dynamic.Sample(rng, true).(*linear).system
		inside := CheckLinear(dynamic, delta)
		dynamic.Bound *= 0.9999
		if inside != nil || CheckLinear(dynamic, delta) == nil {
			t.Errorf("trial %d: an all-pass gives %v, or passes a lower bound", trial, inside)
		}
		// Orthogonal matrices lie on a sphere, so each is a vertex of their hull.
		hull := &polytopic{}
		for range 2 + trial {
			hull.Vertices = append(hull.Vertices, orthogonal(rng, 3))
		}
		vertex := hull.Vertices[trial]
		inside = errors.Join(hull.checkGain(vertex), hull.checkGain(mixture(rng, hull.Vertices)),
			hull.checkGain(mixture(rng, hull.Vertices[:2])))
		outside := hull.checkGain(vertex.Scale(1.001))
		if inside != nil || outside == nil || errors.Is(outside, ErrUnchecked) {
			t.Errorf("trial %d: inside the hull %v, outside %v", trial, inside, outside)
		}
	}
}
