package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/problems/codegen"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func (a *app) codegenCommand() *cobra.Command {
	var output, name string
	var fmu bool
	cmd := a.command("codegen DESIGN -o DIR [--name NAME] [--fmu]", "Write a design's controller as C99 or as an FMU",
		func(ctx context.Context, path string) (report, error) {
			if output == "" {
				return nil, errors.New("codegen needs a folder to write to: add -o DIR, as in -o firmware")
			}
			d, err := mpc.Load(path, a.overrides()...)
			if err != nil {
				return nil, err
			}
			code, binary, err := generateCode(ctx, d, name, fmu)
			if err != nil {
				return nil, err
			}
			r := codegenReport{
				Name: code.Name, FMU: binary,
				StateBytes: code.StateBytes, TableBytes: code.TableBytes, MaxIterations: code.MaxIterations,
			}
			r.Files, err = writeAll(output, code.Files, path)
			if err != nil {
				return nil, err
			}
			return r, nil
		})
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the files into `DIR` (required)")
	cmd.Flags().StringVar(&name, "name", codegen.DefaultName, "begin the files and the identifiers with `NAME`")
	cmd.Flags().BoolVar(&fmu, "fmu", false, "write only NAME.fmu, an FMI 2.0 co-simulation unit")
	return cmd
}

// generateCode returns a design's C files, or else its FMU and what to report about that.
func generateCode(ctx context.Context, d *mpc.Design, name string, fmu bool) (*codegen.Code, *fmuReport, error) {
	if !fmu {
		code, err := codegen.Generate(ctx, d, name)
		return code, nil, err
	}
	unit, err := codegen.GenerateFMU(ctx, d, name)
	if err != nil {
		return nil, nil, err
	}
	return &unit.Code, &fmuReport{Binary: unit.Platform != "", Platform: unit.Platform, Reason: unit.NoBinary}, nil
}

// writeAll writes files into a folder, once it has checked that all can be written, and returns their paths.
func writeAll(folder string, files []codegen.File, input string) (paths []string, err error) {
	for _, f := range files {
		path := filepath.Join(folder, filepath.FromSlash(f.Path))
		prune, err := outfile.MakeDir(filepath.Dir(path))
		if err != nil {
			return nil, err
		}
		defer prune()
		if err := outfile.Check(path, input); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	for i, f := range files {
		if err := outfile.Write(paths[i], f.Data); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

type codegenReport struct {
	Name          string   `json:"name"`
	Files         []string `json:"files"`
	StateBytes    int      `json:"state_bytes"`
	TableBytes    int      `json:"table_bytes"`
	MaxIterations int      `json:"max_iterations"`

	FMU *fmuReport `json:"fmu,omitempty"`
}

// fmuReport gives the platform of an FMU's binary, or the reason why it has none.
type fmuReport struct {
	Binary   bool   `json:"binary"`
	Platform string `json:"platform,omitempty"`
	Reason   string `json:"reason,omitempty"`
}

func (r codegenReport) summarize(w io.Writer) {
	fmt.Fprintf(w, "Wrote the code for %q\n", r.Name)
	for _, path := range r.Files {
		fmt.Fprintf(w, "  file\t%s\n", path)
	}
	switch {
	case r.FMU == nil:
		fmt.Fprintf(w, "  RAM\t%.1f KiB for a state, and a few KiB of stack\n", float64(r.StateBytes)/1024)
		fmt.Fprintf(w, "  flash\t%.1f KiB of tables, and about 32 KiB of code\n", float64(r.TableBytes)/1024)
	case r.FMU.Binary:
		fmt.Fprintf(w, "  binary\tfor %s, beside the C sources\n", r.FMU.Platform)
	default:
		fmt.Fprintf(w, "  binary\tnone, only the C sources: %s\n", r.FMU.Reason)
	}
	fmt.Fprintf(w, "  a step\tat most %s\n", count(r.MaxIterations, "iteration"))
}
