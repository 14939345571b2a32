package conicfile

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

func written(t *testing.T, name string, p *conic.Problem) string {
	t.Helper()
	var out bytes.Buffer
	if err := Write(&out, name, p); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func roundTrip(t *testing.T, name string, p *conic.Problem) *conic.Problem {
	t.Helper()
	f, err := formatOf(name)
	if err != nil {
		t.Fatal(err)
	}
	return mustRead(t, f.read, written(t, name, p))
}

func TestWrittenText(t *testing.T) {
	p := mustRead(t, readSDPA, plainSDPA)
	p.Offset, p.Maximize = 0.1, true
	for name, want := range map[string]string{
		"a.dat-s": "*IQCMPC OFFSET 0.1\n*IQCMPC NEGATE\n" + strings.Replace(plainSDPA, "2 1 2 2 300\n2 1 1 2 7",
			"2 1 1 2 7\n2 1 2 2 300", 1),
		"a.cbf": "VER\n1\n\nOBJSENSE\nMAX\n\nVAR\n2 1\nF 2\n\nPSDCON\n1\n3\n\nCON\n2 1\nL+ 2\n\nOBJACOORD\n2\n0 -10\n" +
			"1 20\n\nOBJBCOORD\n-0.1\n\nACOORD\n1\n0 0 -1\n\nBCOORD\n1\n1 -4\n\nHCOORD\n3\n0 0 2 0 2\n0 1 1 0 7\n" +
			"0 1 1 1 300\n\nDCOORD\n2\n0 0 0 -1\n0 2 1 -0.5\n",
	} {
		if got := written(t, name, p); got != want {
			t.Errorf("%s:\n%s\nwant\n%s", name, got, want)
		}
		if got := written(t, name+".GZ", p); got != compress(want) {
			t.Errorf("%s.GZ is not the same text compressed", name)
		}
		if got := roundTrip(t, name, p); !reflect.DeepEqual(got, p) {
			t.Errorf("%s: read back %v, want %v", name, got, p)
		}
	}
}

func TestWrittenProblemsKeepTheirAnswers(t *testing.T) {
	for _, name := range []string{"a.dat-s", "a.cbf.gz"} {
		for _, c := range backendtest.Cases() {
			p := roundTrip(t, name, c.Problem)
			w, err := builtin.Backend{}.Prepare(p, driver.Options{})
			if err != nil {
				t.Fatal(err)
			}
			solution, err := w.Solve(t.Context())
			err = errors.Join(err, w.Close())
			if err != nil || solution.Status != c.Status {
				t.Errorf("%s as %s: got %v, %v; want %v", c.Name, name, solution, err, c.Status)
				continue
			}
			if c.Status != conic.Optimal {
				continue
			}
			x := solution.X[:len(c.Problem.Q)]
			for _, got := range []float64{p.Objective(solution.X), c.Problem.Objective(x)} {
				if math.Abs(got-c.Objective) > 1e-5 || conic.NewChecker(c.Problem).Residuals(x, nil).Primal > 1e-6 {
					t.Errorf("%s as %s: objective %g at %v, want %g and feasibility", c.Name, name, got, x, c.Objective)
				}
			}
		}
	}
}

func TestPublishedFilesSurviveARoundTrip(t *testing.T) {
	for _, path := range benchmarkFiles(t) {
		p, err := ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if len(p.A.Value) > 50_000 {
			continue
		}
		name := strings.TrimSuffix(path, ".gz")
		got := roundTrip(t, name, p)
		if strings.HasSuffix(name, ".cbf") { // the first trip puts the matrices first
			x := make([]float64, len(p.Q))
			for j := range x {
				x[j] = float64(j)
			}
			if got.Objective(x) != p.Objective(x) || len(got.A.Value) != len(p.A.Value) {
				t.Errorf("%s lost coefficients", path)
			}
			p, got = got, roundTrip(t, name, got)
		}
		if !reflect.DeepEqual(got, p) {
			t.Errorf("%s changed", path)
		}
	}
}

func TestOffDiagonalEntriesKeepTheirDigits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 10_000 {
		short := float64(rng.IntN(1e9)) / 1e4
		if got := unscaled(short * math.Sqrt2); got != short {
			t.Fatalf("%v is written as %v", short, got)
		}
		packed := math.Ldexp(rng.NormFloat64(), rng.IntN(1000)-500)
		if got := unscaled(packed) * math.Sqrt2; math.Nextafter(got, packed) != packed {
			t.Fatalf("%v reads back as %v", packed, got)
		}
	}
}

func TestWriteRefusals(t *testing.T) {
	valid := mustRead(t, readSDPA, plainSDPA)
	invalid, concave := *valid, *valid
	invalid.Offset, concave.P = math.NaN(), conic.NewSparse(2, 2, []conic.Entry{{Value: -1}})
	for want, c := range map[string]struct {
		name string
		p    *conic.Problem
	}{
		"unknown format": {"a.mps", valid}, "must be finite": {"a.cbf", &invalid},
		"not convex": {"a.dat-s.gz", &concave},
	} {
		var out bytes.Buffer
		if err := Write(&out, c.name, c.p); err == nil || !strings.Contains(err.Error(), want) || out.Len() > 0 {
			t.Errorf("got %v after %d bytes, want %q", err, out.Len(), want)
		}
	}
	r, w := io.Pipe()
	_ = r.Close()
	for _, name := range []string{"a.cbf", "a.dat-s.gz"} {
		if err := Write(w, name, valid); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s: got %v, want the writer's error", name, err)
		}
	}
}
