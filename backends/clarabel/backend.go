// Package clarabel connects external solvers.
package clarabel

import (
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Backend is the backend "clarabel".
type Backend struct{}

// Name implements driver.Backend.
func (Backend) Name() string { return "clarabel" }

// Probe implements driver.Backend.
func (Backend) Probe(driver.Options) (string, error) { return "", driver.ErrUnavailable }

// Prepare implements driver.Backend.
func (Backend) Prepare(*conic.Problem, driver.Options) (driver.Workspace, error) {
	return nil, driver.ErrUnavailable
}
