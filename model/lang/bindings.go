package lang

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Bindings is what a run of a script leaves behind.
type Bindings struct {
	script      *Script
	names       map[string]binding
	variables   []variable
	auxiliaries []auxiliary
	constraints map[string]stated
	objective   *statement
	// logObjective says that the objective is a logdet, for which the solver sees a geometric mean.
	logObjective bool
	displays     []pendingDisplay
	warnings     []warning
	// spare is the part of the budget that the run has left for the show statements.
	spare float64
}

// binding is what a name stands for, and where it was last assigned.
type binding struct {
	*value
	at span
	// declared marks a variable, and private a constant that nothing else refers to.
	declared, private bool
}

type variable struct {
	name string
	expr model.Expr
}

// stated is where and how a constraint entered the model. A hidden one defines an auxiliary variable.
type stated struct {
	at             span
	strict, hidden bool
}

// Expr returns the last value of a name, if that is a constant or affine in the variables.
func (b *Bindings) Expr(name string) (model.Expr, bool) {
	v := b.names[name].value
	if v == nil || v.curvature() != affine {
		return model.Expr{}, false
	}
	return model.Constant(v.operand()), true
}

// Constant returns a copy of the last value of a name, if that has no variables.
func (b *Bindings) Constant(name string) (matrix.Dense, bool) {
	v := b.names[name].value
	if v == nil || v.varies {
		return matrix.Dense{}, false
	}
	return v.numbers.Clone(), true
}

// Position returns "file:line:column" of a name's last assignment or its declaration,
// and of the start of the file if there is none.
func (b *Bindings) Position(name string) string {
	e := b.script.errorAt(b.names[name].at, "")
	return fmt.Sprintf("%s:%d:%d", e.File, e.Line, e.Column)
}

// Locate turns each mistake that Compile or Evaluate finds in the script's constraints or
// objective into an *Error. The model must hold this run alone, in any scope.
func (b *Bindings) Locate(err error) error {
	const mostErrors = 10
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var located []error
		for _, part := range joined.Unwrap()[:min(mostErrors, len(joined.Unwrap()))] {
			located = append(located, b.Locate(part))
		}
		return errors.Join(located...)
	}
	if err == nil {
		return nil
	}
	if strings.HasPrefix(err.Error(), "objective: ") && b.objective != nil {
		return b.script.errorAt(b.objective.span, err.Error())
	}
	rest := strings.TrimPrefix(err.Error(), "constraint ")
	quoted, _ := strconv.QuotedPrefix(rest)
	for name, _ := strconv.Unquote(quoted); name != ""; _, name, _ = strings.Cut(name, ".") {
		if c, ok := b.constraints[name]; ok {
			return b.script.errorAt(c.at, strings.TrimPrefix(rest[len(quoted):], ": "))
		}
	}
	return err
}
