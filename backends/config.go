package backends

import (
	"cmp"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

// Config chooses the solvers. The zero value stands for the built-in one with its defaults.
type Config struct {
	// Backends lists names in order of preference.
	Backends []string
	// Options holds the options of each backend, by name.
	Options map[string]driver.Options
	// Defaults holds the options for every backend, where its own leave them zero.
	// Native options belong to one solver, and have no place here.
	Defaults driver.Options
}

// optionsOf returns the named backend's own options, with the defaults where they are zero.
func (c Config) optionsOf(name string) driver.Options {
	o := c.Options[name]
	o.Tolerance = cmp.Or(o.Tolerance, c.Defaults.Tolerance)
	o.MaxIterations = cmp.Or(o.MaxIterations, c.Defaults.MaxIterations)
	o.TimeLimit = cmp.Or(o.TimeLimit, c.Defaults.TimeLimit)
	o.Threads = cmp.Or(o.Threads, c.Defaults.Threads)
	return o
}
