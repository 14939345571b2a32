package matrixfile

import (
	"reflect"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

func TestFilesFromOctave(t *testing.T) {
	a := matrix.New(2, 2, []float64{0, 1, -1, -1})
	for name, want := range map[string]matrix.Dense{
		"with-names.mat":   a,
		"struct.mat:sys.A": a,
		"sparse.txt":       matrix.New(3, 3, []float64{0.5, 0, 0, 0, 0.6, 0, 0, 0, 0.7}),
	} {
		source, _ := ParseName(name)
		source.Path, source.Key = testenv.Data(t, "cases/files/"+source.Path), "A"
		got, err := source.Read()
		if err != nil || !reflect.DeepEqual(got.Matrix, want) {
			t.Errorf("%s is %v, %v", name, got.Matrix, err)
		}
	}
}
