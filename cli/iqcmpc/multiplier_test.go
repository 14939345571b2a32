package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

// enterTutorial moves the test to a copy of the tutorial's folder, and returns the tutorial's page.
func enterTutorial(t *testing.T) string {
	t.Helper()
	page, dir := read(t, "../../docs/own-multiplier.md"), t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../docs/own-multiplier")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	return page
}

// edit writes a copy of a file with one piece of text replaced.
func edit(t *testing.T, from, to, old, replacement string) {
	t.Helper()
	text := strings.ReplaceAll(read(t, from), "\r\n", "\n")
	if !strings.Contains(text, old) {
		t.Fatalf("%s lacks %q", from, old)
	}
	write(t, to, strings.Replace(text, old, replacement, 1))
}

func TestOwnMultiplierTutorial(t *testing.T) {
	page, block := enterTutorial(t), read(t, "drift.lmi")
	if lines := strings.Count(block, "\n"); lines > 30 || !strings.Contains(page, block) {
		t.Errorf("drift.lmi has %d lines, or is not the block on the page", lines)
	}
	commands := regexp.MustCompile(`(?m)^\$ iqcmpc (.*)\n([A-Z][^\r\n]*)?`).FindAllStringSubmatch(page, -1)
	if len(commands) != 4 {
		t.Fatalf("the page's commands are %q", commands)
	}
	for _, c := range commands {
		if stdout, _ := invoke(t, exitDone, c[1]); !strings.HasPrefix(stdout, c[2]) {
			t.Errorf("%s prints\n%swant %q", c[1], stdout, c[2])
		}
	}
	edit(t, "drift.lmi", "drift.lmi", "M(3:4, 3:4) << 0", "")
	invoke(t, exitNegative, commands[0][1])
	invoke(t, exitNegative, "multiplier check tank.toml")
	invoke(t, exitBadInput, "verify tank.json --set uncertainty.1.file=drift.lmi")

	if err := os.Remove("drift.lmi"); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{
		"verify tank.json", "simulate tank.json --seed 2", "multiplier check tank.json --trials 8",
	} {
		invoke(t, exitDone, line)
	}
	invoke(t, exitNegative, "verify tank.json --set uncertainty.1.rate=0.2")
	invoke(t, exitBadInput, "design tank.toml -o other.json")
}

func TestMultiplierCheckCatchesWrongTextBlocks(t *testing.T) {
	enterTutorial(t)
	if stdout, _ := invoke(t, exitDone,
		"multiplier check monotone.lmi --trials 24 --horizon 6"); !strings.Contains(stdout, "evidence and not proof") {
		t.Errorf("the valid block gives\n%s", stdout)
	}
	edit(t, "monotone.lmi", "flipped.lmi", "M = [", "M = -[")
	edit(t, "monotone.lmi", "unweighted.lmi", "m >= c*rho + a/rho\nm >= c/rho + a*rho", "m >= c + a")
	for seed := range 5 {
		invoke(t, exitNegative, fmt.Sprint("multiplier check flipped.lmi --seed ", seed))
		o := invokeJSON(t, exitNegative, fmt.Sprint("multiplier check unweighted.lmi --set slope=3 --seed ", seed))
		c := object(at[map[string]any](t, o, "blocks", 0, "counterexample"))
		if !at[bool](t, o, "falsified") || at[float64](t, c, "rho") >= 1 || at[float64](t, c, "value") >= 0 ||
			len(at[[]any](t, c, "p")) != int(at[float64](t, c, "horizon")) {
			t.Errorf("seed %d: %v", seed, o)
		}
	}
	stdout, _ := invoke(t, exitNegative, "multiplier check unweighted.lmi")
	for _, want := range []string{
		"Falsified", "  ρ ", "  horizon ", "  M ", "  X ", "variable c", "unweighted.lmi:", "  sum ",
	} {
		if !strings.Contains(stdout, want) {
			t.Errorf("no %q in\n%s", want, stdout)
		}
	}
}

func TestMultiplierCheckTargets(t *testing.T) {
	enter(t)
	for _, target := range []string{"lag.toml", "sector --set min=0 --set max=1 --backend builtin"} {
		o := invokeJSON(t, exitDone, "multiplier check --trials 8 "+target)
		if at[bool](t, o, "falsified") || at[float64](t, o, "blocks", 0, "trials") != 8 ||
			at[string](t, o, "note") == "" {
			t.Errorf("%s: %v", target, o)
		}
	}
	const block = "nq = 1; np = 1; D = eye(2); M = [1 0; 0 -1]\n"
	write(t, "bare.lmi", block)
	write(t, "late.lmi", block+"sample custom\np = q\nif t > 5\np = [q; q]\nend")
	for _, c := range []struct {
		code       int
		line, want string
	}{
		{exitBadInput, "", "subcommand check"},
		{exitBadInput, "check sectr", "did you mean sector?"},
		{exitBadInput, "check absent.lmi", "cannot be read"},
		{exitBadInput, "check bare.lmi", "add a sample statement"},
		{exitBadInput, "check bare.lmi --set gain=1", "unknown key"},
		{exitBadInput, "check late.lmi", "late.lmi:5:1"},
		{exitBadInput, "check lag.toml --trials 0", "at least 1"},
		{exitSolver, "check lag.toml --backend absent --trials 2", "absent"},
	} {
		if _, stderr := invoke(t, c.code, "multiplier "+c.line); !strings.Contains(stderr, c.want) {
			t.Errorf("%s: %s", c.line, stderr)
		}
	}
}
