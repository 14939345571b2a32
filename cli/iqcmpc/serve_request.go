package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

// request is the object on one line. Unlike a struct, a map matches keys exactly.
type request map[string]json.RawMessage

// actions holds what each key of a request does. A request has exactly one of them.
var actions = map[string]func(c *mpc.Controller, r request) (reply any, err error){
	"y": step,
	"reset": func(c *mpc.Controller, r request) (any, error) {
		if err := r.confirm("reset"); err != nil {
			return nil, err
		}
		_ = c.Reset() // If the solver fails here, the next step reports that it fell back.
		return doneReply{true}, nil
	},
	"save": func(c *mpc.Controller, r request) (any, error) {
		if err := r.confirm("save"); err != nil {
			return nil, err
		}
		state, err := c.Save()
		return map[string]json.RawMessage{"state": state}, err
	},
	"restore": func(c *mpc.Controller, r request) (any, error) { return doneReply{true}, c.Restore(r["restore"]) },
}

type doneReply struct {
	OK bool `json:"ok"`
}

func (r request) confirm(key string) error {
	if string(r[key]) != "true" {
		return fmt.Errorf(`%s must be true, as in {"%[1]s": true}`, key)
	}
	return nil
}

// answer does what a line asks for, and returns the line to reply with.
func answer(c *mpc.Controller, line []byte) []byte {
	var text []byte
	reply, err := act(c, line)
	if err == nil {
		text, err = encode(reply, nil)
	}
	if err != nil {
		text, _ = encode(nil, err) // A string always encodes.
	}
	return text
}

func act(c *mpc.Controller, line []byte) (any, error) {
	const usage = `send one object per line, as in {"y": [0.5, 0]}`
	if len(line) > maxLineBytes {
		return nil, fmt.Errorf("the line is longer than %d MiB; %s", maxLineBytes>>20, usage)
	}
	var r request
	if err := json.Unmarshal(line, &r); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("the line is not JSON: %w; %s", syntax, usage)
		}
		return nil, fmt.Errorf("the line is not a JSON object; %s", usage)
	}
	var asked []string
	for key := range actions {
		if r[key] != nil {
			asked = append(asked, key)
		}
	}
	if len(asked) != 1 {
		return nil, fmt.Errorf(`the line needs exactly one of the keys "y", "reset", "save" and "restore"; %s`, usage)
	}
	return actions[asked[0]](c, r)
}

type moveReply struct {
	U         []float64  `json:"u"`
	Status    mpc.Status `json:"status"`
	Reason    string     `json:"reason,omitempty"`
	Certified bool       `json:"certified"`
	Warning   string     `json:"warning,omitempty"`
}

func step(c *mpc.Controller, r request) (any, error) {
	deadline, err := r.deadline()
	if err != nil {
		return nil, err
	}
	var entries []*float64
	if err := json.Unmarshal(r["y"], &entries); err != nil || entries == nil {
		return nil, errors.New(`y must be an array of finite numbers, as in {"y": [0.5, 0]}`)
	}
	y := make([]float64, len(entries))
	for i, v := range entries {
		if v == nil {
			return nil, fmt.Errorf("entry %d of y is null, not a number", i+1)
		}
		y[i] = *v
	}
	move, err := c.StepBy(y, deadline)
	if err != nil {
		return nil, err
	}
	reply := moveReply{U: move.U, Status: move.Status, Certified: move.Void == nil}
	if move.Reason != nil {
		reply.Reason = move.Reason.Error()
	}
	if move.Void != nil {
		reply.Warning = move.Void.Error()
	}
	return reply, nil
}

// deadline returns the time by which the request wants its answer, or zero if it names none.
func (r request) deadline() (time.Time, error) {
	const longest = 1e9
	if r["deadline_ms"] == nil {
		return time.Time{}, nil
	}
	var milliseconds *float64
	if err := json.Unmarshal(r["deadline_ms"], &milliseconds); err != nil || milliseconds == nil || *milliseconds < 0 || *milliseconds > longest {
		return time.Time{}, fmt.Errorf("deadline_ms must be a number from 0 to %g", longest)
	}
	return time.Now().Add(time.Duration(*milliseconds * float64(time.Millisecond))), nil
}
