package codegen

import (
	"fmt"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// harmless returns a user's text for a C comment. It keeps only characters that cannot end or continue one.
func harmless(text string) string {
	const longest = 60
	text = strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || strings.ContainsRune(" -+.,/%^", r) {
			return r
		}
		return '_'
	}, strings.NewReplacer("°", "deg ", "²", "^2", "³", "^3", "µ", "u").Replace(text))
	return text[:min(len(text), longest)]
}

// summary returns the lines of the header's comment that describe the signals and the memory.
func summary(p *spec.Problem, code *Code) string {
	lines := []string{"The problem is " + harmless(p.Name) + "."}
	if p.SampleTime > 0 {
		lines[0] += fmt.Sprintf(" Its sample time is %g.", p.SampleTime)
	}
	var outputs []string
	for _, o := range p.Outputs {
		outputs = append(outputs, o.Name)
	}
	lines = append(lines, "")
	for _, signal := range []struct {
		array string
		names []string
	}{{"y", p.MeasurementNames()}, {"u", p.Inputs}, {"setpoint", outputs}, {"estimate", p.States}} {
		for i, name := range signal.names {
			line := fmt.Sprintf("    %-13s %s", fmt.Sprintf("%s[%d]", signal.array, i), harmless(name))
			if unit := p.Units[name]; unit != "" {
				line += " (" + harmless(unit) + ")"
			}
			lines = append(lines, line)
		}
	}
	lines = append(lines, "", fmt.Sprintf("A state takes about %d bytes of RAM, and the tables %d bytes of flash.",
		code.StateBytes, code.TableBytes))
	for i, line := range lines {
		lines[i] = strings.TrimRight(" * "+line, " ")
	}
	return strings.Join(lines, "\n")
}
