package matrixfile

import (
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// saved returns a variable in Octave's text format. The body has a bar for each line break.
func saved(name, kind, body string) string {
	return "# name: " + name + "\n# type: " + kind + "\n" + strings.ReplaceAll(body, "|", "\n") + "\n\n\n"
}

const (
	twoByThree = "# rows: 2|# columns: 3|"
	oneField   = "# ndims: 2| 1 1|# length: 1"
)

var (
	fullA   = saved("A", "matrix", twoByThree+" 4 0 0| 0 5 0")
	sparseA = saved("A", "sparse matrix", "# nnz: 2|"+twoByThree+"1 1 4|2 2 5")
	otherA  = saved("A", "scalar", "7")
	// octaveForms maps files that hold [4 0 0; 0 5 0] to the variable that must be named, given the key A.
	octaveForms = map[string]string{
		fullA: "", sparseA: "",
		strings.ReplaceAll(sparseA, "\n", "\r\n"):                                                "",
		saved("D", "diagonal matrix", twoByThree+"4|5"):                                          "",
		saved("N", "global int32 matrix", "# ndims: 2| 2 3|4|0|0|5|0|0"):                         "",
		saved("t", "string", "# elements: 1|# length: 2|ab") + fullA + saved("B", "scalar", "1"): "",
		fullA + saved("C", "matrix", "# rows: 1|# columns: 3| 1 2 3"):                            "",
		fullA + saved("s", "scalar struct", oneField) + otherA:                                   "",
		saved("s", "scalar struct", oneField) + sparseA + otherA:                                 "s.A",
		fullA + saved("c", "cell", "# rows: 1|# columns: 1") +
			saved("<cell-element>", "scalar struct", oneField) + otherA: "",
		"# name: plant\n# type: discrete\n4,0,0\n0,5,0\n": "",
		saved("A", "matrix", "4,0,0|0,5,0"):               "",
	}
)

func TestOctaveFormsAgree(t *testing.T) {
	want := matrix.New(2, 3, []float64{4, 0, 0, 0, 5, 0})
	for text, name := range octaveForms {
		got, err := Source{Variable: name, Key: "A"}.readText([]byte(text))
		if err != nil || !reflect.DeepEqual(got.Matrix, want) {
			t.Errorf("%q gives %v, %v", text, got.Matrix, err)
		}
	}
}

func TestUnchosenFullMatricesAreOneTable(t *testing.T) {
	got, err := Source{Key: "x"}.readText([]byte(otherA + saved("B", "scalar", "8")))
	if err != nil || !reflect.DeepEqual(got.Matrix, matrix.Column(7, 8)) {
		t.Errorf("got %v, %v", got.Matrix, err)
	}
}

var octaveMistakes = map[string]string{
	`line 1: variable "r" has the type "range"`: saved("r", "range", "# base, limit, increment|0 1 0.25"),
	`"permutation matrix"`:                      saved("P", "permutation matrix", "# size: 2|# orient: c|2|1"),
	`"complex scalar"`:                          saved("z", "complex scalar", "(1,2)"),
	"3 dimensions":                              saved("A", "matrix", "# ndims: 3| 1 1 2|1|2"),
	"an entry at (3, 1)":                        saved("A", "sparse matrix", "# nnz: 1|"+twoByThree+"3 1 4"),
	"two entries at (1, 1)":                     saved("A", "sparse matrix", "# nnz: 2|"+twoByThree+"1 1 4|1 1 5"),
	"its headers declare":                       saved("A", "sparse matrix", "# nnz: 2|"+twoByThree+"1 1 4"),
	`"NaN" on line 6`:                           saved("A", "diagonal matrix", twoByThree+"1|NaN"),
	"entries, the limit":                        saved("A", "sparse matrix", "# nnz: 0|# rows: 99999|# columns: 99999"),
	`no variable "key", only "s", "s.A"`:        saved("s", "scalar struct", oneField) + fullA,
}

func TestOctaveMistakes(t *testing.T) {
	for want, text := range octaveMistakes {
		_, err := Source{Key: "key"}.readText([]byte(text))
		checkRefusal(t, err, want)
	}
	_, err := Source{}.readText([]byte(strings.Repeat(otherA, maxVariables+1)))
	checkRefusal(t, err, "10000 variables")
	_, err = Source{Variable: "A"}.readText([]byte("1,2\n"))
	checkRefusal(t, err, "has no variables")
}

func FuzzOctave(f *testing.F) {
	for text, name := range octaveForms {
		f.Add([]byte(text), name)
	}
	for _, text := range octaveMistakes {
		f.Add([]byte(text), "")
	}
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		c, err := Source{Variable: name, Key: "A"}.readText(data)
		if err == nil && (len(c.Matrix.Data()) > maxEntries || !c.Matrix.Finite()) {
			t.Errorf("got %v", c)
		}
	})
}
