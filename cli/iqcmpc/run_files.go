package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/iqcmpc/iqcmpc/cli/internal/htmlreport"
	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// runFiles names what run or simulate writes. An empty name is not written.
type runFiles struct {
	design, trajectory, page string
	// input is the file that the command reads.
	input string
}

// simulationFiles reads simulate's -o: nothing, a CSV file or a device for the trajectory alone, or a folder.
func simulationFiles(output, input string) (files runFiles, prune func(), err error) {
	info, err := os.Stat(output)
	device := err == nil && !info.IsDir() && !info.Mode().IsRegular()
	switch {
	case output == "":
		return runFiles{}, func() {}, nil
	case device || strings.EqualFold(filepath.Ext(output), ".csv"):
		return runFiles{trajectory: output}, func() {}, outfile.Check(output, input)
	}
	return folderFiles(output, input, false)
}

// folderFiles creates dir and checks that its files can be written. Calling prune removes the
// folder again if it is new and still empty.
func folderFiles(dir, input string, withDesign bool) (files runFiles, prune func(), err error) {
	prune, err = outfile.MakeDir(dir)
	if err != nil {
		return runFiles{}, nil, err
	}
	files = runFiles{
		trajectory: filepath.Join(dir, "trajectory.csv"), page: filepath.Join(dir, "report.html"), input: input,
	}
	paths := []string{files.trajectory, files.page}
	if withDesign {
		files.design = filepath.Join(dir, "design.json")
		paths = append(paths, files.design)
	}
	for _, path := range paths {
		if err := outfile.Check(path, input); err != nil {
			prune()
			return runFiles{}, nil, err
		}
	}
	return files, prune, nil
}

// write writes a run's trajectory and page.
func (f runFiles) write(d *mpc.Design, run htmlreport.Run) error {
	if f.trajectory != "" {
		if err := writeTrajectory(f.trajectory, d.Problem(), run.Result); err != nil {
			return err
		}
	}
	if f.page == "" {
		return nil
	}
	page, err := htmlreport.Certified(d, run)
	if err != nil {
		return unexpected(err)
	}
	return outfile.Write(f.page, page)
}

// refuse returns why, the error that left a command without a design. Unless it is bad input or an
// interruption, refuse first sets aside the folder's older results and writes a page with the reason.
// The problem may be nil.
func (a *app) refuse(f runFiles, name string, problem *spec.Problem, why error) error {
	if code := exitCode(why); f.page == "" || code != exitNegative && code != exitSolver {
		return why
	}
	page, err := htmlreport.Refused(name, problem, why)
	if err == nil {
		err = outfile.Write(f.page, page)
	}
	if err == nil {
		fmt.Fprintf(a.stderr, "wrote %s\n", f.page)
	}
	return errors.Join(why, err, a.setAside(f.input, f.design, f.trajectory))
}

// setAside adds ".old" to the name of each path that is a file, but never replaces input.
func (a *app) setAside(input string, paths ...string) error {
	var failures []error
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			continue
		}
		err := outfile.Check(path+".old", input)
		if err == nil {
			err = os.Rename(path, path+".old")
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s is from an earlier run: %w", path, err))
			continue
		}
		fmt.Fprintf(a.stderr, "renamed the earlier %s to %s.old\n", path, filepath.Base(path))
	}
	return errors.Join(failures...)
}
