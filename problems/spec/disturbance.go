package spec

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

func (r *reader) readDisturbance(t tree.Node, controlled bool) {
	if !t.Table("peak", "scale", "names", "inputs", "states", "sensors") && t.Given() {
		return
	}
	if t.Key("names").Given() && r.d.known {
		r.Disturbances = readSignalNames(t.Key("names"), "d", r.d)
	}
	if r.named {
		r.readNamedDisturbances(t)
	}
	peak := t.Key("peak")
	if controlled && r.d.n > 0 {
		peak.Require("the plant has a disturbance, so give a list with a bound on each entry, " +
			"or one bound on its Euclidean norm, which may be 0")
	}
	r.Disturbance.Scale, _ = t.Key("scale").Positive()
	if peak.IsList() {
		r.readEntryPeaks(peak)
		return
	}
	r.Disturbance.Peak, _ = peak.Float()
	if r.Disturbance.Peak < 0 {
		peak.Failf("is %g, but bounds a norm and cannot be negative", r.Disturbance.Peak)
	}
}

func (r *reader) readEntryPeaks(n tree.Node) {
	r.EntryPeaks = readVector(n, r.d)
	for i, peak := range r.EntryPeaks {
		if peak < 0 {
			n.Failf("entry %d is %g, but bounds a magnitude and cannot be negative", i+1, peak)
		}
	}
	r.Disturbance.Peak = floats.Norm(r.EntryPeaks, 2)
	if math.IsInf(r.Disturbance.Peak, 0) {
		n.Failf("is too large: its length overflows")
	}
}

// namedDisturbance is added to one entry of a signal: 'u', 'y', or for 'x' its derivative or next value.
type namedDisturbance struct {
	name   string
	signal byte
	entry  int
	peak   float64
}

func (r *reader) readNamedDisturbances(t tree.Node) {
	for _, kind := range []struct {
		key, noun string
		signal    byte
		names     []string
	}{
		{"inputs", "input", 'u', r.Inputs}, {"states", "state", 'x', r.States},
		{"sensors", "sensor", 'y', r.MeasurementNames()},
	} {
		peaks := t.Key(kind.key)
		if _, ok := peaks.Keys(); !ok {
			continue
		}
		for _, name := range peaks.Respell(kind.names...) {
			remedy := tree.Suggest(name, kind.names)
			if kind.signal == 'y' && r.Measurements == nil {
				remedy += ", or name the sensors in plant.outputs"
			} else if len(kind.names) == 0 {
				remedy = "the plant has none by name, so disturb an input or a sensor"
			}
			peaks.Key(name).Failf("no %s has this name; %s", kind.noun, remedy)
		}
		for entry, name := range kind.names {
			peak, ok := peaks.Key(name).Float()
			if peak < 0 || peak > maxPeak {
				peaks.Key(name).Failf("is %g, but bounds a magnitude and must be from 0 to %g", peak, maxPeak)
			}
			if ok {
				r.written.disturbances = append(r.written.disturbances,
					namedDisturbance{kind.noun + " " + name, kind.signal, entry, peak})
			}
		}
	}
}

const maxPeak = 1e100
