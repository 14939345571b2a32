package spec_test

import (
	"errors"
	"testing"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const (
	customType = "test-custom"
	customFile = bare + "Bp = 1\nCq = [1, 1]\n[[uncertainty]]\ntype = '" + customType + "'\n"
)

// custom has a field of every kind, and takes two channels of q to one of p.
type custom struct {
	hidden
	*Extra
	Gain     float64        `json:"gain"`
	Count    int            `json:"count,omitempty"`
	Odd      bool           `json:"odd"`
	Min      *float64       `json:"min"`
	Max      *float64       `json:"max"`
	Weights  []float64      `json:"weights"`
	Shape    matrix.Dense   `json:"shape"`
	Vertices []matrix.Dense `json:"vertices"`
	Taps     []uint8        `json:"taps"`
	Band     struct {
		Low float64 `json:"low"`
	} `json:"band"`
	Skipped int `json:"-"`
}

type hidden struct {
	Label    string
	Shadowed string `json:"gain"`
}

type Extra struct {
	Pole float64 `json:"pole"`
}

func (c *custom) Validate() error {
	if c.Gain < 0 {
		return errors.New("gain must not be negative")
	}
	return nil
}

func (*custom) Channels() (q, p int)      { return 2, 1 }
func (*custom) MinRate() float64          { return 0 }
func (*custom) Filter(float64) lti.System { return lti.Static(matrix.Identity(3)) }

func (*custom) Declare(m *model.Model, _ float64) (weight, terminal model.Expr) {
	return m.Symmetric("m", 3), m.Symmetric("x", 0)
}

func init() {
	if err := iqc.Register(customType, func() iqc.Multiplier { return &custom{Count: 3, Max: new(1.0)} }); err != nil {
		panic(err)
	}
}

func TestMultiplierFields(t *testing.T) {
	checkEqual(t, "the defaults",
		parse(t, customFile).Multipliers()[0], &custom{Extra: &Extra{}, Count: 3, Max: new(1.0)})
	p := parse(t, customFile+`Label = "a"
pole = 0.5
gain = 2
count = 0.0
odd = true
min = 0
weights = "1; 2"
shape = "[1 0; 0 2]"
vertices = [1, [2, 3], [[4], [5]], "[6 7]"]
taps = [1, 2]
band.low = 4`)
	want := &custom{
		hidden: hidden{Label: "a"}, Extra: &Extra{Pole: 0.5}, Gain: 2, Odd: true, Min: new(0.0), Max: new(1.0),
		Weights: []float64{1, 2}, Shape: matrix.Diagonal(1, 2), Taps: []uint8{1, 2},
		Vertices: []matrix.Dense{row(1), row(2, 3), matrix.Column(4, 5), row(6, 7)},
	}
	want.Band.Low = 4
	checkEqual(t, "the multiplier", p.Multipliers()[0], want)
	p.Multipliers()[0].(*custom).Max = nil
	checkRoundTrip(t, p)
}

func TestMultiplierMistakes(t *testing.T) {
	for _, c := range []struct{ line, key, want string }{
		{"gain = -1", "gain", "f:8:"},
		{"gain = 'a'", "gain", "finite number"},
		{"min = inf", "min", "finite number"},
		{"count = 1e30", "count", "whole number"},
		{"odd = 1", "odd", "true or false"},
		{"lable = 'a'", "lable", "did you mean Label?"},
		{"Skipped = 1", "Skipped", "unknown key"},
		{"vertices = [1, '1 x']", "vertices.2", `"x"`},
		{"taps = [300]", "taps", "uint8"},
		{"band.high = 1", "band", "high"},
	} {
		_, err := spec.Parse("f", []byte(customFile+c.line))
		checkMistake(t, err, "uncertainty.1."+c.key, c.want)
	}
}
