package mpc_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func tankBytes(tb testing.TB) []byte {
	data, err := os.ReadFile(tankFile)
	testkit.Check(tb, err)
	return data
}

func TestEncodingKeepsEveryDigit(t *testing.T) {
	first, err := tank(t).Encode()
	testkit.Check(t, err)
	again, err := mpc.Parse(first)
	testkit.Check(t, err)
	second, err := again.Encode()
	testkit.Check(t, err)
	if !bytes.Equal(first, second) {
		t.Error("reading and writing changes a design")
	}
}

func TestOtherFilesAreNamedForWhatTheyAre(t *testing.T) {
	data := string(tankBytes(t))
	for want, text := range map[string]string{
		"not a design file (":  data[:len(data)/2],
		"as its format is not": "{}",
		"use a newer iqcmpc":   strings.Replace(data, `"version": 1`, `"version": 3`, 1),
		"holds no problem":     `{"format": "iqcmpc-design", "version": 1}`,
		`unknown field "tale"`: strings.Replace(data, `"tail"`, `"tale"`, 1),
		"first_plan is 15×1":   strings.Replace(data, `"horizon": 15`, `"horizon": 14`, 1),
	} {
		_, err := mpc.Parse([]byte(text))
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, mpc.ErrNotCertified) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := mpc.Load("testdata/none.json"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
}

// use parses a design and, if it is accepted, runs a step of it.
func use(t *testing.T, data []byte) {
	d, err := mpc.Parse(data)
	var failure *mpc.VerificationError
	if errors.As(err, &failure) {
		_, err = json.Marshal(failure.Checks)
		testkit.Check(t, err)
	}
	if d == nil || len(d.Problem().Solver.Options) > 0 {
		return
	}
	_, err = json.Marshal(d.Summary())
	testkit.Check(t, err)
	if c, err := mpc.NewController(d); err == nil {
		_, err := c.Step([]float64{1})
		testkit.Check(t, errors.Join(err, c.Close()))
	}
}

// eachValue calls visit for each value within a JSON document, with a function that replaces it.
// Of an array it visits only the first entry.
func eachValue(node any, path string, visit func(path string, old any, set func(any))) {
	descend := func(key, old any, set func(any)) {
		visit(fmt.Sprint(path, ".", key), old, set)
		set(old)
		eachValue(old, fmt.Sprint(path, ".", key), visit)
	}
	switch node := node.(type) {
	case map[string]any:
		for key, old := range node {
			descend(key, old, func(v any) { node[key] = v })
		}
	case []any:
		if len(node) > 0 {
			descend(0, node[0], func(v any) { node[0] = v })
		}
	}
}

func TestNoDamagedValuePanics(t *testing.T) {
	var document any
	testkit.Check(t, json.Unmarshal(tankBytes(t), &document))
	eachValue(document, "", func(path string, old any, set func(any)) {
		damages := []any{nil}
		switch old := old.(type) {
		case float64:
			damages = []any{0, -1, 1e308, 5e-324}
		case []any:
			damages = append(damages, []any{}, []any{[]any{}}, append(old[:len(old):len(old)], old...))
		}
		t.Run(path, func(t *testing.T) {
			for _, damage := range damages {
				set(damage)
				data, err := json.Marshal(document)
				testkit.Check(t, err)
				use(t, data)
			}
		})
	})
}

func FuzzParse(f *testing.F) {
	var compact bytes.Buffer
	testkit.Check(f, json.Compact(&compact, tankBytes(f)))
	f.Add(compact.Bytes())
	f.Add([]byte(`{"format":"iqcmpc-design","version":1,"problem":{}}`))
	f.Fuzz(use)
}
