package main

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func isLMI(path string) bool { return formatExtension(path) == ".lmi" }

func readLMI(path string, settings []string) (solvable, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	source, err := readSource(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	script, err := lang.Parse(path, source)
	if err != nil {
		return nil, err
	}
	given, err := parameterValues(path, script.Parameters(), settings)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, solver conic.Solver) (*lang.Solution, error) {
		return script.Solve(ctx, solver, given)
	}, nil
}

// readSource recognises compression by content, and stops as soon as the text is too long to parse.
func readSource(file io.Reader) (source []byte, err error) {
	buffered := bufio.NewReader(file)
	var text io.Reader = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		text, err = gzip.NewReader(buffered)
		if err != nil {
			return nil, err
		}
	}
	return io.ReadAll(io.LimitReader(text, lang.MaxSourceBytes+1))
}

// parameterValues works out settings of the form name=value, which are assignments of the language.
func parameterValues(path string, declared []lang.Parameter, settings []string) (map[string]matrix.Dense, error) {
	given, names := map[string]matrix.Dense{}, []string{}
	for _, p := range declared {
		names = append(names, p.Name)
	}
	for _, setting := range settings {
		name, _, assigns := strings.Cut(setting, "=")
		name = strings.TrimSpace(name)
		if !assigns || !slices.Contains(names, name) {
			return nil, fmt.Errorf("--param %s: expected name=value for a parameter of %s, which has %s %v",
				setting, path, count(len(names), "parameter"), names)
		}
		script, err := lang.Parse("--param "+name, []byte(setting))
		if err != nil {
			return nil, err
		}
		bindings, err := script.Run(model.New(), nil)
		if err != nil {
			return nil, err
		}
		var constant bool
		given[name], constant = bindings.Constant(name)
		if !constant {
			return nil, fmt.Errorf("--param %s: the value must be a number or a matrix of numbers", setting)
		}
	}
	for _, p := range declared {
		if _, set := given[p.Name]; p.Required && !set {
			return nil, fmt.Errorf("%s: parameter %[2]s has no default; set it with --param %[2]s=VALUE", path, p.Name)
		}
	}
	return given, nil
}

// variables marshals to an object in the order of declaration: a scalar as a number, a matrix as rows.
type variables []lang.Value

func (list variables) MarshalJSON() ([]byte, error) {
	members := make([][]byte, len(list))
	for k, v := range list {
		var value any = v.Matrix
		if entries := v.Matrix.Data(); len(entries) == 1 {
			value = entries[0]
		}
		object, err := json.Marshal(map[string]any{v.Name: value})
		if err != nil {
			return nil, err
		}
		members[k] = object[1 : len(object)-1]
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}

// summarize writes assignments that MATLAB, or a .lmi file, can read.
func (list variables) summarize(w io.Writer) {
	if len(list) > 0 {
		fmt.Fprintln(w)
	}
	for _, v := range list {
		m := v.Matrix
		switch len(m.Data()) {
		case 0:
			fmt.Fprintf(w, "%s = zeros(%d, %d)\n", v.Name, m.Rows(), m.Cols())
		case 1:
			fmt.Fprintf(w, "%s = %.9g\n", v.Name, m.At(0, 0))
		default:
			fmt.Fprintf(w, "%s = [\n", v.Name)
			for i := range m.Rows() {
				for _, x := range m.Row(i) {
					fmt.Fprintf(w, "\t% .9g", x)
				}
				fmt.Fprintln(w)
			}
			fmt.Fprintln(w, "]")
		}
	}
}

type residual struct {
	Name string `json:"name"`
	// Margin is negative for a violation, and Residual is the size of that violation.
	Residual number `json:"residual"`
	Margin   number `json:"margin"`
	Holds    bool   `json:"holds"`
}

func residuals(solution *lang.Solution) []residual {
	list := make([]residual, len(solution.Residuals))
	for k, r := range solution.Residuals {
		list[k] = residual{r.Name, number(max(0, -r.Margin)), number(r.Margin), r.Holds}
	}
	return list
}

func summarizeResiduals(w io.Writer, list []residual) {
	if len(list) > 0 {
		fmt.Fprint(w, "\nconstraint\tresidual\tmargin\n")
	}
	for _, r := range list {
		fmt.Fprintf(w, "%s\t%.3g\t%.3g\n", r.Name, r.Residual, r.Margin)
	}
}
