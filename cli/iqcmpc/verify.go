package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func (a *app) verifyCommand() *cobra.Command {
	return a.command("verify DESIGN", "Recheck every inequality of a design, with no solver",
		func(_ context.Context, path string) (report, error) {
			d, err := mpc.Load(path, a.overrides()...)
			if err == nil {
				return verifyReport{true, d.Checks()}, nil
			}
			if failure, ok := errors.AsType[*mpc.VerificationError](err); ok {
				return verifyReport{false, failure.Checks}, err
			}
			return verifyReport{false, []mpc.Check{}}, err
		})
}

type verifyReport struct {
	OK     bool        `json:"ok"`
	Checks []mpc.Check `json:"checks"`
}

func (r verifyReport) summarize(w io.Writer) {
	failed := slices.DeleteFunc(slices.Clone(r.Checks), func(c mpc.Check) bool { return c.OK })
	switch {
	case r.OK:
		fmt.Fprintf(w, "Verified: all %d checks hold\n", len(r.Checks))
	case len(failed) > 0:
		fmt.Fprintf(w, "Not certified: %d of %s failed\n\n  check\tmargin\n",
			len(failed), count(len(r.Checks), "check"))
		for _, c := range failed {
			fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("  %s\t%.3g  %s", c.Name, c.Margin, c.Detail), " "))
		}
	}
}
