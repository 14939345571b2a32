package matrixfile

import (
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

var savedForms = []string{
	"0.5,-1\n2,3e-2\n",
	"\ufeff0.5, −1\r\n2,\u00a03E–2",
	"0,5;-1\r2;3e-2\r",
	"0,5\t-1\n2\t0,03\n",
	"  5.0e-01  -1\n  2   0.03\n",
	"0.5,\t-1\n2,\t0.03\n",
	"\"0,5\",\"-1\"\n\"2\",\"0,03\"\n",
	"sep=|\n0.5|-1\n2|.03\n",
	"Plant A; rev. 2\n\nx1,x2,,\n0.5,-1,,\n,,,\n2,0.03,,\n\n",
	"# from savetxt\n0.5 -1\n% more\n2 0.03\n",
	"H\xf6he;Weg\n0,5;\x961\n2;0,03\n",
	",x1,x2\nx1,0.5,-1\nx2,2,0.03\n",
	"a,b\n-,m\n[1/s],N\n0.5,-1\n2,0.03\n",
	",0,1\n0,0.5,-1\n1,2,0.03\n",
	";;\n;0,5;-1\n;2;0,03\n",
}

func TestSavedFormsAgree(t *testing.T) {
	want := Content{Matrix: matrix.New(2, 2, []float64{0.5, -1, 2, 0.03})}
	for _, text := range savedForms {
		if got, err := readCSV([]byte(text), ""); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestCSVMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"":                               "holds no numbers",
		"1.5,2\n3\n":                     "line 2 has a row of length 1",
		"1,,2\n":                         "entry 2 is empty",
		"NaN,Inf\n1.5,2\n":               `line 1: entry 1 is "NaN"`,
		"#DIV/0!,1\n1.5,2\n":             `line 1: entry 1 is "#DIV/0!"`,
		"1O,2O\n1.5,2\n":                 `line 1: entry 1 is "1O"`,
		"k,1\nc,2\n":                     `line 1: entry 1 is "k"`,
		"\xd01,\xd02\n1.5,2\n":           "code page is unknown",
		"1.234;2\n0,5;1\n":               `line 1: "1.234" has a point, but line 2`,
		"1.234;2\n":                      "thousands separator",
		"1,234\t2\n":                     "thousands separator",
		"1\u00a0234,5;2\n":               "without units or thousands separators",
		"1,5\n2\n":                       `line 1: "1,5" may be two entries`,
		"1e999\n":                        "finite",
		"PK\x03\x04":                     "save the sheet as CSV",
		strings.Repeat("\n", maxLines+1): "lines",
		strings.Repeat(strings.Repeat("0,", 1000)+"0\n", 1000): "entries, the limit",
	} {
		if _, err := readCSV([]byte(text), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gives %v, want %q", text, err, want)
		}
	}
}

func TestDecimalMarkSettlesDoubt(t *testing.T) {
	wide, column := matrix.New(2, 2, []float64{1, 5, 2, 25}), matrix.Column(1.5, 2.25)
	for _, c := range []struct {
		header, decimal string
		want            matrix.Dense
	}{{"", ".", wide}, {"", ",", column}, {"sep=,\n", "", wide}, {"sep=;\n", "", column}, {"a,b\n", "", wide}} {
		got, err := readCSV([]byte(c.header+"1,5\n2,25\n"), c.decimal)
		if err != nil || !reflect.DeepEqual(got, Content{Matrix: c.want}) {
			t.Errorf("%q, %q: got %v, %v", c.header, c.decimal, got, err)
		}
	}
}

func FuzzCSV(f *testing.F) {
	for i, text := range savedForms {
		f.Add([]byte(text), uint8(i))
	}
	f.Fuzz(func(t *testing.T, data []byte, mark uint8) {
		c, err := readCSV(data, []string{"", ".", ","}[mark%3])
		if err == nil && (len(c.Matrix.Data()) == 0 || !c.Matrix.Finite()) {
			t.Errorf("got %v", c)
		}
	})
}
