package lang

import (
	"maps"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// remedies ends the message about a function that is missing, or that cannot take variables.
var remedies = map[string]string{
	"eig":       "; use lambda_max or lambda_min" + showHint,
	"inv":       "; use a Schur complement" + showHint,
	"det":       "; use logdet, or geomean for det^(1/n)",
	"det_rootn": "; use geomean",
	"quad_form": "; write x'*Q*x",
	"logm":      "; for trace(logm(P)), write logdet(P)",
}

func (r *runner) unknownName(n *node) {
	known := slices.Collect(maps.Keys(r.names))
	if n.kind == nameNode {
		r.failf(n.span, "unknown name %s%s", n.text,
			suggest(n.text, known, "; assign it, or declare it with variable or parameter"))
	}
	hint := remedies[n.text]
	if hint == "" {
		hint = suggest(n.text, append(known, candidates(n.text)...), "")
	}
	r.failf(n.span, "unknown function or matrix %s%s", n.text, hint)
}

// candidates lists the functions that may be suggested for a word. Those that work entry by entry are
// left out if the word may stand for a matrix function: it has an m, as cosm does, or is a longer exp or sqrt.
func candidates(word string) []string {
	names := slices.Collect(maps.Keys(functions))
	extendsMatrixForm := func(near string) bool { return functions[near+"m"].apply != nil && len(word) > len(near) }
	if !strings.ContainsAny(word, "mM") && !slices.ContainsFunc(plaintext.Nearest(word, names), extendsMatrixForm) {
		return names
	}
	return slices.DeleteFunc(names, func(name string) bool { return Elementary(name) != nil })
}
