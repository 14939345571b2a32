package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/problems/examples"
)

const defaultExample = "mass-spring"

func (a *app) initCommand() *cobra.Command {
	var output string
	var force bool
	cmd := &cobra.Command{
		Use: "init [EXAMPLE]", Short: "Write a commented problem file to start from",
		Long: "Write a commented problem file to start from.\n\nThe examples are " +
			strings.Join(examples.Names(), ", ") + ".",
		Args: cobra.MaximumNArgs(1), ValidArgs: examples.Names(),
		RunE: a.action(func(_ context.Context, args []string) (report, error) {
			name := append(args, defaultExample)[0]
			text, err := examples.File(name)
			if err != nil {
				return nil, err
			}
			path := cmp.Or(output, name+".toml")
			if _, err := os.Lstat(path); !force && !errors.Is(err, fs.ErrNotExist) {
				return nil, cmp.Or(err,
					fmt.Errorf("%s exists already: name another file with -o, or add --force to replace it", path))
			}
			if err := outfile.Write(path, annotate(text)); err != nil {
				return nil, err
			}
			return initReport{name, path}, nil
		}),
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to `FILE` in place of EXAMPLE.toml")
	cmd.Flags().BoolVar(&force, "force", false, "replace the file if it exists")
	return cmd
}

type initReport struct {
	Example string `json:"example"`
	File    string `json:"file"`
}

func (r initReport) summarize(w io.Writer) {
	fmt.Fprintf(w, "Wrote %s. Edit it, or try it as it is: iqcmpc run %[1]s\n", r.File)
}

// guides explains each table of a problem file. Each text begins with a line break.
var guides = map[string]string{
	"[parameters]": `
Numbers that matrix strings may use in formulas. One with min and max is uncertain: an unknown
constant, unless it has varying = true or a max_change per sample.`,
	"[plant]": `
Give transfer functions as G, or the state x, input u and measurement y as matrices:
  x' = A x + Bu u      (the next state, if time = "discrete")
  y  = Cy x
Write a matrix as rows, [[0, 1], [-1, -1]], or as in MATLAB, "[0 1; -k/m -c/m]". iqcmpc show prints
what was understood.`,
	"[disturbance]": `
inputs, states and sensors give the peak of what is added to each, by name. peak bounds what enters
through Bd and Dyd. Without scale, the design tunes itself for the least cost. With it, the design
is the paper's, unless the problem has no constraint, or has an output, max_change, soft,
change_weight or initial.input.`,
	"[[uncertainty]]": `
One table for each block Δ; there may be none. With at, that input or output becomes (1 + Δ) times
itself. The types are parameter, rate-bounded-parameter, time-varying-parameter, constant-delay,
delay, sector, slope-restricted, norm-bounded, lti-norm-bounded, polytopic and custom.`,
	"[operating_point]": `
The equilibrium about which the matrices hold. Limits, set points, starts, measurements and inputs
are then the numbers on your panel, and Δ acts on deviations.`,
	"[[output]]": `
One table for each signal to track. setpoint holds until the controller is given another, weight is
the cost of its error, and range holds the set points to tune for. One that is out of reach leads to
the nearest safe value.`,
	"[[constraint]]": `
One table for each limit, with min, max or both; without an [[output]], the operating point lies
strictly inside. signal names a state, an input or a measurement. For a combination, give a name and
the rows C and Du instead. max_change limits the change from one sample to the next. With soft =
true, the limits are kept where possible and not certified.`,
	"[mpc]": `
The controller plans this many moves ahead, for the least sum of x'Qx + u'Ru and the outputs'
weighted squared errors. change_weight is the cost of a change of u. Q and R are optional if there
is an [[output]].`,
	"[initial]": `
The first state lies within error of estimate, entry by entry. The error is zero if it is left out.
input is the input before the first step, by default that of the operating point.`,
	"[simulation]": `
The scenario that run and simulate show; the design never reads it. What is left out is drawn at
random: x0, a constant disturbance, the true parameters, and the true Δ of each block.`,
	"[[simulation.setpoint]]": `
One table for each change of the set points, with a value for each output from that step on.`,
}

// annotate puts each table's guide below its first header.
func annotate(problem []byte) []byte {
	var text strings.Builder
	explained := map[string]bool{}
	for line := range strings.Lines(string(problem)) {
		text.WriteString(line)
		if header := strings.TrimSpace(line); !explained[header] && guides[header] != "" {
			explained[header] = true
			text.WriteString(strings.ReplaceAll(guides[header], "\n", "\n# ")[1:] + "\n")
		}
	}
	return []byte(text.String())
}
