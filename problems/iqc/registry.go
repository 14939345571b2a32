package iqc

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
)

var (
	registryLock sync.RWMutex
	registry     = map[string]func() Multiplier{
		"lti-norm-bounded":       newLTINormBounded,
		"norm-bounded":           newNormBounded,
		"parameter":              newParameter,
		"time-varying-parameter": newVaryingParameter,
		"rate-bounded-parameter": newRateBoundedParameter,
		"polytopic":              newPolytopic,
		"sector":                 newSector,
		"slope-restricted":       newSlopeRestricted,
		"delay":                  newDelay,
		"constant-delay":         newConstantDelay,
	}
)

// Register lets problem files use a multiplier as type = name. The function returns a pointer
// to a new struct that holds the defaults; the file's keys then fill its fields.
func Register(name string, create func() Multiplier) error {
	registryLock.Lock()
	defer registryLock.Unlock()
	if _, taken := registry[name]; taken || name == "" || create == nil {
		return fmt.Errorf("cannot register multiplier %q: it needs a function and a name that is not taken", name)
	}
	registry[name] = create
	return nil
}

// New returns the named multiplier with its defaults.
func New(name string) (Multiplier, error) {
	registryLock.RLock()
	create := registry[name]
	registryLock.RUnlock()
	if create == nil {
		return nil, fmt.Errorf("unknown uncertainty type %q: use one of %s", name, strings.Join(Types(), ", "))
	}
	return create(), nil
}

// Types lists the registered names in order.
func Types() []string {
	registryLock.RLock()
	defer registryLock.RUnlock()
	return slices.Sorted(maps.Keys(registry))
}
