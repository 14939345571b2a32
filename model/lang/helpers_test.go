package lang

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func parse(t testing.TB, source string) *Script {
	t.Helper()
	s, err := Parse("f.lmi", []byte(source))
	if err != nil {
		t.Fatalf("%s\n%v", source, err)
	}
	return s
}

func run(t testing.TB, source string, given map[string]matrix.Dense) (*model.Model, *Bindings) {
	t.Helper()
	m := model.New()
	b, err := parse(t, source).Run(m, given)
	if err != nil {
		t.Fatalf("%s\n%v", source, err)
	}
	return m, b
}

// firstError parses, runs and compiles within a budget.
func firstError(source string, budget float64) error {
	s, err := Parse("f.lmi", []byte(source))
	if err != nil {
		return err
	}
	s.budget = budget
	m := model.New()
	b, err := s.Run(m, nil)
	if err != nil {
		return err
	}
	_, err = m.Compile()
	return b.Locate(err)
}
