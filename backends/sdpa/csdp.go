package sdpa

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// CSDP is the backend "csdp". Its native options are the numerical ones of param.csdp.
type CSDP struct{}

// Name implements driver.Backend.
func (CSDP) Name() string { return csdp.name }

// Probe implements driver.Backend.
func (CSDP) Probe(o driver.Options) (string, error) { return csdp.probe(o) }

// Prepare implements driver.Backend.
func (CSDP) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	return csdp.prepare(p, o)
}

var csdp = &program{
	name: "csdp", debianPackage: "coinor-csdp",
	version: regexp.MustCompile(`CSDP (\d[\w.]*)`),
	parameters: []parameter{
		{"axtol", 1e-8, positive, tolerance},
		{"atytol", 1e-8, positive, tolerance},
		{"objtol", 1e-8, positive, tolerance},
		{"pinftol", 1e8, positive, nil},
		{"dinftol", 1e8, positive, nil},
		{"maxiter", 100, count, maxIterations},
		{"minstepfrac", 0.9, fraction, nil},
		{"maxstepfrac", 0.97, fraction, nil},
		{"minstepp", 1e-8, positive, nil},
		{"minstepd", 1e-8, positive, nil},
		{"usexzgap", 1, flag, nil},
		{"tweakgap", 0, flag, nil},
		{"affine", 0, flag, nil},
		{"perturbobj", 1, weight, nil},
		{"fastmode", 0, flag, nil},
	},
	solve: solveCSDP, remedy: unperturbed,
}

// toleranceRoom is the ratio of what the residual check accepts to CSDP's default tolerance.
const toleranceRoom = 100

// unperturbed turns off CSDP's perturbation of its objective, which grows with the largest constant, so that
// one slack bound spoils every answer. It leaves alone what the user's own options have brought about.
func unperturbed(w *workspace, rejected *conic.Solution, residual float64) map[string]float64 {
	_, chosen := w.options.Native["perturbobj"]
	_, limited := w.options.Native["maxiter"]
	cutShort := rejected.Stop == conic.IterationLimit && (limited || w.options.MaxIterations > 0)
	aim := max(w.settings["axtol"], w.settings["atytol"], w.settings["objtol"])
	// A loose tolerance explains a residual in proportion to it, but not one that is far off.
	asAsked := rejected.Status == conic.Optimal && residual <= min(toleranceRoom*aim, max(aim, farOff))
	if chosen || cutShort || asAsked {
		return nil
	}
	return map[string]float64{"perturbobj": 0}
}

// csdpExits gives the meaning of each exit code that comes with a point. What CSDP calls the
// primal problem is our dual.
var csdpExits = [...]conic.Solution{
	0: {Status: conic.Optimal},
	1: {Status: conic.Unbounded},
	2: {Status: conic.Infeasible},
	3: {Status: conic.Inaccurate, Stop: conic.Stalled},
	4: {Stop: conic.IterationLimit},
	5: {Stop: conic.Stalled}, 6: {Stop: conic.Stalled}, 7: {Stop: conic.Stalled}, 8: {Stop: conic.Stalled},
	9: {Stop: conic.Stalled},
}

var csdpIteration = regexp.MustCompile(`Iter: *(\d+)`)

func solveCSDP(ctx context.Context, j *job) (*conic.Solution, error) {
	var parameters strings.Builder
	for _, p := range j.program.parameters {
		fmt.Fprintf(&parameters, "%s=%.17g\n", p.name, j.settings[p.name])
	}
	parameters.WriteString("printlevel=1\n")
	o, err := j.execute(ctx, "param.csdp", parameters.String(), problemFile, solutionFile)
	if err != nil {
		return nil, err
	}
	code := o.state.ExitCode()
	if code < 0 || code >= len(csdpExits) {
		return nil, o.failure(errSolution)
	}
	solution := csdpExits[code]
	if !j.readCSDP(o.solution, &solution) {
		return nil, o.failure(errSolution)
	}
	for _, match := range csdpIteration.FindAllSubmatch(o.log, -1) {
		solution.Iterations, _ = strconv.Atoi(string(match[1]))
	}
	return &solution, nil
}

// readCSDP reads x from the first line, and z from the entries of matrix 2 that follow.
func (j *job) readCSDP(text []byte, solution *conic.Solution) bool {
	first, rest, _ := bytes.Cut(text, []byte("\n"))
	solution.X, solution.Z = numbers(first), make([]float64, len(j.lmi.B))
	for line := range bytes.Lines(rest) {
		if entry, dual := bytes.CutPrefix(line, []byte("2 ")); dual {
			e := numbers(entry)
			if len(e) != 4 || !j.setDual(solution.Z, int(e[0])-1, int(e[1])-1, int(e[2])-1, e[3]) {
				return false
			}
		}
	}
	return len(solution.X) == len(j.lmi.Q)
}
