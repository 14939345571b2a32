package iqc

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

func TestBadSettingsNameTheirKey(t *testing.T) {
	for _, c := range []struct{ kind, settings, want string }{
		{"lti-norm-bounded", `"rho_min": 0.5`, "bound must be given"},
		{"lti-norm-bounded", `"bound": 1`, "rho_min must be given"},
		{"lti-norm-bounded", `"bound": 1, "rho_min": 0.5, "filter_pole": 1`, "filter_pole is 1"},
		{"norm-bounded", ``, "bound must be given"},
		{"norm-bounded", `"bound": 1e-320`, "bound is 1e-320"},
		{"norm-bounded", `"bound": 1, "size": 0`, "size is 0"},
		{"parameter", `"max": 1`, "min must be given"},
		{"parameter", `"min": -1, "max": 1, "filter_order": -1`, "filter_order is -1"},
		{"parameter", `"min": -1, "max": 1, "size": 100`, "filter_order is 2 and size is 100"},
		{"time-varying-parameter", `"min": -1`, "max must be given"},
		{"rate-bounded-parameter", `"max": 1, "max_change": 1`, "min must be given"},
		{"rate-bounded-parameter", `"min": 0, "max": 1`, "max_change must be given and positive"},
		{"rate-bounded-parameter", `"min": 0, "max": 1, "max_change": -1`, "max_change must be given and positive"},
		{"rate-bounded-parameter", `"min": 0, "max": 1, "max_change": 1, "filter_order": 5`, "filter_order is 5"},
		{"constant-delay", ``, "max_steps must be given"},
		{"constant-delay", `"max_steps": 51`, "max_steps is 51"},
		{"constant-delay", `"max_steps": 2, "size": 100`, "max_steps is 2 and size is 100"},
		{"sector", `"min": 2, "max": 1`, "min is 2"},
		{"sector", `"min": 0, "max": 1e300`, "max is 1e+300"},
		{"slope-restricted", ``, "min must be given"},
		{"slope-restricted", `"min": 0, "max": 1, "filter_order": 51`, "filter_order is 51"},
		{"polytopic", `"size": 1`, "vertices must be given"},
		{"polytopic", `"vertices": [[]]`, "vertices must have from 1"},
		{"polytopic", `"vertices": [[[1]], [[1, 2]]]`, "vertices must have one shape"},
		{"polytopic", `"vertices": [[[1e200]]]`, "vertices must have entries"},
		{"polytopic", `"vertices": [[[1, 2]]], "size": 2`, "size is 2"},
		{"delay", ``, "max_steps must be given"},
		{"delay", `"max_steps": -1, "compact": true`, "max_steps is -1"},
		{"delay", `"max_steps": 51`, "max_steps is 51, but must be from 0 to 50, or set compact"},
	} {
		if err := filled(t, c.kind, c.settings).Validate(); err == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%s %s: got %v, want %q", c.kind, c.settings, err, c.want)
		}
	}
}

func TestOnlyAFreePoleIsTuned(t *testing.T) {
	const settings = `"bound": 1, "rho_min": 0.5, "min": 0, "max": 1`
	for _, kind := range []string{"lti-norm-bounded", "parameter"} {
		u := libraryBlock(t, kind, settings)
		tuned, free := u.(Tunable).WithPole(0)
		if !free || !reflect.DeepEqual(tuned, libraryBlock(t, kind, settings+`, "filter_pole": 0`)) {
			t.Errorf("%s: free is %t, and the copy is %+v", kind, free, tuned)
		}
		before, _ := json.Marshal(u)
		after, _ := json.Marshal(tuned)
		if strings.Contains(string(before), "filter_pole") || !strings.Contains(string(after), `"filter_pole":0`) {
			t.Errorf("%s is written as %s, and once tuned as %s", kind, before, after)
		}
		if a, b := u.Filter(1).A.At(0, 0), tuned.Filter(1).A.At(0, 0); a != 0.5 || b != 0 {
			t.Errorf("%s: the filter's pole is %g, and once tuned %g", kind, a, b)
		}
		for _, fixed := range []Multiplier{tuned, libraryBlock(t, kind, settings+`, "filter_order": 0`)} {
			if same, free := fixed.(Tunable).WithPole(0.3); free || !reflect.DeepEqual(same, fixed) {
				t.Errorf("%s: %+v was tuned", kind, fixed)
			}
		}
	}
}

func TestSettingsSurviveJSON(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	for _, kind := range libraryTypes {
		for range 10 {
			u := libraryBlock(t, kind, randomSettings(rng, kind))
			data, err := json.Marshal(u)
			if err != nil || !reflect.DeepEqual(u, libraryBlock(t, kind, string(data[1:len(data)-1]))) {
				t.Errorf("%s changed as %s: %v", kind, data, err)
			}
		}
	}
}
