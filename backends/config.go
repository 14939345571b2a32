package backends

import "github.com/iqcmpc/iqcmpc/backends/driver"

// Config chooses the solvers. The zero value stands for the built-in one with its defaults.
type Config struct {
	// Backends lists names in order of preference.
	Backends []string
	// Options holds the options of each backend, by name.
	Options map[string]driver.Options
}
