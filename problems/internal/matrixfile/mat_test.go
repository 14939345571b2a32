package matrixfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

const writeWithSciPy = `
import numpy as np, scipy.io as io, scipy.sparse as sp
m = np.array([[1, 0, 3], [0, 5, 100]])
v = {t: m.astype(t) for t in "f8 f4 i1 u1 i2 u2 i4 u4 i8 u8".split()}
v.update({"minus_" + t: -m.astype(t) for t in "i1 i2 i4 i8".split()})
v.update(sparse=sp.csc_matrix(m * 1.0), flags=m > 0, sparse_flags=sp.csc_matrix(m > 0), zero=sp.csc_matrix((2, 3)),
         complex=m * 1j, cube=np.ones((2, 2, 2)), cell=np.array([1, "a"], dtype=object), struct={"A": m},
         text="abc", nan=np.array([[1, np.nan]]), huge=sp.csc_matrix((100000, 100)))
io.savemat("plain.mat", v)
io.savemat("packed.mat", v, do_compression=True)
io.savemat("old.mat", {"A": m * 1.0}, format="4")
`

func checkRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestFilesFromSciPy(t *testing.T) {
	testenv.Require(t, exec.CommandContext(t.Context(), "python3", "-c", "import scipy").Run())
	write := exec.CommandContext(t.Context(), "python3", "-c", writeWithSciPy)
	write.Dir = t.TempDir()
	if out, err := write.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for _, file := range []string{"plain.mat", "packed.mat"} {
		path := filepath.Join(write.Dir, file)
		for names, want := range map[string][]float64{
			"f8 f4 i1 u1 i2 u2 i4 u4 i8 u8 sparse": {1, 0, 3, 0, 5, 100},
			"struct.A":                             {1, 0, 3, 0, 5, 100},
			"minus_i1 minus_i2 minus_i4 minus_i8":  {-1, 0, -3, 0, -5, -100},
			"flags sparse_flags":                   {1, 0, 1, 0, 1, 1},
			"zero":                                 {0, 0, 0, 0, 0, 0},
		} {
			for name := range strings.FieldsSeq(names) {
				got, err := (Source{Path: path, Key: name}).Read()
				if err != nil || !reflect.DeepEqual(got.Matrix, matrix.New(2, 3, want)) {
					t.Errorf("%s:%s is %v, %v", file, name, got.Matrix, err)
				}
			}
		}
		for name, want := range map[string]string{
			"complex": `"complex" is complex`, "cube": "3 dimensions", "cell": "a cell array", "struct": "a struct",
			"text": "is text",
			"nan":  "NaN at (1, 2)", "huge": "at most 1000000 entries", "absent": `no variable "absent", only "cell"`,
		} {
			_, err := Source{Path: path, Variable: name}.Read()
			checkRefusal(t, err, want)
		}
	}
	_, err := Source{Path: filepath.Join(write.Dir, "old.mat")}.Read()
	checkRefusal(t, err, "version 4")
}

// bigEndian returns a variable A of class double that is stored as int16, as MATLAB does with whole
// numbers. Its tag claims extra bytes more than it has.
func bigEndian(extra uint32) []byte {
	data, _ := binary.Append(nil, binary.BigEndian, []uint32{
		miMatrix, 48 + extra, miUint32, 8, 6, 0, miInt32, 8, 2, 1, 1<<16 | miInt8, 'A' << 24,
		4<<16 | miInt16, 0xfffe012c,
	})
	return data
}

func withHeader(variables []byte) []byte {
	return slices.Concat(bytes.Repeat([]byte(" "), 124), []byte("\x01\x00MI"), variables)
}

func compress(t *testing.T, data []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatal("cannot compress")
	}
	tag, _ := binary.Append(nil, binary.BigEndian, []uint32{miCompressed, uint32(packed.Len())})
	return append(tag, packed.Bytes()...)
}

func readBytes(data []byte, name string) (matrix.Dense, error) {
	return readMAT(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), name, "key")
}

func TestBigEndianNarrowStorage(t *testing.T) {
	for _, data := range [][]byte{bigEndian(0), compress(t, bigEndian(0))} {
		if got, err := readBytes(withHeader(data), ""); err != nil || !reflect.DeepEqual(got, matrix.Column(-2, 300)) {
			t.Errorf("got %v, %v", got, err)
		}
	}
}

func TestBadMATFiles(t *testing.T) {
	whole := withHeader(compress(t, bigEndian(0)))
	for n := range whole {
		if _, err := readBytes(whole[:n], ""); err == nil {
			t.Errorf("the first %d bytes are accepted", n)
		}
	}
	badSum, hdf5 := slices.Clone(whole), slices.Clone(whole)
	badSum[len(badSum)-1]++
	hdf5[124] = 2
	for want, data := range map[string][]byte{
		"damaged":          badSum,
		"version 7.3":      hdf5,
		"more than 32 MiB": withHeader(compress(t, append(bigEndian(1<<31), make([]byte, 2*headBytes)...))),
		"10000 variables":  withHeader(bytes.Repeat(bigEndian(0), maxVariables+1)),
	} {
		_, err := readBytes(data, "")
		checkRefusal(t, err, want)
	}
}

func FuzzMAT(f *testing.F) {
	for _, name := range []string{"plant.mat", "sparse.mat"} {
		data, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data, "Bu")
	}
	f.Add(withHeader(bigEndian(0)), "")
	f.Add(withHeader(nested()), "s.p.B")
	f.Add(withHeader(append(overstatedText(), bigEndian(0)...)), "A")
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		if m, err := readBytes(data, name); err == nil && len(m.Data()) > maxEntries {
			t.Errorf("got %d entries", len(m.Data()))
		}
	})
}
