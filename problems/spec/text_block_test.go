package spec_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const (
	// gainBlock has six lines.
	gainBlock = `parameter bound
nq = 1; np = 1
D = eye(2)
variable w
w >= 0
M = w*[bound^2 0; 0 -1]
`
	oneChannel = bare + "Bp = 1\nCq = 1\n[[uncertainty]]\n"
)

// loadText loads a problem in a folder of its own, with the given block and further keys.
func loadText(t *testing.T, block, keys string) (*spec.Problem, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"b.lmi": block, "p.toml": oneChannel + "type = 'custom'\nfile = 'b.lmi'\n" + keys,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return spec.Load(filepath.Join(dir, "p.toml"))
}

func textBlock(t *testing.T, block string) iqc.Multiplier {
	t.Helper()
	p, err := loadText(t, block, "bound = 0.5")
	if err != nil {
		t.Fatal(err)
	}
	return p.Multipliers()[0]
}

// evaluate returns a block's M at w = 2, and whether its constraints hold there.
func evaluate(t *testing.T, b iqc.Multiplier, rho float64) (matrix.Dense, bool) {
	t.Helper()
	m := model.New()
	weight, _ := b.Declare(m.Scope("first"), rho)
	b.Declare(m.Scope("second"), rho)
	at, err := m.Evaluate(map[string]matrix.Dense{"first.w": matrix.Column(2), "second.w": matrix.Column(1)})
	if err != nil {
		t.Fatal(err)
	}
	return at.Value(weight), at.Residuals()[0].Holds
}

func TestTextBlockReadsRhoAndSurvivesJSON(t *testing.T) {
	p, err := loadText(t, "\ufeff% caf\xe9\r\nparameter on = 0\nparameter rho_min = 0.3\n"+gainBlock+
		"M = on*M/rho\nA = rho/2; B = [1 0]; C = [0; 1]", "bound = 0.5\non = true")
	if err != nil {
		t.Fatal(err)
	}
	data, err := json.Marshal(p)
	if err != nil {
		t.Fatal(err)
	}
	var back spec.Problem
	if err := json.Unmarshal(data, &back); err != nil {
		t.Fatal(err)
	}
	for _, b := range append(p.Multipliers(), back.Multipliers()...) {
		weight, holds := evaluate(t, b, 0.5)
		checkEqual(t, "M, its constraint, A and the least ρ", []any{
			weight.Data(), holds, b.Filter(0.5).A.At(0, 0), b.MinRate(),
		}, []any{[]float64{1, 0, 0, -4}, true, 0.25, 0.3})
		if _, ok := b.(iqc.Sampler); ok {
			t.Error("a block with no sample statement is a Sampler")
		}
	}
	changed, err := back.With("uncertainty.custom.bound=1")
	if err != nil {
		t.Fatal(err)
	}
	weight, _ := evaluate(t, changed.Multipliers()[0], 1)
	checkEqual(t, "M", weight.Data(), []float64{2, 0, 0, -2})
}

func TestOnlyAProblemFileReadsBlocks(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("b.lmi", []byte(gainBlock), 0o666); err != nil {
		t.Fatal(err)
	}
	p, err := spec.Parse("p.toml", []byte(oneChannel+"type = 'custom'\nfile = 'b.lmi'\nbound = 1"))
	if err != nil {
		t.Fatal(err)
	}
	for _, override := range []string{
		"uncertainty.1.file=b.lmi", "uncertainty.1={type='custom', file='b.lmi', bound=1}",
	} {
		_, err := p.With(override)
		checkMistake(t, err, "uncertainty.1.file", "reads no other file")
	}
	err = new(spec.Problem).UnmarshalJSON([]byte(`{"plant": {"time": "discrete", "A": 0, "Bp": 1, "Cq": 1}, ` +
		`"uncertainty": [{"type": "custom", "file": "b.lmi", "bound": 1}]}`))
	checkMistake(t, err, "uncertainty.1.file", "reads no other file")
}

func TestTextBlockKeyMistakes(t *testing.T) {
	t.Chdir(t.TempDir())
	inline := "source = '''\n" + gainBlock + "'''\n"
	for _, c := range []struct{ keys, key, want string }{
		{inline, "bound", "no default"},
		{inline + "bund = 1", "bund", "did you mean bound?"},
		{inline + "bound = 'x'", "bound", "finite number"},
		{inline + "file = 'b.lmi'", "source", "remove one"},
		{"", "file", "is missing"},
		{"file = 'absent.lmi'", "file", "cannot be read"},
		{"file = '.'", "file", "not an ordinary file"},
	} {
		_, err := spec.Parse("p.toml", []byte(oneChannel+"type = 'custom'\n"+c.keys))
		checkMistake(t, err, "uncertainty.1."+c.key, c.want)
	}
}

func TestTextBlockMistakes(t *testing.T) {
	for _, c := range []struct{ lines, place, want string }{
		{"M = eye(3)", "7:1", "M is 3×3, but must be 2×2"},
		{"  M = w*[1 1; 0 1]", "7:3", "M must be symmetric"},
		{"D = w*eye(2)", "7:1", "D has variables"},
		{"D = eye(3)", "7:1", "must be 3×2"},
		{"X = w", "7:1", "must be 0×0"},
		{"A = 0.5", "7:1", "B is not defined"},
		{"B = [1 0]", "7:1", "A is not defined"},
		{"A = 0; C = [1; 0]\nB = 1", "8:1", "B is 1×1, but must be 1×2"},
		{"A = 1; B = [1 0]; C = [1; 0]", "7:1", "unstable"},
		{"A = 0.5/rho; B = [1 0]; C = [1; 0]", "7:1", "at ρ = 0.325"},
		{"if rho < 0.6\nD = [D; D]; M = blkdiag(M, M)\nend", "8:1", "must not change with ρ"},
		{"rho_min = rho/2", "7:1", "must not change with ρ"},
		{"rho_min = 2", "7:1", "from 0 to 1"},
		{"nq = 1.5", "7:1", "whole number"},
		{"minimize w", "7:1", "no objective"},
		{"w == 1", "7:", "equality"},
		{"M = M + [1 2 3]", "7:", "1×3"},
		{"sample", "7:1", "such as sample sector"},
		{"sample sectr(min = 0)", "7:8", "did you mean sector?"},
		{"sample sector(min = 0, mx = 1)", "7:24", "did you mean max?"},
		{"sample sector(min = 0, max = rho)", "7:30", "rho"},
		{"sample sector(min = 0, min = 1)", "7:24", "twice"},
		{"sample sector(0, 1)", "7:15", "key = value"},
		{"sample sector(min = 0)", "7:8", "max"},
		{"sample sector(min = 0, max = 1, size = 2)", "7:8", "nq = 1"},
		{"sample sector(min = 0, max = 1)\n% fine\nX = 1", "9:1", "move this one"},
		{"sample custom\ny = q", "7:8", "p is not defined"},
		{"sample custom\np = [q; q]", "8:1", "np"},
		{"sample custom\np = q*draw(5)", "8:", "5"},
		{"sample custom(states = 1)\np = x", "7:8", "next is not defined"},
		{"sample custom(states = -1)\np = q", "7:8", "from 0 to"},
	} {
		_, err := loadText(t, gainBlock+c.lines, "bound = 0.5")
		checkMistake(t, err, "uncertainty.1.file", "b.lmi:"+c.place)
		checkMistake(t, err, "uncertainty.1.file", c.want)
	}
	for _, lines := range []string{"w <= 0", "w <= -1", "[0 w; w 1] >> 0", "[w 0; 0 -w] >> 0"} {
		_, err := loadText(t, gainBlock+lines, "bound = 0.5")
		checkMistake(t, err, "uncertainty.1.file", "with a margin")
	}
}

func TestNothingIsCertifiedWhereATextBlockFails(t *testing.T) {
	b := textBlock(t, gainBlock+"if rho == 0.123\nD = [D; D]\nend")
	m := model.New()
	weight, _ := b.Declare(m, 0.123)
	at, err := m.Evaluate(nil)
	if err != nil {
		t.Fatal(err)
	}
	if r := at.Residuals(); len(r) != 1 || r[0].Holds || !strings.Contains(r[0].Name, "b.lmi:8:1") {
		t.Errorf("residuals %v", r)
	}
	checkEqual(t, "M", at.Value(weight), matrix.Zeros(2, 2))
	checkEqual(t, "the rows of D", b.Filter(0.123).D.Rows(), 2)
}

// respond returns a sampled Δ's outputs for scalar inputs.
func respond(b iqc.Multiplier, seed uint64, extreme bool, inputs ...float64) []float64 {
	o, outputs := b.(iqc.Sampler).Sample(rand.New(rand.NewPCG(seed, 0)), extreme), make([]float64, len(inputs))
	for k := range inputs {
		o.Output(outputs[k:k+1], []float64{7})
		o.Output(outputs[k:k+1], inputs[k:k+1])
		o.Advance(inputs[k : k+1])
	}
	return outputs
}

func TestTextSamples(t *testing.T) {
	lag := textBlock(t, gainBlock+"sample custom(states = 1)  % a lag\nnext = bound*x + q\np = x + 100*t")
	checkEqual(t, "the lag's response", respond(lag, 1, false, 1, 0, 4, 0), []float64{0, 101, 200.5, 304.25})

	fixed, fresh := textBlock(t, gainBlock+"sample custom\np = draw(1)*q"),
		textBlock(t, gainBlock+"sample custom(draws = 9)\np = noise(9)*q")
	if p := respond(fixed, 1, false, 1, 1); p[0] != p[1] || p[0] == respond(fixed, 2, false, 1)[0] {
		t.Errorf("draw gives %v", p)
	}
	if p := respond(fresh, 1, false, 1, 1); p[0] == p[1] || !reflect.DeepEqual(p, respond(fresh, 1, false, 1, 1)) {
		t.Errorf("noise gives %v", p)
	}

	both, seen := textBlock(t, gainBlock+"sample polytopic(vertices = {bound, max(2, 3)})\n"+
		"sample slope-restricted(min = -2, max = -1, odd = true)\n"), map[bool]int{}
	for seed := range uint64(40) {
		p := respond(both, seed, true, 1)[0]
		seen[p > 0]++
		if !(p >= 0.5 && p <= 3 || p >= -2 && p <= -1) {
			t.Errorf("p = %g", p)
		}
	}
	checkEqual(t, "the statements drawn from", len(seen), 2)

	p := respond(textBlock(t, gainBlock+"sample custom\np = q\nif t > 5\np = [q; q]\nend"), 1, false,
		make([]float64, 7)...)
	if p[5] != 0 || !math.IsNaN(p[6]) {
		t.Errorf("a late mistake gives %v", p)
	}
}

// faulty is a Go block with the fault that its key names.
type faulty struct {
	Fault string `json:"fault"`
}

func (*faulty) Validate() error      { return nil }
func (*faulty) Channels() (q, p int) { return 1, 1 }
func (*faulty) MinRate() float64     { return 0 }

func (f *faulty) Filter(rho float64) lti.System {
	switch {
	case f.Fault == "B is 0×0":
		return lti.System{D: matrix.Identity(2)}
	case f.Fault == "panics":
		return lti.Static(matrix.Identity(2).Mul(matrix.Identity(3)))
	case f.Fault == "change with ρ" && rho < 0.5:
		return lti.Static(matrix.Zeros(3, 2))
	}
	return lti.Static(matrix.Identity(2))
}

func (f *faulty) Declare(m *model.Model, _ float64) (weight, terminal model.Expr) {
	weight = m.Symmetric("m", 2)
	switch f.Fault {
	case "symmetric":
		weight = m.Matrix("w", 2, 2)
	case "own variables":
		weight = model.New().Symmetric("w", 2)
	case "X is 2×2":
		terminal = weight
	case "equality":
		m.Require("trace", model.Equal(model.Trace(weight), model.Number(1)))
	case "objective":
		m.Minimize(model.Trace(weight))
	}
	return weight, terminal
}

func init() {
	if err := iqc.Register("test-faulty", func() iqc.Multiplier { return new(faulty) }); err != nil {
		panic(err)
	}
}

func TestGoBlockFaults(t *testing.T) {
	for _, fault := range []string{
		"B is 0×0", "panics", "change with ρ", "symmetric", "own variables", "X is 2×2", "equality", "objective",
	} {
		_, err := spec.Parse("p.toml", fmt.Appendf(nil, "%stype = 'test-faulty'\nfault = '%s'", oneChannel, fault))
		checkMistake(t, err, "uncertainty.1", fault)
	}
}
