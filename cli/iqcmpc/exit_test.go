package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestOnlyMistakesInTheProblemAreBadInput(t *testing.T) {
	for want, err := range map[int]error{
		exitNegative:   fmt.Errorf("%w: too uncertain", mpc.ErrNotCertified),
		exitBadInput:   &spec.Error{Key: "plant.A", Message: "it is not square"},
		exitSolver:     fmt.Errorf("tube: %w", backends.ErrNoAnswer),
		exitUnexpected: errors.New("a basis is singular"),
	} {
		if got := exitCode(computed(err, "plant.toml")); got != want {
			t.Errorf("%v: the code is %d, want %d", err, got, want)
		}
	}
}

func TestAPanicIsNotBadInput(t *testing.T) {
	cmd := &cobra.Command{}
	cmd.SetContext(t.Context())
	err := new(app).action(func(context.Context, []string) (report, error) { panic("a bug") })(cmd, nil)
	if exitCode(err) != exitUnexpected || !strings.Contains(err.Error(), "unexpected error: a bug") {
		t.Errorf("got code %d and %v", exitCode(err), err)
	}
}
