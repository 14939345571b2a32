package main

import (
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
)

// version is set by the release script.
var version string

// programVersion returns the release's version, or else the one that Go recorded for the module.
func programVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok {
		return info.Main.Version
	}
	return version
}

// usages holds the examples in each command's help, by the command's path below the root.
var usages = map[string][]string{
	"":     {"init mass-spring", "run mass-spring.toml"},
	"init": {"init", "init pendulum -o mine.toml"},
	"show": {"show servo.toml", "show servo.toml --json"},
	"run":  {"run mass-spring.toml", "run mass-spring.toml --set mpc.horizon=60 -o longer"},
	"design": {
		"design mass-spring.toml -o design.json", "design mass-spring.toml -o design.json --backend clarabel,builtin",
	},
	"verify":           {"verify design.json", "verify design.json --set disturbance.peak=0.06"},
	"simulate":         {"simulate design.json", "simulate design.json --runs 200 --seed 7"},
	"serve":            {"serve design.json < measurements.jsonl"},
	"codegen":          {"codegen design.json -o firmware --name oven", "codegen design.json -o simulink --fmu"},
	"analyze":          {"analyze plant.toml --gain stability", "analyze plant.toml --gain l2 --json"},
	"synthesize":       {"synthesize plant.toml --gain p2p -o controller.toml"},
	"estimator":        {"estimator position-only.toml -o estimator.json"},
	"solve":            {"solve lyapunov.lmi", "solve control1.dat-s.gz --backend csdp"},
	"export":           {"export mass-spring.toml", "export design.json --step 10 -o step.cbf"},
	"backends":         {"backends", "backends install clarabel"},
	"backends install": {"backends install clarabel"},
	"bench":            {"bench design", "bench sdplib --match 'control*' --backend builtin,csdp"},
}

// arguments holds the endings of the files that the words in a command's usage stand for.
var arguments = map[string][]string{"PROBLEM": {"toml"}, "DESIGN": {"json"}}

// document gives a command and those below it their examples, and what the shell can complete.
func document(cmd *cobra.Command) {
	path := strings.TrimSpace(strings.TrimPrefix(cmd.CommandPath(), "iqcmpc"))
	if lines := usages[path]; cmd.Example == "" && lines != nil {
		cmd.Example = "  iqcmpc " + strings.Join(lines, "\n  iqcmpc ")
	}
	if words := strings.Fields(cmd.Use); len(words) > 1 && arguments[words[1]] != nil {
		cmd.ValidArgsFunction = cobra.FixedCompletions(arguments[words[1]], cobra.ShellCompDirectiveFilterFileExt)
	}
	for flag, choices := range map[string][]string{
		"gain": {"stability", "rate", "l2", "e2p", "p2p"}, "backend": backends.Names(),
	} {
		if cmd.LocalFlags().Lookup(flag) != nil {
			// The flag exists and has no completion yet, which are the two ways to fail.
			_ = cmd.RegisterFlagCompletionFunc(flag,
				cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
		}
	}
	for _, below := range cmd.Commands() {
		document(below)
	}
}
