package main

import (
	"errors"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// The exit codes.
const (
	exitDone = 0
	// exitNegative is a definite no: infeasible, unbounded, not certified, or a limit violated.
	exitNegative    = 1
	exitBadInput    = 2
	exitSolver      = 3
	exitInterrupted = 130
)

// exitError is an error that states its exit code.
type exitError struct {
	code int
	error
}

func exitCode(err error) int {
	stated, ok := errors.AsType[exitError](err)
	switch {
	case err == nil:
		return exitDone
	case ok:
		return stated.code
	case errors.Is(err, driver.ErrOption):
		return exitBadInput
	case errors.Is(err, backends.ErrNoAnswer):
		return exitSolver
	case errors.Is(err, mpc.ErrNotCertified), errors.Is(err, sim.ErrDiverged):
		return exitNegative
	}
	return exitBadInput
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
	return exitError{exitSolver, errors.New("no solver gave a usable answer; change the options in [solver], or try another --backend" + reasons)}
}
