package spec

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/textblock"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

type table = map[string]any

// encode returns the tables of p's file, sharing nothing with p. It leaves checking the values
// to decode, and fails only where they cannot be written down.
func (p *Problem) encode() (table, error) {
	if p == nil {
		return nil, &Error{Message: "the problem is nil; get one from Load or Parse"}
	}
	root := table{"name": p.Name, "plant": p.encodePlant(), "design": table{"estimator": p.Design.Estimator}}
	var blocks, constraints, outputs, channels []any
	for i, u := range p.Uncertainty {
		t, err := u.encode()
		if err != nil {
			return nil, &Error{Key: fmt.Sprintf("uncertainty.%d", i+1), Message: err.Error()}
		}
		put(t, "derived_from", u.encodeOrigin())
		blocks = append(blocks, t)
	}
	for _, c := range p.Constraints {
		constraints = append(constraints, c.encode())
	}
	for _, o := range p.Outputs {
		outputs = append(outputs, o.encode())
	}
	for _, c := range p.Channels {
		channels = append(channels, c.encode())
	}
	put(root, "units", encodeUnits(p.Units))
	put(root, "uncertainty", blocks)
	put(root, "operating_point", p.OperatingPoint.encode())
	put(root, "output", outputs)
	put(root, "channel", channels)
	put(root, "constraint", constraints)

	mpc, disturbance, initial := table{}, table{}, table{}
	put(mpc, "horizon", int64(p.MPC.Horizon))
	put(mpc, "Q", tree.FromMatrix(p.MPC.Q))
	put(mpc, "R", tree.FromMatrix(p.MPC.R))
	put(mpc, "change_weight", tree.FromMatrix(p.MPC.ChangeWeight))
	put(mpc, "offset_time", p.MPC.OffsetTime)
	if p.MPC.OffsetFree != nil {
		mpc["offset_free"] = *p.MPC.OffsetFree
	}
	put(root, "mpc", mpc)
	// Without [mpc], a peak of zero may be one that was never stated, and must stay so.
	if len(mpc) > 0 || p.Disturbance.Peak != 0 {
		disturbance["peak"] = p.Disturbance.Peak
	}
	put(disturbance, "peak", tree.FromSlice(p.EntryPeaks))
	put(disturbance, "names", tree.FromSlice(p.Disturbances))
	put(disturbance, "scale", p.Disturbance.Scale)
	put(root, "disturbance", disturbance)
	put(initial, "estimate", tree.FromSlice(p.Initial.Estimate))
	put(initial, "error", tree.FromSlice(p.Initial.Error))
	put(initial, "input", tree.FromSlice(p.Initial.Input))
	put(initial, "added_states", int64(p.Initial.Added))
	put(root, "initial", initial)

	put(root, "controller", encodeSystem(p.Controller))
	put(root, "estimator", encodeSystem(p.Estimator))
	root["simulation"] = p.Simulation.encode()
	solver, err := encodeSolver(p.Solver)
	root["solver"] = solver
	return root, err
}

// put stores a value unless it is zero or empty, which an omitted key stands for.
func put[T int64 | float64 | string | []any | table](t table, key string, value T) {
	v := reflect.ValueOf(value)
	if hasLength := v.Kind() == reflect.Slice || v.Kind() == reflect.Map; !v.IsZero() && (!hasLength || v.Len() > 0) {
		t[key] = value
	}
}

func putMatrices(t table, matrices map[string]matrix.Dense) {
	for key, m := range matrices {
		put(t, key, tree.FromMatrix(m))
	}
}

func (p *Problem) encodePlant() table {
	t := table{"time": "discrete"}
	if p.Continuous {
		t["time"] = "continuous"
	}
	put(t, "sample_time", p.SampleTime)
	put(t, "states", tree.FromSlice(p.States))
	put(t, "inputs", tree.FromSlice(p.Inputs))
	put(t, "outputs", tree.FromSlice(p.Measurements))
	if p.Held {
		t["held"] = true
	}
	var late []any
	for _, d := range p.DeadTimes {
		late = append(late, d.encode())
	}
	put(t, "dead_time", late)
	for _, part := range plantMatrices(&p.Plant) {
		put(t, part.key, tree.FromMatrix(*part.m))
	}
	return t
}

func (u Uncertainty) encode() (table, error) {
	if u.Type == textblock.Type {
		return encodeTextBlock(u.Multiplier)
	}
	defaults, err := iqc.New(u.Type)
	if err != nil {
		return nil, errors.New(unknownType(u.Type))
	}
	held := reflect.ValueOf(u.Multiplier)
	if reflect.TypeOf(u.Multiplier) != reflect.TypeOf(defaults) || held.Kind() == reflect.Pointer && held.IsNil() {
		return nil, fmt.Errorf("type %q needs a %T that is not nil, but has a %T; start from iqc.New(%[1]q)",
			u.Type, defaults, u.Multiplier)
	}
	t, err := tree.FromStruct(u.Multiplier, defaults)
	if err != nil {
		return nil, err
	}
	t["type"] = u.Type
	return t, nil
}

// encodeSystem returns a table that is empty only if s is nil.
func encodeSystem(s *lti.System) table {
	if s == nil {
		return table{}
	}
	t := table{"D": []any{}}
	putMatrices(t, map[string]matrix.Dense{"A": s.A, "B": s.B, "C": s.C, "D": s.D})
	return t
}

func (s Simulation) encode() table {
	t := table{"steps": int64(s.Steps)}
	put(t, "x0", tree.FromSlice(s.X0))
	put(t, "disturbance", tree.FromSlice(s.Disturbance))
	last := len(s.Delta)
	for last > 0 && s.Delta[last-1] == nil {
		last--
	}
	var deltas []any
	for _, delta := range s.Delta[:last] {
		deltas = append(deltas, encodeSystem(delta))
	}
	put(t, "delta", deltas)
	var setpoints []any
	for _, change := range s.Setpoints {
		setpoints = append(setpoints, table{"step": int64(change.Step), "value": tree.FromSlice(change.Value)})
	}
	put(t, "setpoint", setpoints)
	return t
}

func encodeSolver(c backends.Config) (table, error) {
	if len(c.Defaults.Native) > 0 {
		return nil, &Error{
			Key: "solver.native", Message: "native options belong to one solver; move them from Defaults to Options",
		}
	}
	t := encodeOptions(c.Defaults)
	put(t, "backends", tree.FromSlice(c.Backends))
	for name, options := range c.Options {
		t[name] = encodeOptions(options)
	}
	return t, nil
}

func encodeOptions(o driver.Options) table {
	t, native := table{}, table{}
	put(t, "tolerance", o.Tolerance)
	put(t, "max_iterations", int64(o.MaxIterations))
	put(t, "time_limit", o.TimeLimit.Seconds())
	put(t, "path", o.Path)
	put(t, "threads", int64(o.Threads))
	for key, value := range o.Native {
		switch v := value.(type) {
		case int:
			native[key] = int64(v)
		case bool, int64, float64, string:
			native[key] = v
		default:
			// decode refuses the stand-in, and no override can reach into the caller's value.
			native[key] = nil
		}
	}
	put(t, "native", native)
	return t
}
