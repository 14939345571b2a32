package spec_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestSavedAndTypedFormsAgree(t *testing.T) {
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(cart)
	if err != nil {
		t.Fatal(err)
	}
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cart) }
	for name, text := range map[string]string{
		"UTF-16":    wide,
		"CR":        replace("\n", "\r"),
		"code page": "# H\xf6he\n" + replace("= -", "=\xa0\x96"),
		"signs":     replace("= -", "= −", "e-7", "e–7", "lti-norm", "lti–norm", " ", "\u00a0"),
		"quotes": replace(`"continuous"`, "“continuous”", `"force"`, "‘force’", `"power"`, `"power”`,
			`"""`, "“””"),
		"letter case": replace("[plant]", "[Plant]", "[[constraint]]", "[[CONSTRAINT]]", "Bu", "bu", "Q =", "q =",
			"type", "Type", "continuous", "Continuous", "lti", "LTI", "true", "True", `signal = "p`, `Signal = "P`),
	} {
		overrides := []string{"plant.Bu=[0, 2]", "constraint.position.max=3"}
		checkEqual(t, name, parse(t, text, overrides...), parse(t, cart, overrides...))
	}
}

func TestDoubtfulSpellingsAreRefused(t *testing.T) {
	for _, c := range []struct{ text, key, want string }{
		{bare + "a = 1", "plant.a", "cart.toml:4: plant.a: is also given as A"},
		{bare + "states = ['H\xf6he']", "plant.states.1", "save it as UTF-8"},
		{"name = '\xbd\xc7'\n" + bare, "name", "legacy code page"},
		{bare + "sample_time = 0,5", "", "decimal point"},
		{bare + "Bu = '0,5 1,5'", "plant.Bu", "decimal commas"},
		{bare + "Bu = B.csv", "", "quotation marks"},
	} {
		_, err := spec.Parse("cart.toml", []byte(c.text))
		checkMistake(t, err, c.key, c.want)
	}
}

// loadBeside reads a plant that lies beside a few files with matrices.
func loadBeside(t *testing.T, keys string) (*spec.Problem, error) {
	t.Helper()
	saved, err := os.ReadFile("../internal/matrixfile/testdata/plant.mat")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, content := range map[string]string{
		"plant.mat": string(saved), "A.csv": "0;1\n-1;-0,5\n", "pairs.csv": "1,5\n2,5\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return spec.Parse(filepath.Join(dir, "cart.toml"), []byte("[plant]\ntime = 'discrete'\n"+keys))
}

func TestMatricesFromFiles(t *testing.T) {
	for _, a := range []string{
		`"A.csv"`, `"plant.mat:Ac"`, `{file = "plant.mat", variable = "Ac"}`, `{file = '.\A.csv'}`,
	} {
		p, err := loadBeside(t, "A = "+a+"\nbu = 'plant.mat'")
		if err != nil {
			t.Fatal(err)
		}
		checkEqual(t, a, p.Plant.A, matrix.New(2, 2, []float64{0, 1, -1, -0.5}))
		checkEqual(t, "Bu", p.Plant.Bu, matrix.Column(0, 2))
		checkRoundTrip(t, p)
	}
}

func TestShapeDecidesOnDecimalCommas(t *testing.T) {
	p, err := loadBeside(t,
		"A = 'pairs.csv'\nBu = {file = 'pairs.csv', decimal = ','}\n[initial]\nestimate = 'pairs.csv'")
	if err != nil {
		t.Fatal(err)
	}
	checkEqual(t, "A", p.Plant.A, matrix.New(2, 2, []float64{1, 5, 2, 5}))
	checkEqual(t, "Bu", p.Plant.Bu, matrix.Column(1.5, 2.5))
	checkEqual(t, "estimate", p.Initial.Estimate, []float64{1.5, 2.5})
	_, err = loadBeside(t, "A = 'A.csv'\nBu = 'pairs.csv'")
	checkMistake(t, err, "plant.Bu", `line 1: "1,5" may be two entries`)
}

func TestLoadedProblemsReadNoFiles(t *testing.T) {
	const saved = "../internal/matrixfile/testdata/plant.mat:Ac"
	_, err := parse(t, bare).With("plant.A=" + saved)
	checkMistake(t, err, "plant.A", "reads no other file")
	err = json.Unmarshal([]byte(`{"plant": {"time": "discrete", "A": "`+saved+`"}}`), new(spec.Problem))
	checkMistake(t, err, "plant.A", "reads no other file")
}
