package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

// server answers requests with a controller.
type server struct {
	controller *mpc.Controller
	sizes      lti.Sizes
	outputs    int
}

func newServer(d *mpc.Design, c *mpc.Controller) *server {
	p := d.Problem()
	sizes := p.Plant.Sizes()
	// An estimate has only the states that the problem file names.
	sizes.X -= p.Initial.Added
	return &server{c, sizes, len(p.Outputs)}
}

// reply is the answer to a request that was carried out.
type reply struct {
	*moveReply
	OK    bool            `json:"ok,omitempty"`
	State json.RawMessage `json:"state,omitempty"`
	// Warning says why a step is not certified, and then which keys were ignored.
	Warning string `json:"warning,omitempty"`
}

type moveReply struct {
	U         []float64  `json:"u"`
	Target    []float64  `json:"target,omitempty"`
	Status    mpc.Status `json:"status"`
	Reason    string     `json:"reason,omitempty"`
	Certified bool       `json:"certified"`
}

// answer does what a line asks for, and returns the line to reply with.
func (s *server) answer(line []byte) []byte {
	var text []byte
	done, err := s.act(line)
	if err == nil {
		text, err = encode(done, nil)
	}
	if err != nil {
		text, _ = encode(nil, err) // A string always encodes.
	}
	return text
}

func (s *server) act(line []byte) (done reply, err error) {
	r, err := parseRequest(line)
	if err != nil {
		return done, err
	}
	notes := r.ignored()
	if _, given := r["setpoint"]; given && s.outputs == 0 && slices.Contains(requestKeys[r.kind()], "setpoint") {
		delete(r, "setpoint")
		notes = append(notes, `the key "setpoint" is ignored, since the design has no [[output]]`)
	}
	switch r.kind() {
	case "y":
		done, err = s.step(r)
	case "reset":
		done.OK, err = true, s.reset(r)
	case "save":
		done.State, err = s.save(r)
	case "restore":
		done.OK, err = true, s.controller.Restore(r["restore"])
	default:
		err = errors.New(`the line needs exactly one of the keys "y", "reset", "save" and "restore"; ` + requestUsage)
	}
	ignored := strings.Join(notes, "; ")
	switch {
	case ignored == "":
	case err != nil:
		err = fmt.Errorf("%w; %s", err, ignored)
	case done.Warning != "":
		done.Warning += "; " + ignored
	default:
		done.Warning = ignored
	}
	return done, err
}

func (s *server) step(r request) (reply, error) {
	deadline, errDeadline := r.deadline()
	y, errY := r.vector("y", s.sizes.Y, "measurement")
	setpoint, errSetpoint := r.vector("setpoint", s.outputs, "output")
	err := cmp.Or(errDeadline, errY, errSetpoint)
	if err == nil && y == nil {
		err = notAVector("y")
	}
	if err == nil && setpoint != nil {
		err = s.controller.SetSetpoint(setpoint)
	}
	if err != nil {
		return reply{}, err
	}
	move, err := s.controller.StepBy(y, deadline)
	if err != nil {
		return reply{}, err
	}
	done := reply{
		moveReply: &moveReply{U: move.U, Target: move.Target, Status: move.Status, Certified: move.Void == nil},
	}
	if move.Reason != nil {
		done.Reason = move.Reason.Error()
	}
	if move.Void != nil {
		done.Warning = move.Void.Error()
	}
	return done, nil
}

func (s *server) reset(r request) error {
	estimate, errEstimate := r.vector("estimate", s.sizes.X, "state")
	input, errInput := r.vector("input", s.sizes.U, "input")
	setpoint, errSetpoint := r.vector("setpoint", s.outputs, "output")
	err := cmp.Or(r.confirm("reset"), errEstimate, errInput, errSetpoint)
	if err != nil {
		return err
	}
	if estimate == nil && input == nil {
		_ = s.controller.Reset() // If the solver fails here, the next step reports that it fell back.
	} else {
		err = s.controller.Restart(estimate, input)
	}
	if err != nil || setpoint == nil {
		return err
	}
	return s.controller.SetSetpoint(setpoint)
}

func (s *server) save(r request) (json.RawMessage, error) {
	if err := r.confirm("save"); err != nil {
		return nil, err
	}
	return s.controller.Save()
}
