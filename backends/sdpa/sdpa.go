package sdpa

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// SDPA is the backend "sdpa". Its native options are the numerical ones of param.sdpa.
type SDPA struct{}

// Name implements driver.Backend.
func (SDPA) Name() string { return sdpa.name }

// Probe implements driver.Backend.
func (SDPA) Probe(o driver.Options) (string, error) { return sdpa.probe(o) }

// Prepare implements driver.Backend.
func (SDPA) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	return sdpa.prepare(p, o)
}

var sdpa = &program{
	name: "sdpa", debianPackage: "sdpa",
	versionArguments: []string{"--version"},
	version:          regexp.MustCompile(`SDPA \(.*?(\d[\w.]*)`),
	// SDPA reads its parameters by position.
	parameters: []parameter{
		{"maxIteration", 100, count, maxIterations},
		{"epsilonStar", 1e-8, positive, tolerance},
		{"lambdaStar", 0, positive, nil},
		{"omegaStar", 2, positive, nil},
		{"lowerBound", -1e30, anyNumber, nil},
		{"upperBound", 1e30, anyNumber, nil},
		{"betaStar", 0.1, fraction, nil},
		{"betaBar", 0.2, fraction, nil},
		{"gammaStar", 0.9, fraction, nil},
		{"epsilonDash", 1e-7, positive, tolerance},
	},
	solve: solveSDPA,
}

// sdpaFormats ends the parameter file: how to print x, the slack, the dual matrix and the summary.
const sdpaFormats = "%+.16e xPrint\nNOPRINT XPrint\n%+.16e YPrint\n%+.16e infPrint\n"

// costScale multiplies the objective, because SDPA gives up at an absolute gap of 1e-6.
const costScale = 128

// sdpaPhases gives the meaning of the phases in which SDPA reaches a verdict.
var sdpaPhases = map[string]conic.Status{
	"pdOPT":      conic.Optimal,
	"pINF_dFEAS": conic.Infeasible,
	"dUNBD":      conic.Infeasible,
	"pdINF":      conic.Infeasible,
	"pFEAS_dINF": conic.Unbounded,
	"pUNBD":      conic.Unbounded,
}

var sdpaSummary = regexp.MustCompile(`phase\.value *= *(\w+)\s+Iteration *= *(\d+)`)

func solveSDPA(ctx context.Context, j *job) (*conic.Solution, error) {
	const parameterFile = "param.sdpa"
	scaled := *j.lmi
	scaled.Q = floats.ScaleTo(make([]float64, len(scaled.Q)), costScale, scaled.Q)
	j.lmi = &scaled
	var parameters strings.Builder
	for _, p := range j.program.parameters {
		value := j.settings[p.name]
		switch p.name {
		case "lambdaStar":
			value = cmp.Or(value, startingSize(j.lmi))
		case "lowerBound", "upperBound":
			value *= costScale
		}
		fmt.Fprintf(&parameters, "%.17g %s\n", value, p.name)
	}
	arguments := []string{"-ds", problemFile, "-o", solutionFile, "-p", parameterFile}
	if j.options.Threads > 0 {
		arguments = append(arguments, "-numThreads", strconv.Itoa(j.options.Threads))
	}
	o, err := j.execute(ctx, parameterFile, parameters.String()+sdpaFormats, arguments...)
	if err != nil {
		return nil, err
	}
	summary, solution := sdpaSummary.FindSubmatch(o.solution), &conic.Solution{}
	if summary == nil || !j.readSDPA(o.solution, solution) {
		return nil, o.failure(errSolution)
	}
	floats.Scale(1.0/costScale, solution.Z)
	solution.Status = sdpaPhases[string(summary[1])]
	solution.Iterations, _ = strconv.Atoi(string(summary[2]))
	if solution.Status == conic.Failed {
		solution.Stop = conic.Stalled
		if solution.Iterations >= int(j.settings["maxIteration"]) {
			solution.Stop = conic.IterationLimit
		}
	}
	return solution, nil
}

// startingSize guesses a bound on the slack and the dual matrix at the optimum. SDPA starts from
// that multiple of the identity, and reports infeasibility if the optimum is much larger.
func startingSize(p *conic.Problem) float64 {
	size := max(1, floats.Norm(p.B, math.Inf(1)))
	for j, q := range p.Q {
		_, column := p.A.Column(j)
		size = max(size, math.Abs(q)/floats.Norm(column, 2))
	}
	return 1e3 * size
}

// readSDPA reads x, and z from a list of blocks that are written in full unless diagonal.
func (j *job) readSDPA(text []byte, solution *conic.Solution) bool {
	solution.X, solution.Z = numbers(braced(text, "xVec =")), make([]float64, len(j.lmi.B))
	entries := numbers(braced(text, "yMat ="))
	for block, cone := range j.lmi.Cones {
		stride := cone.Size
		if cone.Kind == conic.NonNegative {
			stride = 1
		}
		if len(entries) < cone.Size*stride {
			return false
		}
		for row := range cone.Size {
			if stride == 1 {
				j.setDual(solution.Z, block, row, row, entries[0])
			} else {
				for col, value := range entries[:row+1] {
					j.setDual(solution.Z, block, row, col, value)
				}
			}
			entries = entries[stride:]
		}
	}
	return len(entries) == 0 && len(solution.X) == len(j.lmi.Q)
}

// braced returns the text from label to the brace that closes the first one after it.
func braced(text []byte, label string) []byte {
	_, text, _ = bytes.Cut(text, []byte(label))
	depth := 0
	for k, c := range text {
		switch c {
		case '{':
			depth++
		case '}':
			depth--
			if depth == 0 {
				return text[:k]
			}
		}
	}
	return nil
}
