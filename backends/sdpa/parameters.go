package sdpa

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

// parameter is a line of a solver's parameter file.
type parameter struct {
	name    string
	initial float64
	values  valueSet
	// from, if set, gives the common option that this parameter stands for.
	from func(driver.Options) float64
}

type valueSet struct {
	description string
	contains    func(float64) bool
}

var (
	anyNumber = valueSet{"a finite number", func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }}
	positive  = valueSet{"a positive number", func(x float64) bool { return x > 0 && x <= math.MaxFloat64 }}
	weight    = valueSet{"a number that is not negative", func(x float64) bool {
		return x >= 0 && x <= math.MaxFloat64
	}}
	fraction = valueSet{"a number between 0 and 1", func(x float64) bool { return x > 0 && x < 1 }}
	count    = valueSet{"a positive whole number", func(x float64) bool {
		return x >= 1 && x <= math.MaxInt32 && x == math.Trunc(x)
	}}
	flag = valueSet{"0 or 1", func(x float64) bool { return x == 0 || x == 1 }}
)

func tolerance(o driver.Options) float64     { return o.Tolerance }
func maxIterations(o driver.Options) float64 { return float64(min(o.MaxIterations, math.MaxInt32)) }

// settings returns the value of each parameter. Native options win over the common ones.
func (g *program) settings(o driver.Options) (map[string]float64, error) {
	if !(o.Tolerance >= 0 && o.Tolerance < 1) || o.MaxIterations < 0 || o.TimeLimit < 0 || o.Threads < 0 {
		return nil, fmt.Errorf("%w: the tolerance must be in [0, 1), and no limit may be negative", driver.ErrOption)
	}
	settings := map[string]float64{}
	var names []string
	for _, p := range g.parameters {
		settings[p.name], names = p.initial, append(names, p.name)
		if p.from != nil && p.from(o) != 0 {
			settings[p.name] = p.from(o)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(o.Native)) {
		k := slices.Index(names, key)
		if k < 0 {
			return nil, fmt.Errorf("%w: %s has no option %q; it has %s",
				driver.ErrOption, g.name, key, strings.Join(names, ", "))
		}
		settings[key] = number(o.Native[key])
		if values := g.parameters[k].values; !values.contains(settings[key]) {
			return nil, fmt.Errorf("%w: %s is %#v; use %s", driver.ErrOption, key, o.Native[key], values.description)
		}
	}
	return settings, nil
}

// number returns a native option's value, or NaN if it is no number.
func number(value any) float64 {
	switch v := value.(type) {
	case float64:
		return v
	case int64:
		return float64(v)
	case bool:
		if v {
			return 1
		}
		return 0
	}
	return math.NaN()
}
