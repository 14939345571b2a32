package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/clarabel"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) backendsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "backends", Short: "Show which solvers are available, and how to get the rest", Args: cobra.NoArgs,
		RunE: a.action(func(context.Context, []string) (report, error) { return a.listBackends() }),
	}
	install := a.command("install NAME", "Build a solver into the user's cache; NAME is clarabel", a.installBackend)
	install.ValidArgs = []string{"clarabel"}
	cmd.AddCommand(install)
	return cmd
}

func (a *app) listBackends() (report, error) {
	config, err := spec.ParseSolver(a.overrides()...)
	if err != nil {
		return nil, err
	}
	var r backendsReport
	for _, name := range backends.Names() {
		backend, err := backends.Lookup(name)
		if err != nil {
			return nil, err
		}
		version, err := backend.Probe(config.Options[name])
		if errors.Is(err, driver.ErrOption) {
			return nil, fmt.Errorf("backend %s: %w", name, err)
		}
		state := backendState{Name: name, Available: err == nil, Version: version}
		if err != nil {
			state.Reason = strings.TrimPrefix(err.Error(), driver.ErrUnavailable.Error()+": ")
		}
		r.Backends = append(r.Backends, state)
	}
	return r, nil
}

type backendsReport struct {
	Backends []backendState `json:"backends"`
}

type backendState struct {
	Name      string `json:"name"`
	Available bool   `json:"available"`
	Version   string `json:"version,omitempty"`
	// Reason says why the backend is not available, and how to get it.
	Reason string `json:"reason,omitempty"`
}

func (r backendsReport) summarize(w io.Writer) {
	for _, b := range r.Backends {
		if b.Available {
			fmt.Fprintf(w, "%s\tavailable\t%s\n", b.Name, b.Version)
		} else {
			fmt.Fprintf(w, "%s\tunavailable\t%s\n", b.Name, strings.ReplaceAll(b.Reason, "\n", "\n\t\t"))
		}
	}
}

func (a *app) installBackend(ctx context.Context, name string) (report, error) {
	if name != (clarabel.Backend{}).Name() {
		return nil, fmt.Errorf("only clarabel is installed this way, not %q; "+
			"`iqcmpc backends` says how to get the others", name)
	}
	path, err := clarabel.Install(ctx, a.stderr)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, exitError{exitSolver, err}
	}
	return installReport{name, path}, nil
}

type installReport struct {
	Backend string `json:"backend"`
	Path    string `json:"path"`
}

func (r installReport) summarize(w io.Writer) {
	fmt.Fprintf(w, "Installed %s at %s\nUse it with --backend %[1]s.\n", r.Backend, r.Path)
}
