package conicfile

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// lines writes a file on one line, with a bar for each line break.
func lines(text string) string { return strings.ReplaceAll(text, "|", "\n") }

var (
	everyCone = lines("# every scalar cone|VER|3||OBJSENSE|MAX||VAR|5 3|F 1|L- 1|QR 3||INT|0||CON|8 6|L= 1|F 1|L+ " +
		"1|L- 1|Q 2|QR 2||OBJACOORD|2|0 2|4 -1||OBJBCOORD|7||ACOORD|7|0 0 1|1 0 9|2 1 2|3 2 3|5 3 4|6 4 1|7 4 " +
		"3||BCOORD|4|1 9|3 1|4 6|7 -1|")
	matrixCBF = lines("VER|2|OBJSENSE|MIN|PSDVAR|2|1|2|VAR|1 1|F 1|PSDCON|1|3|CON|1 1|L= 1|OBJFCOORD|2|0 0 0 2|1 1 0 " +
		"3|FCOORD|2|0 1 1 1 5|0 1 0 1 1|ACOORD|1|0 0 -1|HCOORD|1|0 0 2 0 4|DCOORD|2|0 1 1 8|0 2 1 1|")
)

func TestCBFScalarCones(t *testing.T) {
	p, x := mustRead(t, readCBF, everyCone), []float64{1, 2, 3, 4, 5}
	const r = math.Sqrt2
	want := []float64{1, 4, -10, 6, 16, (5 + 14) / r, (5 - 14) / r, -2, (3 + 4) / r, (3 - 4) / r, 5}
	if got := slack(p, x); !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("slack %v, want %v", got, want)
	}
	cones := []conic.Cone{
		{Kind: conic.Zero, Size: 1}, {Kind: conic.NonNegative, Size: 2}, {Kind: conic.SecondOrder, Size: 2},
		{Kind: conic.SecondOrder, Size: 2}, {Kind: conic.NonNegative, Size: 1}, {Kind: conic.SecondOrder, Size: 3},
	}
	if !slices.Equal(p.Cones, cones) || !p.Maximize || p.Q[0] != -2 || p.Objective(x) != 4 {
		t.Errorf("cones %v, q %v, objective %v", p.Cones, p.Q, p.Objective(x))
	}
}

func TestCBFMatrices(t *testing.T) {
	const r = math.Sqrt2
	// The scalar is 10, and the matrices are [7] and [1 2; 2 3].
	p, x := mustRead(t, readCBF, matrixCBF), []float64{10, 7, 1, 2 * r, 3}
	want := []float64{0, 0, 8, 40 * r, r, 0, 5*3 + 2*2 - 10, 7, 1, 2 * r, 3}
	if got := slack(p, x); !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("slack %v, want %v", got, want)
	}
	cones := []conic.Cone{
		{Kind: conic.Semidefinite, Size: 3}, {Kind: conic.Zero, Size: 1},
		{Kind: conic.Semidefinite, Size: 1}, {Kind: conic.Semidefinite, Size: 2},
	}
	if !slices.Equal(p.Cones, cones) || math.Abs(p.Objective(x)-(2*7+2*3*2)) > 1e-13 {
		t.Errorf("cones %v, objective %v", p.Cones, p.Objective(x))
	}
}

func TestCBFStylesAgree(t *testing.T) {
	text := "\ufeff" + strings.ReplaceAll(strings.ReplaceAll(matrixCBF, " ", " \t"), "\n", " # remark\r\n\r\n  ")
	if got, want := mustRead(t, readCBF, text), mustRead(t, readCBF, matrixCBF); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

var changedCBF = everyCone + lines("CHANGE|OBJACOORD|1|0 5|CHANGE|BCOORD|1|1 2|")

func TestCBFEndsAtChange(t *testing.T) {
	got, want := mustRead(t, readCBF, changedCBF), mustRead(t, readCBF, everyCone)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheFirstProblemOfASequenceIsSolved(t *testing.T) {
	p, err := ReadFile(testenv.Data(t, "cases/files/change.cbf"))
	if err != nil {
		t.Fatal(err)
	}
	w, err := builtin.Backend{}.Prepare(p, driver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s, err := w.Solve(t.Context())
	if err != nil || s.Status != conic.Optimal || p.Q[0] != 1 || math.Abs(p.Objective(s.X)) > 1e-7 {
		t.Errorf("got %+v, %v for the costs %v", s, err, p.Q)
	}
}

func TestCBFRefusals(t *testing.T) {
	cases := map[string]string{
		`f:7: the cone "EXP" is not supported`:                  "VAR|3 1|EXP 3",
		`f:7: the cone "@0:POW" is not supported`:               "CON|3 1|@0:POW 3",
		"f:5: power cones (POWCONES)":                           "POWCONES|1 2",
		"f:9: integer variables (INT)":                          "VAR|1 1|F 1|INT|1|0",
		"f:6: the number of variables is 2000000000":            "VAR|2000000000 1|F 2000000000",
		"f:7: a cone of size 60000 brings the problem to":       "PSDVAR|1|60000",
		"f:6: the number of entries is 1e12":                    "ACOORD|1e12",
		"f:10: the file ends before the last entry of BCOORD":   "CON|16000000 1|L+ 16000000|BCOORD|30000000|0 1",
		"f:7: the cones take 2 variables, but the section":      "VAR|3 1|F 2",
		"f:7: the cone's size is 1, outside the limits 2":       "VAR|1 1|QR 1",
		"f:7: the CON index is 0, but none is declared":         "BCOORD|1|0 1",
		"f:7: the PSDVAR index is 0, but none is declared":      "OBJFCOORD|1|0 0 0 1",
		"f:10: the VAR index is 1, outside the limits 0 to 0":   "VAR|1 1|F 1|OBJACOORD|1|1 1",
		"f:10: the matrix row is 2":                             "PSDCON|1|2|DCOORD|1|0 2 0 1",
		"f:11: this entry repeats the one on line 10":           "PSDCON|1|2|DCOORD|2|0 1 0 1|0 0 1 1",
		`f:10: unexpected "5"`:                                  "VAR|1 1|F 1|OBJACOORD|1|0 1 5",
		`f:10: "0" is not a CBF keyword`:                        "VAR|1 1|F 1|OBJACOORD|0|0 1",
		"f:7: VAR must come before the coefficients":            "ACOORD|0|VAR|1 1|F 1",
		"f:5: a second OBJSENSE section":                        "OBJSENSE|MAX",
		"f:6: the objective's constant must be a finite number": "OBJBCOORD|inf",
	}
	for want, body := range cases {
		cases[want] = lines("VER|1|OBJSENSE|MIN|" + body)
	}
	cases["f:1: the file has no VER section"] = ""
	cases["f:1: a CBF file starts with VER"] = plainSDPA
	cases[`f:1: a CBF file starts with VER, not "CHANGE"`] = "CHANGE"
	cases["f:2: the version is 5"] = lines("VER|5")
	cases["f:2: the file has no OBJSENSE section"] = lines("VER|1")
	cases["f:4: OBJSENSE must be MIN or MAX"] = lines("VER|1|OBJSENSE|UP")
	wantRefusals(t, readCBF, cases)
}
