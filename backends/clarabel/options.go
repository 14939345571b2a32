package clarabel

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

const (
	// infeasibilityTolerance is tight because Clarabel divides a certificate's error by its norm
	// twice. At its own 1e-8, most certificates fail the residual check; this costs two iterations.
	infeasibilityTolerance = 1e-12
	// largestWholeSide is the side of a semidefinite cone above which chordal decomposition is on.
	// Decomposing costs accuracy in the dual, often enough to fail the residual check on the LMIs
	// of control, but without it the time grows with the sixth power of the side.
	largestWholeSide = 64
)

// encodeSettings returns Clarabel's settings for p as a JSON object, in which the native ones
// win. The library checks their names and types.
func encodeSettings(p *conic.Problem, o driver.Options) (string, error) {
	if !(o.Tolerance >= 0 && o.Tolerance < 1) || o.MaxIterations < 0 || o.TimeLimit < 0 || o.Threads < 0 {
		return "", fmt.Errorf("%w: the tolerance must be in [0, 1), and no limit may be negative", driver.ErrOption)
	}
	settings := map[string]any{
		"tol_infeas_rel": infeasibilityTolerance,
		"chordal_decomposition_enable": slices.ContainsFunc(p.Cones, func(c conic.Cone) bool {
			return c.Kind == conic.Semidefinite && c.Size > largestWholeSide
		}),
	}
	if o.Tolerance > 0 {
		for _, key := range []string{"tol_feas", "tol_gap_abs", "tol_gap_rel"} {
			settings[key] = o.Tolerance
		}
	}
	if o.MaxIterations > 0 {
		settings["max_iter"] = min(o.MaxIterations, math.MaxInt32)
	}
	if o.TimeLimit > 0 {
		settings["time_limit"] = o.TimeLimit.Seconds()
	}
	if o.Threads > 0 {
		settings["max_threads"] = min(o.Threads, math.MaxInt32)
	}
	for _, key := range slices.Sorted(maps.Keys(o.Native)) {
		value := o.Native[key]
		if value == math.Inf(1) {
			value = math.MaxFloat64 // JSON has no infinity
		}
		encoded, err := json.Marshal(value)
		if err != nil {
			return "", fmt.Errorf("%w: %s is %v; use a number, a string, true or false", driver.ErrOption, key, value)
		}
		settings[key] = json.RawMessage(encoded)
	}
	encoded, err := json.Marshal(settings)
	return string(encoded), err
}
