// Package sdpa connects external solvers.
package sdpa

import (
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// CSDP is the backend "csdp".
type CSDP struct{}

// Name implements driver.Backend.
func (CSDP) Name() string { return "csdp" }

// Probe implements driver.Backend.
func (CSDP) Probe(driver.Options) (string, error) { return "", driver.ErrUnavailable }

// Prepare implements driver.Backend.
func (CSDP) Prepare(*conic.Problem, driver.Options) (driver.Workspace, error) {
	return nil, driver.ErrUnavailable
}

// SDPA is the backend "sdpa".
type SDPA struct{}

// Name implements driver.Backend.
func (SDPA) Name() string { return "sdpa" }

// Probe implements driver.Backend.
func (SDPA) Probe(driver.Options) (string, error) { return "", driver.ErrUnavailable }

// Prepare implements driver.Backend.
func (SDPA) Prepare(*conic.Problem, driver.Options) (driver.Workspace, error) {
	return nil, driver.ErrUnavailable
}
