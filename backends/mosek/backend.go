// Package mosek solves conic problems with MOSEK 10 or 11, whose C library it loads at run time.
// MOSEK is commercial, and solves nothing without a licence.
//
// A quadratic objective becomes a rotated cone. A problem with a semidefinite cone is then
// passed as its dual, with matrix variables, and any other as it stands.
package mosek

import (
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Backend is the backend "mosek". Options.Path names MOSEK's library or its folder, and
// Options.Native takes MOSEK's parameters by their C names, such as MSK_IPAR_PRESOLVE_USE.
type Backend struct{}

// Name implements driver.Backend.
func (Backend) Name() string { return "mosek" }

// Probe implements driver.Backend. A library without a licence is unavailable.
func (Backend) Probe(o driver.Options) (string, error) {
	lib, err := ready(o)
	if err != nil {
		return "", err
	}
	return lib.version, nil
}

// Prepare implements driver.Backend. Without a licence it fails before it looks at p.
func (Backend) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	lib, err := ready(o)
	if err != nil {
		return nil, err
	}
	return &workspace{lib: lib, options: o, problem: p}, nil
}

// ready returns a licensed library. It checks the options before the licence, so that
// a fallback does not hide a mistake in them.
func ready(o driver.Options) (*library, error) {
	parameters, err := parametersOf(o)
	if err != nil {
		return nil, err
	}
	lib, err := find(o.Path)
	if err != nil {
		return nil, err
	}
	if len(o.Native) > 0 {
		t, err := lib.newTask(parameters)
		if err != nil {
			return nil, err
		}
		t.close()
	}
	return lib, lib.licensed()
}
