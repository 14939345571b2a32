package builtin_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// published is a row of a benchmark folder's optima.csv.
type published struct {
	path, status         string
	objective, tolerance float64
}

func readOptima(tb testing.TB, folder string) []published {
	tb.Helper()
	dir := testenv.Data(tb, "benchmarks/"+folder)
	f, err := os.Open(filepath.Join(dir, "optima.csv"))
	if err != nil {
		tb.Fatal(err)
	}
	defer func() { _ = f.Close() }()
	records, err := csv.NewReader(f).ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	var rows []published
	for _, r := range records[1:] {
		row := published{path: filepath.Join(dir, r[0]), status: r[1]}
		row.objective, _ = strconv.ParseFloat(r[2], 64) // empty unless optimal
		row.tolerance, _ = strconv.ParseFloat(r[3], 64)
		rows = append(rows, row)
	}
	return rows
}

func (row published) read(tb testing.TB) *conic.Problem {
	tb.Helper()
	p, err := conicfile.ReadFile(row.path)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func TestPublishedOptima(t *testing.T) {
	for _, folder := range []string{"iqc", "sdplib", "cbf"} {
		t.Run(folder, func(t *testing.T) {
			for _, row := range readOptima(t, folder) {
				t.Run(filepath.Base(row.path), func(t *testing.T) {
					p := row.read(t)
					if len(p.B) > 10000 {
						testenv.SkipUnlessLong(t)
					}
					sol := solve(t, p, driver.Options{})
					if sol.Status.String() != row.status {
						t.Fatalf("status %v (%v after %d iterations), want %s",
							sol.Status, sol.Stop, sol.Iterations, row.status)
					}
					got := p.Objective(sol.X)
					if sol.Status == conic.Optimal &&
						math.Abs(got-row.objective) > row.tolerance*max(1, math.Abs(row.objective)) {
						t.Errorf("objective %.9g, want %.9g", got, row.objective)
					}
				})
			}
		})
	}
}

// A cap on the cost just below the optimum leaves a problem that is barely infeasible.
func TestCappedIQCProblems(t *testing.T) {
	for _, row := range readOptima(t, "iqc") {
		for factor, want := range map[float64]conic.Status{
			0.5: conic.Infeasible, 0.999: conic.Infeasible, 1.001: conic.Optimal,
		} {
			p := row.read(t)
			var entries []conic.Entry
			for j, q := range p.Q {
				rows, values := p.A.Column(j)
				for k, i := range rows {
					entries = append(entries, conic.Entry{Row: i, Col: j, Value: values[k]})
				}
				entries = append(entries, conic.Entry{Row: len(p.B), Col: j, Value: q})
			}
			p.B, p.Cones = append(p.B, factor*row.objective),
				append(p.Cones, conic.Cone{Kind: conic.NonNegative, Size: 1})
			p.A = conic.NewSparse(len(p.B), len(p.Q), entries)
			sol := solve(t, p, driver.Options{})
			if sol.Status != want || sol.Iterations > 50 || want == conic.Optimal && violation(p, sol.X) > margin/10 {
				t.Errorf("%s capped at %g: %v after %d iterations",
					filepath.Base(row.path), factor, sol.Status, sol.Iterations)
			}
		}
	}
}

func BenchmarkPublished(b *testing.B) {
	for _, folder := range []string{"iqc", "sdplib", "cbf"} {
		b.Run(folder, func(b *testing.B) {
			for _, row := range readOptima(b, folder) {
				b.Run(filepath.Base(row.path), func(b *testing.B) { benchmarkOnce(b, row.read(b)) })
			}
		})
	}
}
