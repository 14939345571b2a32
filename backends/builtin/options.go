package builtin

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/kkt"
	"github.com/iqcmpc/iqcmpc/backends/driver"
)

const (
	defaultTolerance     = 1e-8
	defaultMaxIterations = 200
)

// options are driver.Options with the defaults filled in and the native ones parsed.
type options struct {
	tolerance     float64
	maxIterations int
	timeLimit     time.Duration
	threads       int

	// algebra is one of the keys of algebras.
	algebra string
	log     io.Writer
}

// algebras maps the values of the option linear_algebra to the factorisation of a dense Schur complement.
var algebras = map[string]kkt.Factorisation{
	"auto": kkt.Adaptive, "sparse": kkt.Adaptive, "dense": kkt.Adaptive, "cholesky": kkt.Cholesky, "qr": kkt.QR,
}

func parseOptions(o driver.Options) (options, error) {
	if !(o.Tolerance >= 0 && o.Tolerance < 1) || o.MaxIterations < 0 || o.TimeLimit < 0 || o.Threads < 0 {
		return options{}, fmt.Errorf("%w: the tolerance must be in [0, 1), and no limit may be negative",
			driver.ErrOption)
	}
	opts := options{
		tolerance: cmp.Or(o.Tolerance, defaultTolerance), maxIterations: cmp.Or(o.MaxIterations, defaultMaxIterations),
		timeLimit: o.TimeLimit, threads: cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), algebra: "auto",
	}
	for _, key := range slices.Sorted(maps.Keys(o.Native)) {
		value := o.Native[key]
		switch key {
		case "linear_algebra":
			opts.algebra, _ = value.(string)
			if _, ok := algebras[opts.algebra]; !ok {
				return options{}, fmt.Errorf("%w: linear_algebra is %#v; use one of %q",
					driver.ErrOption, value, slices.Sorted(maps.Keys(algebras)))
			}
		case "verbose":
			verbose, ok := value.(bool)
			if !ok {
				return options{}, fmt.Errorf("%w: verbose is %#v; use true or false", driver.ErrOption, value)
			}
			if verbose {
				opts.log = os.Stderr
			}
		default:
			return options{}, fmt.Errorf("%w: the built-in solver has no option %q; it has linear_algebra and verbose",
				driver.ErrOption, key)
		}
	}
	return opts, nil
}
