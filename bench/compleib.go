package bench

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// gainSpread is the share by which the gain of each input is uncertain.
const gainSpread = 0.1

// mostInputs keeps a sweep over all corners of the gains affordable.
const mostInputs = 12

// readPlants returns the problem of each JSON file in a folder whose name fits, in order of name.
func readPlants(folder string, match patterns, overrides []string) ([]*spec.Problem, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var files []source
	for _, e := range entries {
		if name, ok := strings.CutSuffix(e.Name(), ".json"); ok {
			files = append(files, source{name: name, path: filepath.Join(folder, e.Name())})
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s holds no .json file; give a folder of plants with the matrices A, B1, B, C1, C, "+
			"D11, D12 and D21", folder)
	}
	files, err = matching(files, match)
	if err != nil {
		return nil, err
	}
	problems := make([]*spec.Problem, len(files))
	for i, f := range files {
		problems[i], err = readPlant(f, overrides)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.path, err)
		}
	}
	return problems, nil
}

// readPlant returns a continuous plant in COMPleib's notation, with a constant uncertain gain on each input.
func readPlant(file source, overrides []string) (*spec.Problem, error) {
	data, err := os.ReadFile(file.path)
	if err != nil {
		return nil, err
	}
	var g struct{ A, B1, B, C1, C, D11, D12, D21 matrix.Dense }
	if err := json.Unmarshal(data, &g); err != nil {
		return nil, err
	}
	inputs := g.B.Cols()
	switch {
	case slices.Contains([]int{g.A.Rows(), g.B1.Cols(), inputs, g.C1.Rows(), g.C.Rows()}, 0) ||
		g.A.Rows() != g.A.Cols():
		return nil, errors.New("a plant needs a square A, and B1, B, C1 and C, each as an array of rows")
	case inputs > mostInputs:
		return nil, fmt.Errorf("the plant has %d inputs, and the sweep over their gains takes at most %d",
			inputs, mostInputs)
	}
	type table = map[string]any
	text, err := json.Marshal(table{
		"name": file.name,
		"plant": table{
			"time": "continuous", "sample_time": samplePeriod(g.A), "A": g.A, "Bd": g.B1, "Bu": g.B,
			"Cz": g.C1, "Cy": g.C,
			"Dzd": g.D11, "Dzu": g.D12, "Dyd": g.D21, "Bp": g.B, "Dzp": g.D12, "Dqu": matrix.Identity(inputs),
		},
		"uncertainty": slices.Repeat([]table{{"type": "parameter", "min": -gainSpread, "max": gainSpread}}, inputs),
	})
	if err != nil {
		return nil, err
	}
	var p spec.Problem
	if err := p.UnmarshalJSON(text); err != nil {
		return nil, fmt.Errorf("with B1, B, C1, C, D11, D12 and D21 as Bd, Bu, Cz, Cy, Dzd, Dzu and Dyd: %w", err)
	}
	return p.With(overrides...)
}

// samplePeriod returns half the time scale of the fastest mode, rounded down to 1, 2 or 5 times a
// power of ten. For a plant of integrators alone, the norm of A gives the time scale.
func samplePeriod(a matrix.Dense) float64 {
	speed := a.SpectralRadius()
	if speed <= 1e-6*a.Norm() {
		speed = cmp.Or(a.Norm(), 1)
	}
	most := 0.5 / speed * (1 + 1e-9)
	decade := math.Pow10(int(math.Floor(math.Log10(most))))
	for _, digit := range []float64{5, 2} {
		if digit*decade <= most {
			return digit * decade
		}
	}
	return decade
}
