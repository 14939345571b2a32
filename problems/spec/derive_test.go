package spec_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const damper = `
[parameters]
m = {min = 0.9, max = 1.1}
k = {min = 0.9, max = 1.1}
c = {min = 0.8, max = 1.2, varying = true}
two = 2
w = "sqrt(two)*pi"
[plant]
time = "continuous"
sample_time = 0.1
states = ["position", "velocity"]
inputs = ["force"]
outputs = ["seen"]
A = "[0 1; -k/m -c/m]"
Bu = "[0; 1]/m"
Cy = "[1 0]"
`

const lag = `
[parameters]
K = {min = 1, max = 3}
tau = {min = 4, max = 6}
[plant]
time = "continuous"
sample_time = 1
G = "K*exp(-2.5*s)/(tau*s + 1)"
`

// response returns a problem's gains from u to y at s, which is z in discrete time, where each block is
// its δ times the identity.
func response(p *spec.Problem, s complex128, delta func(spec.Uncertainty) float64) [][]complex128 {
	g, n := p.Plant, p.Plant.Sizes()
	var blocks []matrix.Dense
	for _, u := range p.Uncertainty {
		size, _ := u.Multiplier.Channels()
		blocks = append(blocks, matrix.Identity(size).Scale(delta(u)))
	}
	// A complex matrix is a real one with a 2×2 block for each entry.
	times := func(m matrix.Dense, c complex128) matrix.Dense {
		return matrix.Kron(m, matrix.New(2, 2, []float64{real(c), -imag(c), imag(c), real(c)}))
	}
	all := times(matrix.VStack(matrix.HStack(g.A, g.Bp, g.Bu), matrix.HStack(g.Cq, g.Dqp, g.Dqu),
		matrix.HStack(g.Cy, g.Dyp, matrix.Zeros(n.Y, n.U))), 1)
	for _, d := range p.DeadTimes {
		all = all.Add(times(matrix.VStack(d.B, d.Dq, d.Dy).Mul(matrix.HStack(matrix.Zeros(1, n.X), d.Sp, d.Su)),
			cmplx.Exp(-s*complex(d.Time, 0))))
	}
	inner, k := matrix.BlockDiag(times(matrix.Identity(n.X), 1/s), times(matrix.BlockDiag(blocks...), 1)), 2*(n.X+n.P)
	fed := inner.Mul(all.SliceRows(0, k))
	solved, _ := matrix.Identity(k).Sub(fed.SliceCols(0, k)).Solve(fed.SliceCols(k, fed.Cols()))
	gains, out := all.SliceRows(k, all.Rows()).Mul(matrix.VStack(solved, matrix.Identity(2*n.U))),
		make([][]complex128, n.Y)
	for i := range out {
		for j := range n.U {
			out[i] = append(out[i], complex(gains.At(2*i, 2*j), gains.At(2*i+1, 2*j)))
		}
	}
	return out
}

// formula is a text and what it means.
type formula struct {
	text  string
	value func(at map[string]complex128) complex128
}

func named(name string) formula {
	return formula{name, func(at map[string]complex128) complex128 { return at[name] }}
}

func literal(c float64) formula {
	return formula{fmt.Sprint(c), func(map[string]complex128) complex128 { return complex(c, 0) }}
}

func (a formula) with(operator byte, b formula) formula {
	return formula{fmt.Sprintf("(%s %c %s)", a.text, operator, b.text), func(at map[string]complex128) complex128 {
		x, y := a.value(at), b.value(at)
		return map[byte]complex128{'+': x + y, '-': x - y, '*': x * y, '/': x / y, '^': cmplx.Pow(x, y)}[operator]
	}}
}

// positive draws a formula in a, b and c that is positive where they are.
func positive(rng *rand.Rand, depth int) formula {
	switch {
	case depth == 0 && rng.IntN(3) == 0:
		return literal(math.Round(200*rng.Float64()+10) / 100)
	case depth == 0:
		return named([]string{"a", "b", "c"}[rng.IntN(3)])
	case rng.IntN(8) == 0:
		return positive(rng, depth-1).with('^', literal([]float64{2, -1, -2}[rng.IntN(3)]))
	}
	return positive(rng, rng.IntN(depth)).with("+*/"[rng.IntN(3)], positive(rng, depth-1))
}

// randomParameters returns a [parameters] table, and values within it.
func randomParameters(rng *rand.Rand) (table string, at map[string]complex128) {
	table, at = "[parameters]\n", map[string]complex128{}
	for _, name := range []string{"a", "b", "c"} {
		low := math.Pow(10, 2*rng.Float64()-1)
		high := low * (1 + 2*rng.Float64())
		table += fmt.Sprintf("%s = {min = %g, max = %g}\n", name, low, high)
		at[name] = complex(low+(high-low)*[]float64{0, 1, rng.Float64()}[rng.IntN(3)], 0)
	}
	return table, at
}

func written(entries [][]formula) string {
	var rows []string
	for _, row := range entries {
		var texts []string
		for _, f := range row {
			texts = append(texts, f.text)
		}
		rows = append(rows, strings.Join(texts, " "))
	}
	return `"[` + strings.Join(rows, "; ") + `]"`
}

func table(rows, cols int, draw func(i, j int) formula) (entries [][]formula) {
	for i := range rows {
		entries = append(entries, nil)
		for j := range cols {
			entries[i] = append(entries[i], draw(i, j))
		}
	}
	return entries
}

func TestTheDerivedMatricesEqualTheWrittenOnes(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 1))
		parameters, at := randomParameters(rng)
		n, shared, units := 1+rng.IntN(3), positive(rng, 1), testkit.WildUnits(rng, 4)
		entries := table(n, n+1, func(i, j int) formula {
			f := []formula{
				literal(0), positive(rng, 2), positive(rng, 1).with('-', positive(rng, 1)),
				positive(rng, 0).with('/', shared),
			}[rng.IntN(4)]
			return f.with('*', literal(units[i]/units[j]))
		})
		a, b := table(n, n, func(i, j int) formula {
			return entries[i][j]
		}), table(n, 1, func(i, _ int) formula { return entries[i][n] })
		text := fmt.Sprintf("%s[plant]\ntime = 'discrete'\nA = %s\nBu = %s\n", parameters, written(a), written(b))
		p := parse(t, text)
		var deltas []float64
		for _, u := range p.Uncertainty {
			size, _ := u.Multiplier.Channels()
			deltas = append(deltas, slices.Repeat([]float64{real(at[u.Parameter]) - u.Nominal}, size)...)
		}
		g, delta := p.Plant, matrix.Diagonal(deltas...)
		signal, err := matrix.Identity(len(deltas)).Sub(delta.Mul(g.Dqp)).Solve(delta.Mul(matrix.HStack(g.Cq, g.Dqu)))
		testkit.Check(t, err)
		derived := matrix.HStack(g.A, g.Bu).Add(g.Bp.Mul(signal))
		for i, row := range entries {
			for j, f := range row {
				want := real(f.value(at))
				if math.Abs(derived.At(i, j)-want) > 1e-8*(math.Abs(want)+units[i]/units[j]) {
					t.Fatalf("seed %d: entry (%d, %d) is %g, want %g at %v\n%s",
						seed, i+1, j+1, derived.At(i, j), want, at, text)
				}
			}
		}
	}
}

func TestARealisationHasItsTransferFunctionsResponse(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 2))
		parameters, at := randomParameters(rng)
		s, time, poles := named("s"), "continuous", 0
		if seed%4 == 0 {
			s, time = named("z"), "discrete"
		}
		factor := func() formula {
			return positive(rng, rng.IntN(2)).with('*', s).with("+-"[rng.IntN(2)], positive(rng, 0))
		}
		shared := factor()
		g := table(1+rng.IntN(2), 1+rng.IntN(2), func(int, int) formula {
			f := positive(rng, 1).with('/', []formula{shared, factor(), s}[rng.IntN(3)])
			poles += 3
			switch rng.IntN(5) {
			case 0:
				f = f.with('*', factor()).with('/', factor().with('*', s).with('+', positive(rng, 1)))
			case 1:
				f = f.with('+', literal(2).with('/', factor())).with('*', factor().with('/', factor()))
			case 2:
				f = f.with('/', literal(1).with('+', f.with('*', literal(0.5))))
			}
			if late := float64(rng.IntN(4)) * 0.7; time == "continuous" && late > 0 {
				return f.with('*', formula{fmt.Sprintf("exp(-%g*s)", late), func(at map[string]complex128) complex128 {
					return cmplx.Exp(-at["s"] * complex(late, 0))
				}})
			}
			return f
		})
		text := fmt.Sprintf("%s[plant]\ntime = '%s'\nsample_time = 0.1\nG = %s\n", parameters, time, written(g))
		p, err := spec.Parse("f.toml", []byte(text))
		if err != nil && strings.Contains(err.Error(), "overflows") {
			continue
		}
		if err != nil || len(p.States) > poles {
			t.Fatalf("seed %d: %v\n%s", seed, err, text)
		}
		for _, frequency := range []float64{0.03, 0.7, 9} {
			at[s.text] = complex(0.1, frequency)
			got := response(p, at[s.text], func(u spec.Uncertainty) float64 {
				return real(at[u.Parameter]) - u.Nominal
			})
			for i, row := range g {
				for j, f := range row {
					if want := f.value(at); cmplx.Abs(got[i][j]-want) > 1e-7*cmplx.Abs(want) {
						t.Fatalf("seed %d: entry (%d, %d) is %g, want %g at %v\n%s",
							seed, i+1, j+1, got[i][j], want, at, text)
					}
				}
			}
		}
	}
}

func repeats(p *spec.Problem) map[string]int {
	counts := map[string]int{}
	for _, u := range p.Uncertainty {
		counts[u.Parameter], _ = u.Multiplier.Channels()
	}
	return counts
}

func TestEachParameterAppearsOnceWhereItCan(t *testing.T) {
	chain := []string{"plant.states=['a','b','c','d']", "plant.Cy=[1,0,0,0]", "plant.Bu='[0; 0; 1/m; 0]'",
		"parameters.n={min=1,max=2}",
		"plant.A='[0 0 1 0; 0 0 0 1; -k/m 1/m*k -c/m c/m; k/n -k/n c*(1/n) -c/n]'"}
	for _, p := range []*spec.Problem{
		parse(t, damper), parse(t, damper, chain...), parse(t, lag),
		parse(t, lag, "parameters.m={min=1,max=2}", "plant.G='1/(m*s^2 + tau*s + K)'"),
		parse(t, lag, "plant.G='1/(tau*s + 1)*[K 2*K; 3*K 6*K]'"),
	} {
		checkRoundTrip(t, p)
		for name, n := range repeats(p) {
			if n != 1 {
				t.Errorf("%s appears %d times in %v", name, n, p.Plant)
			}
		}
	}
	p := parse(t, damper, "parameters.k.max_change=0.01")
	checkEqual(t, "the types", []string{p.Uncertainty[0].Type, p.Uncertainty[1].Type, p.Uncertainty[2].Type},
		[]string{"time-varying-parameter", "rate-bounded-parameter", "parameter"})
}

func TestRealisationsAreMinimal(t *testing.T) {
	for g, want := range map[string]int{
		"(s + 1)/(s^2 + 3*s + 2)":                      1,
		"[1/(s + 1) 2/(s + 1); 3/(s + 1) 4/(s + 1)]":   2,
		"[1/(s + 1) 2/(s + 1); 2/(s + 1) 4/(s + 1)]":   1,
		"[1/s/(s + 0.3); 1/(s^2 + 0.3*s); 5/s]":        2,
		"[1/(3*s + 1) (s + 2)/((s + 1/3)*(s + 1000))]": 2,
		"K*(2*s + 1)/((tau*s + 1)*(3*s + 1))":          2,
		"(1 + 1/(tau*s))*K/(s + 1)":                    2,
		"1/(s + 1) - 1/(s + 1.000001)":                 2,
		"1/(s + 1)^12":                                 12,
	} {
		checkEqual(t, g, len(parse(t, lag, "plant.G='"+g+"'").States), want)
	}
	z := parse(t, lag, "plant.time=discrete", "plant.G='(K*z^-1 + 0.5*z^-2)/(1 - tau/4*z^-1 + 0.2*z^-2)'")
	checkEqual(t, "the order in z", len(z.States), 2)
}

func TestABlockAtASignalMultipliesIt(t *testing.T) {
	const blocks = `
[[uncertainty]]
at = "u1"
type = "time-varying-parameter"
min = -0.5
max = 0.5
weight = "(s + 0.2)/(s + 2)"
[[uncertainty]]
at = "y2"
type = "parameter"
min = -0.5
max = 0.5
[[uncertainty]]
at = "u1"
type = "parameter"
min = -0.5
max = 0.5
`
	p := parse(t, lag+blocks, "plant.G='[exp(-1.5*s)/(s + 1); K/(tau*s + 1)]'", "disturbance.inputs.u1=0.1")
	checkRoundTrip(t, p)
	s := complex(0, 0.8)
	got := response(p, s, func(u spec.Uncertainty) float64 {
		return map[string]float64{"u1time-varying-parameter": 0.3, "u1parameter": -0.2, "y2parameter": 0.4}[u.At+u.Type]
	})
	input := (1 + 0.3*(s+0.2)/(s+2)) * 0.8
	for i, want := range []complex128{input * cmplx.Exp(-1.5*s) / (s + 1), input * 1.4 * 2 / (5*s + 1)} {
		if cmplx.Abs(got[i][0]-want) > 1e-12 {
			t.Errorf("output %d answers with %g, want %g", i+1, got[i][0], want)
		}
	}
}

func TestNamedDisturbancesJoinTheWrittenOnes(t *testing.T) {
	p := parse(t, damper, "parameters.m=2", "plant.Bd=[1, 0]",
		"disturbance={peak=3, inputs={force=0.1}, states={velocity=0.2}, sensors={seen=0.3}}",
		"constraint.force.max=1", "constraint.seen.max=1",
		"constraint.3={name='acceleration', C='[-k/m -c/m]', Du='1/m', max=1}")
	checkRoundTrip(t, p)
	checkEqual(t, "the peaks", p.EntryPeaks, []float64{3, 0.1, 0.2, 0.3})
	checkEqual(t, "Bd", p.Plant.Bd, matrix.New(2, 4, []float64{1, 0, 0, 0, 0, 0.5, 1, 0}))
	checkEqual(t, "Dyd", p.Plant.Dyd, row(0, 0, 0, 1))
	checkEqual(t, "the command's Dd", p.Constraints[0].Dd, row(0, 0, 0, 0))
	checkEqual(t, "the measurement's Dd", p.Constraints[1].Dd, row(0, 0, 0, 0))
	checkEqual(t, "the acceleration's Dd", p.Constraints[2].Dd, row(0, 0.5, 0, 0))
	checkEqual(t, "the acceleration's Dp", p.Constraints[2].Dp, p.Plant.Bp.SliceRows(1, 2))
}

func TestEachVertexIsInTheDerivedPolytope(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 3))
		rank, text := 1+rng.IntN(2), "[plant]\ntime = 'discrete'\n"
		base, left, right := testkit.Random(rng, 3, 4), testkit.Random(rng, 3, rank), testkit.Random(rng, rank, 4)
		var vertices []matrix.Dense
		for range 2 + rng.IntN(3) {
			v := base.Add(left.Mul(testkit.Random(rng, rank, rank)).Mul(right))
			a, _ := v.SliceCols(0, 3).MarshalJSON()
			b, _ := v.SliceCols(3, 4).MarshalJSON()
			vertices, text = append(vertices, v), text+fmt.Sprintf("[[plant.vertex]]\nA = %s\nBu = %s\n", a, b)
		}
		p := parse(t, text)
		checkEqual(t, "the channels", p.Plant.Sizes().P, rank)
		deltas := []matrix.Dense{matrix.Identity(rank), matrix.Identity(rank).Scale(-1)}
		if len(vertices) > 2 {
			data, _ := json.Marshal(p.Uncertainty[0].Multiplier)
			testkit.Check(t, json.Unmarshal(data, &struct{ Vertices *[]matrix.Dense }{&deltas}))
		}
		for k, g := 0, p.Plant; k < len(vertices); k++ {
			testkit.Same(t, "a vertex",
				matrix.HStack(g.A, g.Bu).Add(g.Bp.Mul(deltas[k]).Mul(matrix.HStack(g.Cq, g.Dqu))), vertices[k], 1e-10)
		}
	}
}

func TestATransferFunctionStartsAtItsSteadyState(t *testing.T) {
	p := parse(t, lag, "initial.input=[3]", "operating_point={u=[1], y=[50]}")
	y, spread := p.Plant.Cy.Mul(matrix.Column(p.Initial.Estimate...)),
		p.Plant.Cy.Abs().Mul(matrix.Column(p.Initial.Error...))
	testkit.Near(t, "the first output", y.At(0, 0), 4, 1e-12)
	testkit.Near(t, "its error", spread.At(0, 0), 2, 1e-12)
	checkEqual(t, "the steady-state gain", p.SteadyGains(), row(2))
	gains := parse(t, lag, "plant.G='[-2/s 3/(s + 1) s/(s + 2)^2]'").SteadyGains()
	if !math.IsInf(gains.At(0, 0), -1) || math.Abs(gains.At(0, 1)-3) > 1e-8 || gains.At(0, 2) != 0 {
		t.Errorf("the steady-state gains are %v", gains)
	}
}

func TestMistakesInTheWrittenPlantNameTheirPlaceAndRemedy(t *testing.T) {
	for _, c := range []struct{ text, override, key, want string }{
		{damper, "parameters.m.min=0", "plant.A", "entry 1 of row 2: the divisor m can be zero"},
		{damper, "plant.Cy='[1/(m - k + 0.15) 0]'", "plant.Cy", "narrow the range of k and m"},
		{damper, "plant.Cy='[1/((m - 1)^2 + (k - 1.05)^2) 0]'", "plant.Cy", "can be zero"},
		{damper, "plant.Cy='[sin(m) 0]'", "plant.Cy", "give a parameter with min and max for sin(m)"},
		{damper, "plant.Cy='[m^0.5 0]'", "plant.Cy", "not rational in the uncertain m"},
		{damper, "plant.Cy='[twoo 0]'", "plant.Cy", "did you mean two?"},
		{damper, "plant.Cy='[2m 0]'", "plant.Cy", "column 3"},
		{damper, "plant.Cy='[m(2) 0]'", "plant.Cy", "needs a * after m"},
		{damper, "parameters.two='w'", "parameters.two", "defined by itself"},
		{damper, "parameters.m.min=2", "parameters.m.min", "must not be above max"},
		{damper, "initial.estimate='[m 0]'", "initial.estimate", "depends on the uncertain m"},
		{damper, "disturbance.inputs.froce=1", "disturbance.inputs.froce", "did you mean force?"},
		{damper, "disturbance.sensors.seen=-1", "disturbance.sensors.seen", "must be from 0"},
		{damper, "simulation.parameters.two=1", "simulation.parameters.two", "no uncertain parameter"},
		{damper, "uncertainty=[{type='delay', max_steps=1}]", "uncertainty", "acts nowhere"},
		{damper, "uncertainty=[{type='delay', max_steps=1, at='velocity'}]", "uncertainty.1.at", "no input or output"},
		{damper, "uncertainty=[{type='delay', max_steps=1, at='force', size=2}]", "uncertainty.1.at", "size 1"},
		{
			damper, "uncertainty=[{type='norm-bounded', bound=1, at='force', weight='1/(s-1)'}]",
			"uncertainty.1.weight", "stable",
		},
		{damper, "plant.vertex=[{A='[0 1; 0 0]'}]", "plant.vertex.1.A", "one of the two ways"},
		{lag, "plant.G='[1/s s^2/(s + 1)]'", "plant.G", "entry 2 of row 1 is improper"},
		{lag, "plant.G='e^(-2*s)/s'", "plant.G", "with exp"},
		{lag, "plant.G='exp(-2s)/s'", "plant.G", "write * between factors"},
		{lag, "parameters.K=[1, 2]", "parameters.K", "or a range"},
		{lag, "plant.G='s/(s + 1)'", "plant.G", "not strictly proper"},
		{lag, "plant.G='exp(-tau*s)/s'", "plant.G", "constant-delay"},
		{lag, "plant.G='exp(s)/s'", "plant.G", "negative dead time"},
		{lag, "plant.G='1/(s + exp(-s))'", "plant.G", "dead time in a sum"},
		{lag, "plant.G='1/(z - 1)'", "plant.G", "discrete plant"},
		{lag, "plant.G='exp(-300*s)/s'", "plant.G", "at most 200 samples"},
		{lag, "plant.G='1/(s + 1)^201'", "plant.G", "exponent"},
		{lag, "plant.G='1/((tau*s + K)^100)^100'", "plant.G", "too large"},
		{lag, "parameters.tau.min=0", "plant.G", "leading coefficient"},
		{lag, "parameters.K.varying=true", "plant.G", "time-invariant"},
		{lag, "plant.A=1", "plant.A", "together with G"},
		{lag, "initial.estimate=[1]", "initial.estimate", "steady state of initial.input"},
		{lag + "[initial]\ninput = [1]", "plant.G='1/s'", "initial.input", "no steady state"},
	} {
		t.Run(c.override, func(t *testing.T) {
			_, err := spec.Parse("f.toml", []byte(c.text), c.override)
			checkMistake(t, err, c.key, c.want)
		})
	}
}

func FuzzFormulas(f *testing.F) {
	f.Add("[0 1; -k/m -c/m]", "K*exp(-2.5*s)/(tau*s + 1)", "(s + 1)/(s + 2)")
	f.Add("[m^-2 w; 1/(m*k + c) 0]/two", "1/(tau*s + 1)*[K 2; 1/s exp(-s)]", "0.5")
	f.Fuzz(func(t *testing.T, a, g, weight string) {
		block := fmt.Sprintf("uncertainty=[{type='norm-bounded', bound=0.1, at='y1', weight=%q}]", weight)
		p, err := spec.Parse("f.toml", []byte(damper), fmt.Sprintf("plant.A=%q", a))
		checkOutcome(t, p, err)
		p, err = spec.Parse("f.toml", []byte(lag), fmt.Sprintf("plant.G=%q", g), block)
		checkOutcome(t, p, err)
	})
}
