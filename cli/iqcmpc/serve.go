package main

import (
	"bufio"
	"context"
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
			fmt.Fprintf(a.stderr, "ready: %s takes %s and gives %s\n",
				d.Problem().Name, count(n.Y, "measurement"), count(n.U, "input"))
			return nil, errors.Join(a.serve(ctx, newServer(d, c)), c.Close())
		})
	cmd.Long = cmd.Short + `.

Each line {"y": [...]} is one step, and is answered by a line with "u" and "status".
With "setpoint": [...] it also changes the set points, and "target" says where the outputs will settle.
A bad line is answered by a line with "error", and is not a step.
{"reset": true} starts anew, from any "estimate", "input" and "setpoint" that it has.
{"save": true} returns the "state", and {"restore": STATE} returns to it.`
	return cmd
}

// serve answers every line of the input with one line, until the input or ctx ends.
func (a *app) serve(ctx context.Context, s *server) error {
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
				if _, err := a.stdout.Write(s.answer(l.text)); err != nil {
					return unexpected(fmt.Errorf("cannot write to standard output: %w", err))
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
		l.err = err
		if !errors.Is(err, bufio.ErrBufferFull) {
			return l
		}
	}
}
