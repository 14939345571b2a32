package lang

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

const block = `parameter n
parameter gain = 2*n
gain(1) = gain + rho
variable W symmetric(n)
for k = 1:2
  variable c
  0 <= c <= k
end
positive: W >> 0
M = blkdiag(gain*W, -W)
size = norm(W)`

func blockArguments() map[string]matrix.Dense {
	return map[string]matrix.Dense{"n": matrix.Column(2), "rho": matrix.Column(0.5)}
}

func TestBindings(t *testing.T) {
	m, b := run(t, block, blockArguments())
	gain, _ := b.Constant("gain")
	_, isConstant := b.Constant("M")
	_, isAffine := b.Expr("size")
	middle, _ := b.Expr("M")
	rows, _ := middle.Dims()
	var declared []string
	for _, v := range b.variables {
		declared = append(declared, v.name)
	}
	got := fmt.Sprintln(parse(t, block).Parameters(), gain.Data(), rows, isConstant, isAffine, b.Position("gain"),
		declared, b.objective != nil)
	if want := "[{n true} {gain false}] [4.5] 4 false false f.lmi:3:1 [W c[k=1] c[k=2]] false\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
	program, err := m.Compile()
	if err != nil {
		t.Fatal(err)
	}
	if cones := len(program.Problem().Cones); cones != 6 {
		t.Errorf("%d cones", cones)
	}
}

func TestConstraintNames(t *testing.T) {
	m, b := run(t, "minimize 0\nfor k = [1 1 3], 0 <= k <= 3; end\nstrict a: 0 <= 1, b: strict 0 <= 1, 1 == 1", nil)
	point, err := m.Evaluate(nil)
	if err != nil || b.objective == nil {
		t.Fatal(err, b)
	}
	var names []string
	for _, r := range point.Residuals() {
		names = append(names, r.Name)
	}
	got := strings.Join(names, "|")
	if got != "line 2[k=1]|line 2[k=1] #2|line 2[k=1] #3|line 2[k=1] #4|line 2[k=3]|line 2[k=3] #2|a|b|line 3" {
		t.Error(got)
	}
}

func TestRunsShareNothing(t *testing.T) {
	s, given := parse(t, block), blockArguments()
	given["gain"] = matrix.Column(1)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			b, err := s.Run(model.New().Scope("a").Interior(), given)
			if err != nil {
				t.Error(err)
			} else if gain, _ := b.Constant("gain"); gain.At(0, 0) != 1.5 {
				t.Errorf("gain is %v", gain)
			}
		})
	}
	group.Wait()
}

func TestLocateSeesThroughScopes(t *testing.T) {
	m := model.New()
	b, err := parse(t, "variable x\nfor k = 0.5, [1 x; 0 1] >> 0, end").Run(m.Scope("a").Scope("b"), nil)
	if err != nil {
		t.Fatal(err)
	}
	_, err = m.Compile()
	if !strings.HasPrefix(fmt.Sprint(b.Locate(err)), "f.lmi:2:14: ") {
		t.Error(b.Locate(err))
	}
}

func TestCongruencesAreRecognised(t *testing.T) {
	for product, want := range map[string]bool{
		"A'*P*A": true, "A*P*A'": true, "-0.81*A'*P*A": true, "A'*(P*A)/3": true, "B'*A'*P*A*B": true,
		"[A; B]'*blkdiag(P, -P)*[A; B]": true, "A'*P*B + B'*P*A": false,
	} {
		m, _ := run(t, "variable P symmetric(2); A = [0.1 0.7; 0.3 0]; B = [1 2; 3 4]\n"+product+" - P << 0", nil)
		program, err := m.Compile()
		if err != nil {
			t.Fatal(err)
		}
		if got := program.Problem().Cones[0].Factors != nil; got != want {
			t.Errorf("%s has factors: %v", product, got)
		}
	}
}

func BenchmarkRun(b *testing.B) {
	s, given := parse(b, block), blockArguments()
	b.ReportAllocs()
	for b.Loop() {
		if _, err := s.Run(model.New(), given); err != nil {
			b.Fatal(err)
		}
	}
}
