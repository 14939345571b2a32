package conicfile

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

const plainSDPA = `2
2
3 -2
10 -20
0 1 1 1 1
0 1 2 3 0.5
0 2 2 2 4
1 1 1 3 2
1 2 1 1 -1
2 1 2 2 300
2 1 1 2 7
`

const decoratedSDPA = "\ufeff" + `"a title, with 3 numbers: 1 2"
* a remark
  2 = mDIM
2=nBLOCK
(3, -2) bLOCKsTRUCT
{+1.0D+01,
 -2d1}

2,1,2,1,7.
{0, 1, 1, 1, 1e0}
0	1	3	2	.5 * lower triangle
* another remark
0 2 2 2 4 a remark
1 1 3.0 1 2
1 2 1 1 -1
1 2 1 2 0
2 1 2 2 3.0E+02`

func TestSDPAMeaning(t *testing.T) {
	p, x := mustRead(t, readSDPA, plainSDPA), []float64{3, 5}
	want := []float64{-1, 35 * math.Sqrt2, 1500, 6 * math.Sqrt2, -0.5 * math.Sqrt2, 0, -3, -4}
	if got := slack(p, x); !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("Σ xF − F₀ = %v, want %v", got, want)
	}
	if !slices.Equal(p.Cones, []conic.Cone{{Kind: conic.Semidefinite, Size: 3}, {Kind: conic.NonNegative, Size: 2}}) ||
		p.Objective(x) != -70 {
		t.Errorf("cones %v, objective %v", p.Cones, p.Objective(x))
	}
}

func TestSDPAStylesAgree(t *testing.T) {
	want := mustRead(t, readSDPA, plainSDPA)
	for _, text := range []string{decoratedSDPA, strings.ReplaceAll(decoratedSDPA, "\n", "\r\n")} {
		if got := mustRead(t, readSDPA, text); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestSDPARefusals(t *testing.T) {
	const head = "1\n2\n2 -2\n1\n"
	wantRefusals(t, readSDPA, map[string]string{
		"f:1: the file ends before the number of variables":         "",
		"f:1: the number of variables (mDIM) must be a whole":       "1.5\n",
		"f:1: the number of variables (mDIM) is 99999999999999999":  "99999999999999999999\n",
		"f:2: the number of blocks (nBLOCK) is -1":                  "1\n-1\n",
		"f:3: a cone of size 100000 brings the problem to 50000500": "1\n1\n100000\n",
		"f:3: a cone of size 5000 brings the problem to 25005000":   "1\n2\n5000 5000\n",
		"f:3: this line takes the block sizes past the 1":           "1\n1\n2 2\n",
		"f:4: the file ends after 1 of the 4000000 objective":       "4000000\n1\n5000\n1\n",
		"f:5: this line takes the objective coefficients past":      "2\n1\n2\n1\n0 1 1 1 1\n",
		"f:5: the matrix number is 2":                               head + "2 1 1 1 1",
		"f:5: the block number is 3":                                head + "1 3 1 1 1",
		"f:5: the row is 0":                                         head + "1 1 0 1 1",
		"f:5: the column is 3":                                      head + "1 1 1 3 1",
		"f:5: the line ends before the value":                       head + "1 1 1 1\n1",
		"f:5: the value must be a finite number, not \"NaN\"":       head + "1 1 1 1 NaN",
		"f:5: the value must be a finite number, not \"1e999\"":     head + "1 1 1 1 1e999",
		"f:5: the value is too large":                               head + "1 1 1 2 1.7e308",
		"f:5: an entry has five numbers":                            head + "1 1 1 1 1,5",
		"f:5: entry (1, 2) lies off the diagonal of block 2":        head + "1 2 1 2 1",
		"f:7: this entry repeats the one on line 5":                 head + "1 1 1 2 1\n1 1 1 1 1\n1 1 2 1 1",
		"f:5: integer variables":                                    head + "*INTEGER*\n*1",
		"f:5: rank constraints":                                     head + "*RANK1\n*1",
	})
}
