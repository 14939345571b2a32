package mosek

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// testLibrary is the real library, with the further functions that only tests call.
type testLibrary struct {
	*library
	writedata, readdata            func(task uintptr, path string) int32
	getnumcon                      func(task uintptr, count *int32) int32
	getnadouparam                  func(task uintptr, name string, value *float64) int32
	getnaintparam                  func(task uintptr, name string, value *int32) int32
	putsolutionnew                 func(task uintptr, solution int32, skc, skx, skn []int32, xc, xx, y, slc, suc, slx, sux, snx, doty []float64) int32
	putbarxj, putbarsj             func(task uintptr, solution, matrix int32, lower []float64) int32
	getpviolbarvar, getdviolbarvar func(task uintptr, solution, count int32, matrices []int32, violations []float64) int32
	getsolutioninfonew             func(task uintptr, solution int32,
		pobj, pcon, pvar, pbar, pcone, pacc, pdjc, pitg, dobj, dcon, dvar, dbar, dcone, dacc *float64) int32
}

func requireLibrary(tb testing.TB) *testLibrary {
	tb.Helper()
	lib, err := find("")
	testenv.Require(tb, err)
	l := &testLibrary{library: lib}
	must(tb, lib.bind(map[string]any{
		"writedata": &l.writedata, "readdata": &l.readdata, "getnumcon": &l.getnumcon,
		"getnadouparam": &l.getnadouparam, "getnaintparam": &l.getnaintparam,
		"putsolutionnew": &l.putsolutionnew, "putbarxj": &l.putbarxj, "putbarsj": &l.putbarsj,
		"getsolutioninfonew": &l.getsolutioninfonew, "getpviolbarvar": &l.getpviolbarvar,
		"getdviolbarvar": &l.getdviolbarvar,
	}))
	return l
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// standIn takes the place of MOSEK's optimiser, which needs a licence. It has MOSEK write the
// task, solves the file with the built-in backend, and puts that solution into the task. It knows
// nothing of the problem that the task came from.
type standIn struct {
	*testLibrary
	t *testing.T

	// What the latest solve found: the file, its status, and MOSEK's verdict on the solution.
	file                           *conic.Problem
	sections                       map[string][]string
	status                         conic.Status
	primalObjective, dualObjective float64
	primalViolation, dualViolation float64
	// size is the solution's largest entry.
	size float64
}

// workspace returns a workspace that calls the real library for all but the optimiser and the
// solution's status, which MOSEK lets nothing else set.
func (s *standIn) workspace(p *conic.Problem) *workspace {
	lib := &library{api: s.api, env: s.env}
	lib.optimizetrm = func(id uintptr, _ *int32) int32 {
		s.optimise(&task{lib: s.library, id: id})
		return responseOK
	}
	lib.getsolsta = func(_ uintptr, _ int32, status *int32) int32 {
		*status = map[conic.Status]int32{conic.Optimal: 1, conic.Infeasible: 5, conic.Unbounded: 6}[s.status]
		return responseOK
	}
	return &workspace{lib: lib, problem: p}
}

func (s *standIn) optimise(t *task) {
	path := filepath.Join(s.t.TempDir(), "task.cbf")
	t.check(s.writedata(t.id, path))
	must(s.t, t.err)
	text, err := os.ReadFile(path)
	must(s.t, err)
	s.sections = map[string][]string{}
	for section := range strings.SplitSeq(strings.ReplaceAll(string(text), "\r", ""), "\n\n") {
		if fields := strings.Fields(section); len(fields) > 0 {
			s.sections[fields[0]] = fields[1:]
		}
	}
	s.file, err = conicfile.ReadFile(path)
	must(s.t, err)
	var o driver.Options
	t.check(s.getnadouparam(t.id, "MSK_DPAR_INTPNT_CO_TOL_REL_GAP", &o.Tolerance))
	w, err := builtin.Backend{}.Prepare(s.file, o)
	must(s.t, err)
	solution, err := w.Solve(s.t.Context())
	must(s.t, err)
	s.status = solution.Status
	x, z := make([]float64, len(s.file.Q)), make([]float64, len(s.file.B))
	switch s.status {
	case conic.Infeasible:
		stretch(z, solution.Z)
	case conic.Unbounded:
		stretch(x, solution.X)
	default:
		copy(x, solution.X)
		copy(z, solution.Z)
	}
	s.size = max(1, largest(x), largest(z))
	s.putSolution(t, x, z)
	var p, d [8]float64
	t.check(s.getsolutioninfonew(t.id, interiorSolution,
		&p[0], &p[1], &p[2], &p[3], &p[4], &p[5], &p[6], &p[7], &d[0], &d[1], &d[2], &d[3], &d[4], &d[5]))
	if strings.HasPrefix(s.version, "10.") {
		p[3], d[3] = s.matrixViolations(t)
	}
	s.primalObjective, s.primalViolation, s.dualObjective, s.dualViolation = p[0], largest(p[1:]), d[0], largest(d[1:])
	must(s.t, t.err)
}

// matrixViolations serves MOSEK 10, which reports a violation of exactly 1 for a definite matrix
// such as 2I: in its summary, and in its list of dual violations. Its primal list is right.
func (s *standIn) matrixViolations(t *task) (primal, dual float64) {
	var all []int32
	for k := range s.list("PSDVAR", 1) {
		all = append(all, int32(k))
	}
	p, d := make([]float64, len(all)), make([]float64, len(all))
	t.check(s.getpviolbarvar(t.id, interiorSolution, int32(len(all)), all, p))
	t.check(s.getdviolbarvar(t.id, interiorSolution, int32(len(all)), all, d))
	return largest(p), largest(slices.DeleteFunc(d, func(v float64) bool { return v == 1 }))
}

// stretch makes a certificate so long that the task's constants vanish beside it, since MOSEK
// measures it as if it were a point.
func stretch(to, ray []float64) {
	for k, v := range ray {
		to[k] = v / largest(ray) * 1e12
	}
}

func largest(v []float64) (size float64) {
	for _, x := range v {
		size = max(size, math.Abs(x))
	}
	return size
}

// list returns a section's fields after its header.
func (s *standIn) list(section string, header int) []string {
	return s.sections[section][min(header, len(s.sections[section])):]
}

func (s *standIn) integer(text string) int {
	n, err := strconv.Atoi(text)
	must(s.t, err)
	return n
}

// putSolution takes x and z in the order that conicfile.ReadCBF documents.
func (s *standIn) putSolution(t *task, x, z []float64) {
	take := func(v *[]float64, n int) []float64 {
		head := slices.Clone((*v)[:n])
		*v = (*v)[n:]
		return head
	}
	activity := make([]float64, len(z))
	for j, xj := range x {
		rows, values := s.file.A.Column(j)
		for k, i := range rows {
			activity[i] -= values[k] * xj
		}
	}
	var multipliers []float64
	for cone := range slices.Chunk(s.list("CON", 2), 2) {
		y := take(&z, s.integer(cone[1]))
		switch cone[0] {
		case "L-":
			for k := range y {
				y[k], activity[len(multipliers)+k] = -y[k], -activity[len(multipliers)+k]
			}
		case "QR":
			y[0], y[1] = (y[0]+y[1])/math.Sqrt2, (y[0]-y[1])/math.Sqrt2
		}
		multipliers = append(multipliers, y...)
	}
	var barx, bars [][]float64
	for _, side := range s.list("PSDVAR", 1) {
		d := s.integer(side)
		bars = append(bars, lowerTriangle(take(&z, d*(d+1)/2), d))
	}
	var xx, slx []float64
	for cone := range slices.Chunk(s.list("VAR", 2), 2) {
		n := s.integer(cone[1])
		xx = append(xx, take(&x, n)...)
		if cone[0] == "F" {
			slx = append(slx, make([]float64, n)...)
		} else {
			slx = append(slx, take(&z, n)...)
		}
	}
	for _, side := range s.list("PSDVAR", 1) {
		d := s.integer(side)
		barx = append(barx, lowerTriangle(take(&x, d*(d+1)/2), d))
	}
	var m int32
	t.check(s.getnumcon(t.id, &m))
	slc, suc, none := make([]float64, m), make([]float64, m), make([]float64, len(xx))
	for i, y := range multipliers[:m] {
		slc[i], suc[i] = max(y, 0), max(-y, 0)
	}
	const superbasic = 2
	keys := slices.Repeat([]int32{superbasic}, int(m)+len(xx)+1)
	t.check(s.putsolutionnew(t.id, interiorSolution, keys, keys, keys,
		activity, xx, multipliers[:m], slc, suc, slx, none, none, multipliers[m:]))
	for k := range barx {
		t.check(s.putbarxj(t.id, interiorSolution, int32(k), barx[k]))
		t.check(s.putbarsj(t.id, interiorSolution, int32(k), bars[k]))
	}
}

func lowerTriangle(packed []float64, side int) (lower []float64) {
	for j := range side {
		lower = append(lower, packed[conic.TriangleIndex(j, j)])
		for i := j + 1; i < side; i++ {
			lower = append(lower, packed[conic.TriangleIndex(i, j)]/math.Sqrt2)
		}
	}
	return lower
}
