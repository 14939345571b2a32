package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

// app is one invocation: its streams, the flags that all commands share, and its outcome.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer

	json    bool
	sets    []string
	backend string
	seed    uint64

	// started tells a command's own failure from a mistake in its usage.
	started bool
	report  report
}

// execute runs a command line, and returns its exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...))
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err != nil && !a.started:
		a.json = asksForJSON(args)
		err = fmt.Errorf("%s\nFor usage, run `%s --help`", strings.TrimSpace(err.Error()), cmd.CommandPath())
	case errors.Is(err, context.Canceled):
		err = exitError{exitInterrupted, errors.New("interrupted")}
	}
	err = errors.Join(err, unexpected(a.print(err)))
	if err != nil {
		fmt.Fprintf(stderr, "iqcmpc: %v\n", err)
	}
	return exitCode(err)
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "iqcmpc",
		Short: "Robust tube MPC with integral quadratic constraints",
		Long: `iqcmpc designs a controller that keeps an uncertain plant within its limits, and proves that it does.

Exit codes: 0 done; 1 infeasible, not certified or constraint violated; 2 bad input;
3 solver failed or unavailable; 4 unexpected error; 130 interrupted.`,
		Version:       programVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if a.json {
				return errors.New("no command was given")
			}
			return cmd.Help()
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	flags := root.PersistentFlags()
	flags.BoolVar(&a.json, "json", false, "print one JSON object in place of the summary")
	flags.StringArrayVar(&a.sets, "set", nil, "override a value of the problem, as `table.key=value` (repeatable)")
	flags.StringVar(&a.backend, "backend", "",
		"use the solver `NAME`, or several in order of preference, separated by commas")
	flags.Uint64Var(&a.seed, "seed", 1, "sample what [simulation] omits from the seed `S`")
	root.AddCommand(a.initCommand(), a.showCommand(), a.runCommand(), a.designCommand(), a.verifyCommand(),
		a.simulateCommand(), a.serveCommand(), a.codegenCommand(), a.solveCommand())
	root.AddCommand(a.analyzeCommand(), a.synthesizeCommand(), a.estimatorCommand())
	root.AddCommand(a.exportCommand(), a.benchCommand(), a.backendsCommand(), a.multiplierCommand())
	document(root)
	return root
}

// command returns a command that takes one file, which the second word of use names.
// The action returns what is to be printed, if anything, even if it fails.
func (a *app) command(use, short string, action func(ctx context.Context, path string) (report, error)) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("%s takes one %s, but got %s",
					cmd.Name(), strings.Fields(use)[1], count(len(args), "argument"))
			}
			return nil
		},
		RunE: a.action(func(ctx context.Context, args []string) (report, error) { return action(ctx, args[0]) }),
	}
}

// action returns a command's body, which keeps the report of the given work for printing.
func (a *app) action(
	work func(ctx context.Context, args []string) (report, error),
) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) (err error) {
		a.started = true
		// Go ends a panic with the code 2, which here means bad input.
		defer func() {
			if cause := recover(); cause != nil {
				err = unexpected(fmt.Errorf("%v\n%s", cause, debug.Stack()))
			}
		}()
		a.report, err = work(cmd.Context(), args)
		return err
	}
}

// overrides returns the changes that --set and then --backend make to a problem.
func (a *app) overrides() []string {
	if a.backend == "" {
		return a.sets
	}
	names := strings.Split(a.backend, ",")
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	list, _ := json.Marshal(names) // Strings always encode, and the result is TOML too.
	return append(slices.Clone(a.sets), "solver.backends="+string(list))
}

// asksForJSON finds --json on a command line that could not be parsed to its end.
func asksForJSON(args []string) bool {
	asks := false
	for _, arg := range args {
		if arg == "--" {
			break
		}
		if name, value, given := strings.Cut(arg, "="); name == "--json" {
			on, _ := strconv.ParseBool(value)
			asks = on || !given
		}
	}
	return asks
}
