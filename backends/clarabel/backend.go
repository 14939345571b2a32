// Package clarabel is the backend for Clarabel, the interior-point solver written in Rust.
// It calls a small C interface around the clarabel crate, whose source is embedded here:
// Install builds it, and the backend loads it at run time, without cgo.
package clarabel

import (
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Backend is the backend "clarabel". Options.Path names a library to load in place of the
// installed one, and Options.Native takes any of Clarabel's settings.
type Backend struct{}

var _ driver.Backend = Backend{}

// Name returns "clarabel".
func (Backend) Name() string { return "clarabel" }

// Probe loads the library, has it check the options, and returns Clarabel's version.
func (Backend) Probe(o driver.Options) (version string, err error) {
	w, err := newWorkspace(&conic.Problem{}, o)
	if err != nil {
		return "", err
	}
	return w.library.version, w.Close()
}

// Prepare returns a workspace for p. Its first solve sets Clarabel up, and later ones only
// update the numbers, unless Clarabel has presolved or decomposed the problem.
func (Backend) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	w, err := newWorkspace(p, o)
	if err != nil {
		return nil, err
	}
	return w, nil
}
