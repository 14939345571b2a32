package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// The exit codes.
const (
	exitDone = 0
	// exitNegative is a definite no: infeasible, unbounded, not certified, or a limit violated.
	exitNegative = 1
	exitBadInput = 2
	exitSolver   = 3
	// exitUnexpected is a failure that no input explains.
	exitUnexpected  = 4
	exitInterrupted = 130
)

// exitError is an error that states its exit code.
type exitError struct {
	code int
	error
}

func (e exitError) Unwrap() error { return e.error }

// exitCode returns the code for a command's result. An error of no known kind is about a flag or a file:
// the errors of design, analysis and output are classified by computed and unexpected.
func exitCode(err error) int {
	if code, known := knownCode(err); known {
		return code
	}
	return exitBadInput
}

func knownCode(err error) (code int, known bool) {
	stated, isStated := errors.AsType[exitError](err)
	switch {
	case err == nil:
		return exitDone, true
	case isStated:
		return stated.code, true
	case errors.Is(err, context.Canceled):
		return exitInterrupted, true
	case errors.Is(err, driver.ErrOption):
		return exitBadInput, true
	case errors.Is(err, backends.ErrNoAnswer):
		return exitSolver, true
	case errors.Is(err, mpc.ErrNotCertified), errors.Is(err, sim.ErrDiverged):
		return exitNegative, true
	}
	return exitBadInput, errors.As(err, new(*spec.Error)) || errors.As(err, new(*lang.Error))
}

// computed classifies an error from work on a file that has been read and checked. A mistake in the
// problem gets the file's name, and an error of no known kind is unexpected.
func computed(err error, path string) error {
	if mistake, ok := errors.AsType[*spec.Error](err); ok && mistake.File == "" && mistake.Key != "" {
		mistake.File = path
	}
	if _, known := knownCode(err); known {
		return err
	}
	return unexpected(err)
}

// unexpected marks an error, if there is one, as the fault of this program or of its surroundings.
func unexpected(err error) error {
	if err == nil {
		return nil
	}
	return exitError{exitUnexpected, fmt.Errorf("unexpected error: %w", err)}
}

// unanswered returns a solver's failure if backends were asked and none ever gave a usable answer.
func unanswered(usage []backends.Usage) error {
	reasons := ""
	for _, u := range usage {
		if u.Answered > 0 {
			return nil
		}
		if u.Passed > 0 {
			reasons += "\nbackend " + u.Backend + ": " + u.Reason
		}
	}
	if reasons == "" {
		return nil
	}
	return exitError{
		exitSolver, errors.New("no solver gave a usable answer; change the options in [solver], " +
			"or try another --backend" + reasons),
	}
}
