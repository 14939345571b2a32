package mosek

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

// parameter is one of MOSEK's parameters, with its value as MSK_putparam reads it.
type parameter struct{ name, value string }

// leastTolerance is the least that all of MOSEK's tolerances accept.
const leastTolerance = 1e-14

// parametersOf translates o. A later parameter overrides an earlier one, and the native ones
// come last. Only MOSEK can tell whether their names and ranges are right.
func parametersOf(o driver.Options) ([]parameter, error) {
	if !(o.Tolerance >= 0 && o.Tolerance < 1) || min(o.MaxIterations, o.Threads) < 0 || o.TimeLimit < 0 {
		return nil, fmt.Errorf("%w: the tolerance must be in [0, 1), and no limit may be negative", driver.ErrOption)
	}
	all := []parameter{
		{"MSK_IPAR_INTPNT_BASIS", "MSK_BI_NEVER"}, // nobody reads a linear program's basis
		{"MSK_DPAR_DATA_SYM_MAT_TOL", "1e-16"},    // smaller entries of an LMI are dropped
	}
	if o.Tolerance > 0 {
		value := fmt.Sprint(max(o.Tolerance, leastTolerance))
		for _, name := range []string{
			"CO_TOL_PFEAS", "CO_TOL_DFEAS", "CO_TOL_REL_GAP", "CO_TOL_MU_RED", "TOL_PFEAS", "TOL_DFEAS", "TOL_REL_GAP",
		} {
			all = append(all, parameter{"MSK_DPAR_INTPNT_" + name, value})
		}
	}
	if o.MaxIterations > 0 {
		all = append(all,
			parameter{"MSK_IPAR_INTPNT_MAX_ITERATIONS", strconv.Itoa(min(o.MaxIterations, math.MaxInt32))})
	}
	if o.TimeLimit > 0 {
		all = append(all, parameter{"MSK_DPAR_OPTIMIZER_MAX_TIME", fmt.Sprint(o.TimeLimit.Seconds())})
	}
	if o.Threads > 0 {
		all = append(all, parameter{"MSK_IPAR_NUM_THREADS", strconv.Itoa(min(o.Threads, math.MaxInt32))})
	}
	for _, name := range slices.Sorted(maps.Keys(o.Native)) {
		value, err := nativeValue(name, o.Native[name])
		if err != nil {
			return nil, err
		}
		all = append(all, parameter{name, value})
	}
	return all, nil
}

// nativeValue spells value, if it has the type that the name's prefix asks for.
func nativeValue(name string, value any) (string, error) {
	text, isString := value.(string)
	integer, isInteger := value.(int64)
	var want string
	var fits bool
	switch {
	case strings.HasPrefix(name, "MSK_IPAR_"):
		if on, isBool := value.(bool); isBool {
			if on {
				return "1", nil
			}
			return "0", nil
		}
		want = "a 32-bit integer, true, false or the name of a constant, such as \"MSK_OFF\""
		fits = isInteger && integer == int64(int32(integer)) || strings.HasPrefix(text, "MSK_")
	case strings.HasPrefix(name, "MSK_DPAR_"):
		number, isFloat := value.(float64)
		want, fits = "a finite number", isInteger || isFloat && math.Abs(number) <= math.MaxFloat64
	case strings.HasPrefix(name, "MSK_SPAR_"):
		want, fits = "a string", isString
	default:
		return "", fmt.Errorf("%w: MOSEK has no parameter %q; their names begin with MSK_IPAR_, MSK_DPAR_ or MSK_SPAR_",
			driver.ErrOption, name)
	}
	if !fits || strings.ContainsRune(name+text, 0) {
		return "", fmt.Errorf("%w: %s is %#v; use %s", driver.ErrOption, name, value, want)
	}
	return fmt.Sprint(value), nil
}
