package mosek

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// standInBackend is MOSEK with standIn for its optimiser.
type standInBackend struct {
	Backend
	name    string
	standIn *standIn
}

// NewStandIn returns a backend of the given name that puts its data into the real library, and needs no licence.
func NewStandIn(t *testing.T, name string) driver.Backend {
	return standInBackend{name: name, standIn: &standIn{testLibrary: requireLibrary(t), t: t}}
}

func (b standInBackend) Name() string { return b.name }

func (b standInBackend) Prepare(p *conic.Problem, _ driver.Options) (driver.Workspace, error) {
	return b.standIn.workspace(p), nil
}
