package conicfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

type reader func(io.Reader, string) (*conic.Problem, error)

func mustRead(t *testing.T, read reader, text string) *conic.Problem {
	t.Helper()
	p, err := read(strings.NewReader(text), "f")
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// wantRefusals checks that each text gives an error that contains its key, and takes little memory.
func wantRefusals(t *testing.T, read reader, cases map[string]string) {
	t.Helper()
	for want, text := range cases {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := read(strings.NewReader(text), "f")
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
		if size := after.TotalAlloc - before.TotalAlloc; size > 1<<20 {
			t.Errorf("%.60q: allocated %d bytes", text, size)
		}
	}
}

// slack returns b − Ax.
func slack(p *conic.Problem, x []float64) []float64 {
	s := append([]float64(nil), p.B...)
	for j, xj := range x {
		rows, values := p.A.Column(j)
		for k, i := range rows {
			s[i] -= values[k] * xj
		}
	}
	return s
}

func compress(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	if _, err := io.WriteString(w, text); err != nil || w.Close() != nil {
		panic("cannot compress to memory")
	}
	return out.String()
}

func TestReadFileTakesFormatFromNameAndCompressionFromContent(t *testing.T) {
	sdpa, cbf := mustRead(t, readSDPA, plainSDPA), mustRead(t, readCBF, everyCone)
	for name, c := range map[string]struct {
		content string
		want    *conic.Problem
	}{
		"a.dat-s": {plainSDPA, sdpa}, "b.dat-s.gz": {compress(plainSDPA), sdpa}, "c.dat-s.gz": {plainSDPA, sdpa},
		"d.cbf": {compress(everyCone), cbf}, "E.CBF.GZ": {compress(everyCone), cbf},
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadFile(path); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	if _, err := ReadFile("a.mps"); err == nil || !strings.Contains(err.Error(), ".dat-s") {
		t.Errorf("unknown extension: %v", err)
	}
	if _, err := ReadFile(filepath.Join(t.TempDir(), "absent.cbf")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
}

func TestDamagedStreamsAreRefused(t *testing.T) {
	whole := compress(plainSDPA)
	wantRefusals(t, readSDPA, map[string]string{
		"f:1: damaged gzip header": whole[:5],
		"unexpected EOF":           whole[:len(whole)-12],
		"invalid checksum":         whole[:len(whole)-8] + "12345678",
		"expands beyond the limit": compress(plainSDPA + strings.Repeat("* padding padding\n", freeExpansion/16)),
	})
	broken := errors.New("broken")
	for _, prefix := range []string{"", plainSDPA} {
		_, err := readSDPA(io.MultiReader(strings.NewReader(prefix), iotest.ErrReader(broken)), "f")
		if !errors.Is(err, broken) {
			t.Errorf("got %v, want the reader's error", err)
		}
	}
}

func benchmarkFiles(tb testing.TB) (paths []string) {
	for _, pattern := range []string{"iqc/*.dat-s*", "sdplib/*.dat-s*", "cbf/*.cbf*"} {
		found, err := filepath.Glob(filepath.Join(testenv.Data(tb, "benchmarks"), pattern))
		if err != nil || len(found) == 0 {
			tb.Fatalf("%s: no files (%v)", pattern, err)
		}
		paths = append(paths, found...)
	}
	return paths
}

func TestPublishedFilesAreRead(t *testing.T) {
	for _, path := range benchmarkFiles(t) {
		if p, err := ReadFile(path); err != nil || len(p.A.Value) == 0 {
			t.Errorf("%s: no coefficients: %v", path, err)
		}
	}
}

func BenchmarkReadPublishedFiles(b *testing.B) {
	paths := benchmarkFiles(b)
	for b.Loop() {
		for _, path := range paths {
			if _, err := ReadFile(path); err != nil {
				b.Fatal(err)
			}
		}
	}
}

// fuzz requires either a valid problem or an error that names the stream.
func fuzz(f *testing.F, read reader, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
		f.Add(compress(seed))
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := read(strings.NewReader(text), "f")
		if err == nil {
			err = p.Validate()
		}
		if err != nil && (p != nil || !strings.HasPrefix(err.Error(), "f:")) {
			t.Fatal(err)
		}
	})
}

func FuzzReadSDPA(f *testing.F) { fuzz(f, readSDPA, plainSDPA, decoratedSDPA) }
func FuzzReadCBF(f *testing.F)  { fuzz(f, readCBF, everyCone, matrixCBF, changedCBF) }
