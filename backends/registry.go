// Package backends solves conic problems with the solvers that a configuration names,
// and checks every answer before passing it on.
package backends

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/clarabel"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/backends/mosek"
	"github.com/iqcmpc/iqcmpc/backends/sdpa"
)

const defaultBackend = "builtin"

var (
	registryLock sync.RWMutex
	registry     = byName(builtin.Backend{}, clarabel.Backend{}, mosek.Backend{}, sdpa.CSDP{}, sdpa.SDPA{})
)

func byName(all ...driver.Backend) map[string]driver.Backend {
	named := map[string]driver.Backend{}
	for _, b := range all {
		named[b.Name()] = b
	}
	return named
}

// Register makes a backend available under its name.
func Register(b driver.Backend) error {
	registryLock.Lock()
	defer registryLock.Unlock()
	if _, taken := registry[b.Name()]; taken || b.Name() == "" {
		return fmt.Errorf("cannot register backend %q: the name is empty or taken", b.Name())
	}
	registry[b.Name()] = b
	return nil
}

// Names lists the registered backends in order, whether or not their solvers are installed.
func Names() []string {
	registryLock.RLock()
	defer registryLock.RUnlock()
	return slices.Sorted(maps.Keys(registry))
}

// Lookup returns the named backend.
func Lookup(name string) (driver.Backend, error) {
	registryLock.RLock()
	b := registry[name]
	registryLock.RUnlock()
	if b == nil {
		return nil, fmt.Errorf("%w: there is no backend %q; use one of %s",
			driver.ErrOption, name, strings.Join(Names(), ", "))
	}
	return b, nil
}
