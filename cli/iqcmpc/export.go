package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

var exportFormats = []string{"dat-s", "dat-s.gz", "cbf", "cbf.gz"}

// exporter is one export: what the flags ask for, and what has been done.
type exporter struct {
	*app
	program        string
	all, online    bool
	step           int
	output, format string

	input   string
	problem *spec.Problem
	// stored is the design that the input holds, if it is not a problem file.
	stored *mpc.Design
	done   exportReport
}

func (a *app) exportCommand() *cobra.Command {
	e := &exporter{app: a}
	var cmd *cobra.Command
	cmd = a.command("export FILE", "List or write the conic programs of a problem's design, or that of an MPC step",
		func(ctx context.Context, path string) (report, error) {
			e.input, e.online = path, cmd.Flags().Changed("step")
			err := e.run(ctx)
			if len(e.done.Programs) == 0 || ctx.Err() != nil {
				return nil, cmp.Or(ctx.Err(), err)
			}
			return e.done, err
		})
	flags := cmd.Flags()
	flags.StringVar(&e.program, "program", "", "write the program that the list calls `NAME`")
	flags.BoolVar(&e.all, "all", false, "write every program of the design into a folder")
	flags.IntVar(&e.step, "step", 0, "write the online program of step `K` of the scenario, from 0")
	flags.StringVarP(&e.output, "output", "o", "", "write to the file or, with --all, the folder at `PATH`")
	flags.StringVar(&e.format, "format", "",
		"write `FORMAT`: dat-s or cbf, optionally with .gz (default: by the file's name, and dat-s.gz with --all)")
	cmd.MarkFlagsMutuallyExclusive("program", "all", "step")
	return cmd
}

func (e *exporter) run(ctx context.Context) error {
	if err := e.checkFlags(); err != nil {
		return err
	}
	if err := e.load(); err != nil {
		return err
	}
	if e.all {
		prune, err := outfile.MakeDir(e.output)
		if err != nil {
			return err
		}
		defer prune()
	} else if e.output != "" {
		if err := outfile.Check(e.output, e.input); err != nil {
			return err
		}
	}
	if e.online {
		return e.exportStep(ctx)
	}
	return e.exportDesign(ctx)
}

// checkFlags also settles the format.
func (e *exporter) checkFlags() error {
	writes := e.all || e.online || e.program != ""
	switch {
	case !writes && e.output == "" && e.format == "":
		return nil
	case !writes:
		return errors.New("say what to write, with --program NAME, --all or --step K; without -o and --format, " +
			"export lists the programs")
	case e.output == "":
		return errors.New("export needs a place to write: add -o FILE, as in -o tube.dat-s, or -o DIR with --all")
	case e.all:
		e.format = cmp.Or(e.format, "dat-s.gz")
	}
	for _, format := range exportFormats {
		if strings.HasSuffix(strings.ToLower(e.output), "."+format) && !e.all {
			e.format = cmp.Or(e.format, format)
			if e.format != format {
				return fmt.Errorf("--format %s contradicts the name %s; change one of them", e.format, e.output)
			}
		}
	}
	if !slices.Contains(exportFormats, e.format) {
		return fmt.Errorf("unknown format for %s; end a file's name in, or give --format, one of %s",
			e.output, strings.Join(exportFormats, ", "))
	}
	return nil
}

func (e *exporter) load() (err error) {
	if !startsWithBrace(e.input) {
		e.problem, err = e.loadProblem(e.input)
		return err
	}
	e.stored, err = mpc.Load(e.input, e.overrides()...)
	if err == nil {
		e.problem = e.stored.Problem()
	}
	return err
}

// startsWithBrace tells a design from a problem file, which cannot start so. It leaves a pipe unread.
func startsWithBrace(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	start, _ := bufio.NewReader(file).Peek(1024) // A shorter file gives what it has.
	return bytes.HasPrefix(bytes.TrimSpace(start), []byte("{"))
}

// errExported ends a design once the program that was asked for is written.
var errExported = errors.New("exported")

func (e *exporter) exportDesign(ctx context.Context) error {
	_, err := design.Run(ctx, e.problem,
		design.Options{Progress: e.progress(time.Now()), Observe: func(name string, p *conic.Problem) error {
			switch {
			case e.all:
				path := filepath.Join(e.output, name+"."+e.format)
				if err := outfile.Check(path, e.input); err != nil {
					return err
				}
				return e.write(name, p, path)
			case e.program == name:
				return cmp.Or(e.write(name, p, e.output), errExported)
			case e.program == "":
				e.done.add(name, p, "")
			}
			return nil
		}})
	switch {
	case errors.Is(err, errExported):
		return nil
	case err == nil && e.program != "":
		return fmt.Errorf("the design has no program %q; without --program and -o, export lists those it has",
			e.program)
	}
	return err
}

// exportStep simulates the scenario up to the step, and then shows a new controller the same measurements.
func (e *exporter) exportStep(ctx context.Context) error {
	scenario, err := sim.Stated(e.problem, e.seed)
	if err != nil {
		return err
	}
	if e.step < 0 || e.step >= scenario.Steps {
		return fmt.Errorf("there is no step %d: the scenario has steps 0 to %d; --set simulation.steps=N lengthens it",
			e.step, scenario.Steps-1)
	}
	d := e.stored
	if d == nil {
		d, err = design.Run(ctx, e.problem, design.Options{Progress: e.progress(time.Now())})
		if err != nil {
			return computed(err, e.input)
		}
	}
	scenario.Steps = e.step + 1
	result, err := sim.Run(ctx, d, scenario)
	if err != nil {
		return err
	}
	c, err := mpc.NewController(d)
	if err != nil {
		return err
	}
	defer func() { _ = c.Close() }()
	for _, step := range result.Steps {
		if _, err := c.Step(step.Y); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
	}
	return e.write(fmt.Sprint("step-", e.step), c.Program(), e.output)
}

func (e *exporter) write(name string, p *conic.Problem, path string) error {
	var data bytes.Buffer
	if err := conicfile.Write(&data, name+"."+e.format, p); err != nil {
		return err
	}
	if err := outfile.Write(path, data.Bytes()); err != nil {
		return err
	}
	e.done.add(name, p, path)
	return nil
}
