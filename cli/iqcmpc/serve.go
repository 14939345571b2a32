package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func (a *app) serveCommand() *cobra.Command {
	cmd := a.command("serve DESIGN", "Run the controller on standard input and output",
		func(ctx context.Context, path string) (report, error) {
			d, err := mpc.Load(path, a.overrides()...)
			if err != nil {
				return nil, err
			}
			c, err := mpc.NewController(d)
			if err != nil {
				return nil, err
			}
			n := d.Problem().Plant.Sizes()
			fmt.Fprintf(a.stderr, "ready: %s takes %s and gives %s\n", d.Problem().Name, count(n.Y, "measurement"), count(n.U, "input"))
			return nil, errors.Join(a.serve(ctx, c), c.Close())
		})
	cmd.Long = cmd.Short + `.

Each line {"y": [...]} is one step, and is answered by a line with "u" and "status".
A bad line is answered by a line with "error", and is not a step.`
	return cmd
}

// serve answers every line of the input with one line, until the input or ctx ends.
func (a *app) serve(ctx context.Context, c *mpc.Controller) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// A read cannot be interrupted, so it waits in a goroutine of its own.
	lines := make(chan line)
	go func() {
		for in := bufio.NewReader(a.stdin); ; {
			l := readLine(in)
			select {
			case lines <- l:
			case <-ctx.Done():
				return
			}
			if l.err != nil {
				return
			}
		}
	}()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case l := <-lines:
			if l.err != nil && !errors.Is(l.err, io.EOF) {
				return fmt.Errorf("cannot read standard input: %w", l.err)
			}
			if len(l.text) > 0 {
				if _, err := a.stdout.Write(answer(c, l.text)); err != nil {
					return fmt.Errorf("cannot write to standard output: %w", err)
				}
			}
			if l.err != nil {
				return nil
			}
		}
	}
}

// maxLineBytes bounds the memory that a request can take.
const maxLineBytes = 16 << 20

// line is a line of input with its ending, and the error that follows it, if any.
type line struct {
	text []byte
	err  error
}

// readLine reads to the end of a line, but keeps little more than maxLineBytes of it.
func readLine(in *bufio.Reader) line {
	var l line
	for {
		part, err := in.ReadSlice('\n')
		if len(l.text) <= maxLineBytes {
			l.text = append(l.text, part...)
		}
		if l.err = err; !errors.Is(err, bufio.ErrBufferFull) {
			return l
		}
	}
}

type moveReply struct {
	U      []float64  `json:"u"`
	Status mpc.Status `json:"status"`
	Reason string     `json:"reason,omitempty"`
}

// answer takes the step that a line asks for, and returns the line to reply with.
func answer(c *mpc.Controller, request []byte) []byte {
	text, err := step(c, request)
	if err != nil {
		text, _ = encode(nil, err) // A string always encodes.
	}
	return text
}

func step(c *mpc.Controller, request []byte) ([]byte, error) {
	y, err := parseMeasurement(request)
	if err != nil {
		return nil, fmt.Errorf(`%w; send one object per line, as in {"y": [0.5, 0]}`, err)
	}
	move, err := c.Step(y)
	if err != nil {
		return nil, err
	}
	reply := moveReply{U: move.U, Status: move.Status}
	if move.Reason != nil {
		reply.Reason = move.Reason.Error()
	}
	return encode(reply, nil)
}

func parseMeasurement(request []byte) ([]float64, error) {
	if len(request) > maxLineBytes {
		return nil, fmt.Errorf("the line is longer than %d MiB", maxLineBytes>>20)
	}
	// Unlike a struct, a map matches keys exactly.
	var object map[string]json.RawMessage
	if err := json.Unmarshal(request, &object); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("the line is not JSON: %w", syntax)
		}
		return nil, errors.New("the line is not a JSON object")
	}
	if object["y"] == nil {
		return nil, errors.New(`the line has no key "y"`)
	}
	var entries []*float64
	if err := json.Unmarshal(object["y"], &entries); err != nil || entries == nil {
		return nil, errors.New("y must be an array of finite numbers")
	}
	y := make([]float64, len(entries))
	for i, v := range entries {
		if v == nil {
			return nil, fmt.Errorf("entry %d of y is null, not a number", i+1)
		}
		y[i] = *v
	}
	return y, nil
}
