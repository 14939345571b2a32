package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func TestServeMatchesTheSimulationDespiteBadLines(t *testing.T) {
	enterDesigned(t)
	run := invokeJSON(t, exitDone, "simulate lag.json")
	bad := []string{
		"", "y", "null", "[1]", "{}", `{"Y": [1]}`, `{"y": null}`, `{"y": [null]}`, `{"y": 1}`,
		`{"y": ["1"]}`, `{"y": []}`,
		`{"y": [1, 2]}`, `{"y": [1e999]}`, `{"y": [1e200]}`, `{"y": [NaN]}`, `{"y": [1]} {"y": [1]}`, "\xff\x00",
		`{"y": [1]}` + strings.Repeat(" ", maxLineBytes),
	}
	// The good lines are plain, long with a Windows ending, and last with no ending.
	input := fmt.Sprintf("{\"y\": [%v]}\n%s\n{%s\"y\": [%v]}\r\n{\"y\": [%v], \"t\": 2}",
		at[float64](t, run, "x", 0, 0),
		strings.Join(bad, "\n"), strings.Repeat(" ", 1<<20), at[float64](t, run, "x", 1, 0),
		at[float64](t, run, "x", 2, 0))
	stdout, _ := invokeWith(t.Context(), t, exitDone, "serve lag.json --json", input)
	replies := strings.Split(strings.TrimSuffix(stdout, "\n"), "\n")
	if len(replies) != len(bad)+3 {
		t.Fatalf("%d replies to %d lines:\n%s", len(replies), len(bad)+3, stdout)
	}
	for k, text := range replies[1 : 1+len(bad)] {
		if o := decode(t, text); len(o) != 1 || at[string](t, o, "error") == "" {
			t.Errorf("%.30q is answered by %s", bad[k], text)
		}
	}
	for k, text := range append(replies[:1], replies[1+len(bad):]...) {
		o, want := decode(t, text), at[float64](t, run, "u", k, 0)
		if at[float64](t, o, "u", 0) != want || o["status"] != "optimal" {
			t.Errorf("step %d: %s, want u = %g", k, text, want)
		}
	}
}

func TestServeAnswersAtOnceAndStopsWhileWaiting(t *testing.T) {
	enterDesigned(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stdin, requests := io.Pipe()
	replies, stdout := io.Pipe()
	code := make(chan int, 1)
	go func() {
		code <- execute(ctx, strings.Fields("serve lag.json --set solver.max_iterations=1"), stdin, stdout, io.Discard)
		_, _ = stdin.Close(), stdout.Close()
	}()
	fmt.Fprintln(requests, `{"y": [1.5]}`)
	text, err := bufio.NewReader(replies).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	if o := decode(t, text); o["status"] != "fallback" || at[string](t, o, "reason") == "" {
		t.Errorf("reply %s", text)
	}
	cancel()
	if got := <-code; got != exitInterrupted {
		t.Errorf("exit code %d", got)
	}
}

func TestServeResetsSavesRestoresAndFlags(t *testing.T) {
	enterDesigned(t)
	serve := func(lines ...string) []string {
		stdout, _ := invokeWith(t.Context(), t, exitDone, "serve lag.json", strings.Join(lines, "\n"))
		return strings.Split(stdout, "\n")
	}
	const first = `{"y": [1.5]}`
	replies := serve(`{"save": true}`, first, `{"y": [-40]}`, `{"reset": true}`, first, `{"reset": false}`,
		`{"restore": {}}`, `{"y": [1], "reset": true}`)
	o := decode(t, replies[2])
	if decode(t, replies[1])["certified"] != true || o["certified"] != false || at[string](t, o, "warning") == "" {
		t.Errorf("the steps were answered by %s", replies[1:3])
	}
	if replies[4] != replies[1] {
		t.Errorf("after a reset %s, and at first %s", replies[4], replies[1])
	}
	for _, refused := range replies[5:8] {
		at[string](t, decode(t, refused), "error")
	}
	again := serve(first, strings.Replace(replies[0], `"state"`, `"restore"`, 1), `{"y": [1.5], "deadline_ms": 0}`)
	o = decode(t, again[2])
	if decode(t, again[1])["ok"] != true || o["certified"] != true || o["status"] != "fallback" {
		t.Errorf("restoring and a step with no time were answered by %s", again[1:])
	}
}

func FuzzServe(f *testing.F) {
	d, err := mpc.Load("../../problems/mpc/testdata/tank.json")
	if err != nil {
		f.Fatal(err)
	}
	c, err := mpc.NewController(d)
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{
		`{"y": [1], "deadline_ms": 5}`, `{"reset": true, "estimate": [0], "inptu": 1}`, `{"save": true}`,
		`{"restore": {"design": ""}}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		reply := string(newServer(d, c).answer(line))
		if len(decode(t, reply)) == 0 || strings.Count(reply, "\n") != 1 {
			t.Errorf("the reply is %q", reply)
		}
	})
}
