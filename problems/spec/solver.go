package spec

import (
	"math"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

const builtinBackend = "builtin"

// Limits on the solver's options. Up to maxSeconds, a float64 holds a time to the nanosecond.
const (
	maxBackends   = 100
	maxIterations = math.MaxInt32
	maxSeconds    = 1e6
	maxThreads    = 4096
)

// optionKeys are the options that every backend understands.
var optionKeys = []string{"tolerance", "max_iterations", "time_limit", "threads"}

func readSolver(t tree.Node) backends.Config {
	known := backends.Names()
	t.Table(slices.Concat([]string{"backends"}, optionKeys, known)...)
	config := backends.Config{Backends: readBackends(t.Key("backends"), known), Defaults: readOptions(t)}
	for _, name := range known {
		own := t.Key(name)
		if !own.Table(slices.Concat(optionKeys, []string{"path", "native"})...) {
			continue
		}
		if config.Options == nil {
			config.Options = map[string]driver.Options{}
		}
		options := readOptions(own)
		options.Path, _ = own.Key("path").Text()
		options.Native = readNative(own.Key("native"))
		config.Options[name] = options
	}
	return config
}

func readBackends(n tree.Node, known []string) []string {
	names, ok := n.Names(maxBackends)
	if !ok {
		return []string{builtinBackend}
	}
	if len(names) == 0 {
		n.Failf("is empty; list at least one backend, or remove the key to use %s", builtinBackend)
	}
	for i, name := range names {
		names[i] = tree.Match(name, known)
		if !slices.Contains(known, names[i]) {
			n.Failf("there is no backend %s; %s", tree.Quote(name), tree.Suggest(name, known))
		}
	}
	return names
}

func readOptions(t tree.Node) driver.Options {
	var o driver.Options
	o.Tolerance, _ = t.Key("tolerance").Positive()
	if o.Tolerance >= 1 {
		t.Key("tolerance").Failf("is %g, but is relative and must be below 1, such as 1e-8", o.Tolerance)
	}
	o.MaxIterations, _ = t.Key("max_iterations").Int(1, maxIterations)
	o.Threads, _ = t.Key("threads").Int(0, maxThreads)
	if seconds, ok := t.Key("time_limit").Positive(); seconds > maxSeconds {
		t.Key("time_limit").Failf("is %g, but may be at most %.0f seconds; remove the key for no limit",
			seconds, maxSeconds)
	} else if ok {
		o.TimeLimit = max(time.Nanosecond, time.Duration(math.Round(seconds*float64(time.Second))))
	}
	return o
}

func readNative(t tree.Node) map[string]any {
	keys, _ := t.Keys()
	if len(keys) == 0 {
		return nil
	}
	native := map[string]any{}
	for _, key := range keys {
		if !utf8.ValidString(key) {
			t.Key(key).Failf("an option's name must be UTF-8 text")
		}
		native[key], _ = t.Key(key).Scalar()
	}
	return native
}
