package lft

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// Limits on formulas.
const (
	// maxSize bounds the coefficients and parameters of one value, and maxRepeats the latter.
	maxSize    = 1000
	maxRepeats = 60
	maxPower   = 200
	// maxWork bounds the time for all formulas of a scope, in units of about one addition.
	maxWork = 5e8
)

// Parameter is uncertain: it lies within Half of Middle.
type Parameter struct {
	Name         string
	Middle, Half float64
}

// Scope gives names their values. Its zero value knows only pi.
type Scope struct {
	// Parameters lists the uncertain ones. A parameter's place is the Kind of its nodes.
	Parameters []Parameter

	values map[string]Value
	// defined holds the names that stand for formulas. One is nil while it is being evaluated.
	defined map[string]*lang.Formula
	work    float64
}

// Set makes a name a number.
func (s *Scope) Set(name string, c float64) { s.bind(name, number(c)) }

// Vary makes a name an uncertain parameter.
func (s *Scope) Vary(p Parameter) {
	g := gain{Network{[]Kind{Port, Kind(len(s.Parameters))}, []Signal{{p.Middle, 1}, {1}}}}
	s.Parameters = append(s.Parameters, p)
	s.bind(p.Name, valueOf(polynomial{g}, 0))
}

// Define makes a name a formula in the other names.
func (s *Scope) Define(name string, f *lang.Formula) {
	if s.defined == nil {
		s.defined = map[string]*lang.Formula{}
	}
	s.defined[name] = f
}

func (s *Scope) bind(name string, v Value) {
	if s.values == nil {
		s.values = map[string]Value{}
	}
	s.values[name] = v
}

// Has reports whether the scope gives the name a value.
func (s *Scope) Has(name string) bool {
	_, bound := s.values[name]
	_, defined := s.defined[name]
	return bound || defined
}

// Evaluate returns a formula's value. The variable is "s" or "z" in a transfer function, and else empty.
// Every divisor in the result keeps its degree, and is not zero, for all values of the parameters.
func (s *Scope) Evaluate(f *lang.Formula, variable string) (Value, error) {
	if f.Operator == "" {
		return s.lookUp(f, variable)
	}
	args := make([]Value, len(f.Args))
	for k, arg := range f.Args {
		var err error
		args[k], err = s.Evaluate(arg, variable)
		if err != nil {
			return Value{}, err
		}
	}
	v, err := s.operate(f, args, variable)
	if err == nil && !v.finite() {
		err = fmt.Errorf("%s is not a finite number", f.Text)
	}
	return v, err
}

func (s *Scope) lookUp(f *lang.Formula, variable string) (Value, error) {
	v, bound := s.values[f.Name]
	formula, defined := s.defined[f.Name]
	switch {
	case f.Name == "":
		return number(f.Number), nil
	case f.Name == variable:
		return valueOf(polynomial{constant(0), constant(1)}, 0), nil
	case bound:
		return v, nil
	case defined && formula == nil:
		return v, fmt.Errorf("%s is defined by itself; give it a number", f.Name)
	case defined:
		s.defined[f.Name] = nil
		v, err := s.Evaluate(formula, "")
		s.defined[f.Name] = formula
		if err == nil {
			s.bind(f.Name, v)
		}
		return v, err
	case f.Name == "pi":
		return number(math.Pi), nil
	case f.Name == "e":
		return v, errors.New("e is not among the [parameters]; write a power of e with exp, as in exp(-3*s)")
	case variable == "s" && f.Name == "z":
		return v, fmt.Errorf(`z belongs to a discrete plant; write s, or time = "discrete"`)
	case variable == "z" && f.Name == "s":
		return v, fmt.Errorf(`s belongs to a continuous plant; write z, or time = "continuous"`)
	}
	names := slices.Concat(slices.Sorted(maps.Keys(s.values)), slices.Sorted(maps.Keys(s.defined)))
	if near := plaintext.Nearest(f.Name, names); len(near) > 0 {
		return v, fmt.Errorf("%s is not among the [parameters]; did you mean %s?", f.Name, near[0])
	}
	return v, fmt.Errorf("%s is not among the [parameters]; add it there", f.Name)
}

func (s *Scope) operate(f *lang.Formula, args []Value, variable string) (Value, error) {
	if err := s.spend(f, args...); err != nil {
		return Value{}, err
	}
	switch f.Operator {
	case "+":
		return args[0].plus(args[1]), nil
	case "-":
		negated := args[len(args)-1].times(number(-1))
		if len(args) == 1 {
			return negated, nil
		}
		return args[0].plus(negated), nil
	case "*":
		return s.times(f, args[0], args[1])
	case "/":
		inverse, err := s.inverse(f.Args[1], args[1])
		if err != nil {
			return Value{}, err
		}
		return s.times(f, args[0], inverse)
	case "^":
		return s.power(f, args[0], args[1])
	}
	return s.call(f, args, variable)
}

// spend counts an operation on the values against the limit before it is done.
func (s *Scope) spend(f *lang.Formula, values ...Value) error {
	size, repeats := 0.0, 0.0
	for _, v := range values {
		size, repeats = size+float64(v.size()), repeats+v.repeats()
	}
	s.work += 100 + size*size*(1+repeats)
	if size > maxSize || repeats > maxRepeats || s.work > maxWork {
		return fmt.Errorf("%s is too large to work out; simplify it, or give a parameter for a whole part of it",
			f.Text)
	}
	return nil
}

// times returns a·b. A sum is first joined if the other factor has poles, which each of its terms would repeat.
func (s *Scope) times(f *lang.Formula, a, b Value) (_ Value, err error) {
	if b.hasPoles() {
		a, err = s.join(f, a)
	}
	if a.hasPoles() && err == nil {
		b, err = s.join(f, b)
	}
	if err == nil && len(a.terms)*b.size()+len(b.terms)*a.size() > 2*maxSize {
		err = fmt.Errorf("%s has too many terms; simplify it", f.Text)
	}
	if err != nil {
		return Value{}, err
	}
	return a.times(b), s.spend(f, a, b)
}

// join brings the terms that have the same dead time to a common denominator.
func (s *Scope) join(f *lang.Formula, v Value) (joined Value, err error) {
	for _, b := range v.terms {
		i := slices.IndexFunc(joined.terms, func(a term) bool { return a.deadTime == b.deadTime })
		if i < 0 {
			joined.terms = append(joined.terms, b)
			continue
		}
		a := joined.terms[i]
		lackedByA, lackedByB := without(b.denominators, a.denominators), without(a.denominators, b.denominators)
		left := Value{[]term{{a.scale, a.deadTime, sorted(a.numerators, lackedByA), nil}}}
		right := Value{[]term{{b.scale, a.deadTime, sorted(b.numerators, lackedByB), nil}}}
		if err := s.spend(f, left, right); err != nil {
			return v, err
		}
		sum := left.plus(right).times(Value{[]term{{scale: 1, denominators: sorted(a.denominators, lackedByA)}}})
		joined.terms = slices.Replace(joined.terms, i, i+1, sum.terms...)
	}
	return joined, nil
}

// inverse returns 1/v, where f is v's formula.
func (s *Scope) inverse(f *lang.Formula, v Value) (Value, error) {
	v, err := s.join(f, v)
	if err != nil {
		return v, err
	}
	if len(v.terms) > 1 {
		return v, fmt.Errorf("the divisor %s has a dead time in a sum; write the plant without its inner loop", f.Text)
	}
	if len(v.terms) == 0 {
		return v, fmt.Errorf("the divisor %s is zero", f.Text)
	}
	t, half := v.terms[0], make([]float64, len(s.Parameters))
	for k, p := range s.Parameters {
		half[k] = p.Half
	}
	for _, p := range t.numerators {
		leading := p[p.degree()]
		avoids, tried := leading.avoidsZero(half)
		s.work += float64(tried) * (1000 + 20*math.Pow(float64(len(leading.Kinds)), 3))
		if avoids {
			continue
		}
		what := "the divisor"
		if p.degree() > 0 {
			what = "the leading coefficient of the divisor"
		}
		return v, fmt.Errorf("%s %s can be zero, or too near it; narrow the range of %s, "+
			"or give a parameter for the whole quotient",
			what, f.Text, s.Names(leading.Kinds[1:]))
	}
	return Value{[]term{{1 / t.scale, -t.deadTime, t.denominators, t.numerators}}}, nil
}

// Names lists parameters in words.
func (s *Scope) Names(kinds []Kind) string {
	var names []string
	for _, kind := range slices.Compact(slices.Sorted(slices.Values(kinds))) {
		names = append(names, s.Parameters[kind].Name)
	}
	return strings.Join(names, " and ")
}

func (s *Scope) power(f *lang.Formula, base, exponent Value) (product Value, err error) {
	n, err := s.plain(f, exponent)
	if err != nil {
		return product, err
	}
	if b, notPlain := s.plain(f, base); notPlain == nil || n != math.Trunc(n) {
		return number(math.Pow(b, n)), notPlain
	}
	if math.Abs(n) > maxPower {
		return product, fmt.Errorf("%s has an exponent beyond ±%d; lower it", f.Text, maxPower)
	}
	if n < 0 {
		base, err = s.inverse(f.Args[0], base)
	}
	product = number(1)
	for k := 0.0; err == nil && k < math.Abs(n); k++ {
		product, err = s.times(f, product, base)
	}
	return product, err
}

// plain returns an argument of f that must be one number.
func (s *Scope) plain(f *lang.Formula, v Value) (float64, error) {
	if uncertain := v.Parameters(); len(uncertain) > 0 {
		return 0, fmt.Errorf("%s is not rational in the uncertain %s; "+
			"give a parameter with min and max for %[1]s as a whole", f.Text, s.Names(uncertain))
	}
	if !v.static() {
		return 0, fmt.Errorf("%s is not a ratio of polynomials; only a dead time, as in exp(-3*s), may be otherwise",
			f.Text)
	}
	return v.Nominal(), nil
}

func (s *Scope) call(f *lang.Formula, args []Value, variable string) (Value, error) {
	function := lang.Elementary(f.Operator)
	switch {
	case s.Has(f.Operator) || f.Operator == variable:
		return Value{}, fmt.Errorf("%s needs a * after %s", f.Text, f.Operator)
	case function == nil:
		return Value{}, fmt.Errorf("there is no function %s; use sqrt, exp, log, sin and the like, "+
			"and write out a matrix entry by entry", f.Operator)
	case len(args) != 1:
		return Value{}, fmt.Errorf("%s takes one argument, not %d", f.Operator, len(args))
	case f.Operator == "exp" && variable == "s" && !args[0].static():
		return s.deadTime(f, args[0])
	}
	x, err := s.plain(f, args[0])
	return number(function(x)), err
}

// deadTime returns exp(v), for a v that is a multiple of s.
func (s *Scope) deadTime(f *lang.Formula, v Value) (Value, error) {
	if uncertain := v.Parameters(); len(uncertain) > 0 {
		return v, fmt.Errorf(`the dead time %s has the uncertain %s; write its least value there, `+
			`and the rest as an [[uncertainty]] `+
			`with type = "constant-delay" at that input`, f.Text, s.Names(uncertain))
	}
	t := v.terms[0]
	if len(v.terms) == 1 && t.deadTime == 0 && degree(t.numerators) == 1 && degree(t.denominators) == 0 {
		if p := t.expand(); p[0].nominal() == 0 {
			return Value{[]term{{scale: 1, deadTime: -p[1].nominal()}}}, nil
		}
	}
	return v, fmt.Errorf("%s is no dead time; write one as exp(-3*s)", f.Text)
}
