package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/robust"
)

func (a *app) synthesizeCommand() *cobra.Command {
	var gain, output string
	cmd := a.command("synthesize PROBLEM --gain G [-o FILE]", "Design a robust controller alone, with a certified gain",
		func(ctx context.Context, path string) (report, error) {
			work, err := a.startRobust(path, output)
			if err != nil {
				return nil, err
			}
			k, err := robust.Synthesize(ctx, work.problem, robust.Gain(gain), work.options)
			if err != nil {
				return nil, computed(err, path)
			}
			r := synthesisReport{
				boundReport: newBoundReport(robust.Gain(gain), k.Bound), Channels: []channelReport{},
				effort: work.effort(),
			}
			if !k.Certified {
				return r, work.verdict(false, k.Reason)
			}
			r.Controller, r.Order, r.plain = &k.System, k.System.Order(), len(work.problem.Channels) == 0
			for _, c := range k.Channels {
				goal := c.Channel
				r.Channels = append(r.Channels, channelReport{
					goal.Name, goal.Weight, goal.Max, c.Overrides, newBoundReport(robust.Gain(goal.Gain), c.Bound),
				})
			}
			switch {
			case output == "":
			case strings.EqualFold(filepath.Ext(output), ".json"):
				err = writeIndented(output, k.System)
			default:
				err = outfile.Write(output, []byte("\n"+controllerTable(k.System)))
			}
			if err == nil {
				r.File = output
			}
			return r, err
		})
	cmd.Flags().StringVar(&gain, "gain", "",
		"minimise the gain `G` from d to z: l2, e2p or p2p (required without [[channel]] tables)")
	cmd.Flags().StringVarP(&output, "output", "o", "",
		"write the controller to `FILE`: a [controller] table, or JSON if the name ends in .json")
	return cmd
}

// writeIndented writes a value as JSON that people can read.
func writeIndented(path string, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return outfile.Write(path, append(data, '\n'))
}

// controllerTable returns k as a table of a problem file, with every digit.
func controllerTable(k lti.System) string {
	var text strings.Builder
	text.WriteString("[controller]\n")
	for i, m := range []matrix.Dense{k.A, k.B, k.C, k.D} {
		if len(m.Data()) == 0 {
			continue
		}
		fmt.Fprintf(&text, "%c = [\n", 'A'+i)
		for row := range m.Rows() {
			entries := make([]string, m.Cols())
			for j, v := range m.Row(row) {
				entries[j] = strconv.FormatFloat(v, 'g', -1, 64)
			}
			fmt.Fprintf(&text, "  [%s],\n", strings.Join(entries, ", "))
		}
		text.WriteString("]\n")
	}
	return text.String()
}

type synthesisReport struct {
	boundReport
	Controller *lti.System     `json:"controller"`
	Order      int             `json:"controller_order"`
	Channels   []channelReport `json:"channels"`
	File       string          `json:"file,omitempty"`
	effort
	// plain says that the only channel is that of --gain.
	plain bool
}

type channelReport struct {
	Name   string  `json:"name"`
	Weight float64 `json:"weight,omitempty"`
	Max    float64 `json:"max,omitempty"`
	// Set holds the overrides that analyze needs to find the same value.
	Set []string `json:"set,omitempty"`
	boundReport
}

func (r synthesisReport) summarize(w io.Writer) {
	switch {
	case !r.Certified:
		fmt.Fprintln(w, "Not certified: no controller was found")
		r.effort.summarize(w)
		return
	case r.plain:
		r.boundReport.summarize(w)
	default:
		r.summarizeChannels(w)
	}
	fmt.Fprintf(w, "  controller\t%s\n", count(r.Order, "state"))
	for _, c := range r.Channels {
		if len(c.Set) > 0 {
			fmt.Fprintf(w, "  to analyze %s\t--set %s\n", c.Name, strings.Join(c.Set, " --set "))
		}
	}
	r.effort.summarize(w)
	if r.File != "" {
		fmt.Fprintf(w, "  file\t%s\n", r.File)
	} else {
		fmt.Fprint(w, "\n", controllerTable(*r.Controller))
	}
}

func (r synthesisReport) summarizeChannels(w io.Writer) {
	what := "largest ratio of a gain to its max"
	var rows strings.Builder
	for _, c := range r.Channels {
		goal := fmt.Sprintf("max %g", c.Max)
		if c.Weight > 0 {
			what, goal = "weighted sum of the gains", fmt.Sprintf("weight %g", c.Weight)
		}
		fmt.Fprintf(&rows, "  %s\t%s\t%s\t%.6g\t%.6g\n", c.Name, c.Gain, goal, roundUp(float64(c.Value)), c.Lower)
	}
	fmt.Fprintf(w, "Certified: %s ≤ %.6g\n  channel\tgain\tgoal\tcertified\tworst sample\n%s\n",
		what, roundUp(float64(r.Value)), &rows)
}
