package spec

import (
	"math"
	"slices"
	"strconv"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

func (r *reader) readChannels(list tree.Node) {
	z := r.z
	if z.known && z.n == 0 && len(r.Constraints) > 0 {
		z = lengthOf(len(r.Constraints), "the plant has no Cz, so that z holds its %s",
			count(len(r.Constraints), "constraint"))
	}
	entries, _ := list.List(maxChannels)
	for i, t := range entries {
		if !t.Attempt(func() { t.Table("name", "gain", "d", "z", "weight", "max") }) {
			continue
		}
		c := Channel{
			Name: "channel" + strconv.Itoa(i+1), D: readEntries(t.Key("d"), r.d), Z: readEntries(t.Key("z"), z),
		}
		if name, ok := t.Key("name").Name(); ok {
			c.Name = name
		}
		if slices.ContainsFunc(r.Channels, func(other Channel) bool { return other.Name == c.Name }) {
			t.Failf("an earlier channel is also named %s; give this one a name of its own", tree.Quote(c.Name))
		}
		gains := []string{"l2", "e2p", "p2p"}
		gain, ok := t.Key("gain").Require(`write gain = "l2", "e2p" or "p2p"`).Keyword(gains...)
		c.Gain = gain
		if ok && !slices.Contains(gains, gain) {
			t.Key("gain").Failf("cannot be %s; use l2, e2p or p2p", tree.Quote(c.Gain))
		}
		c.Weight, _ = t.Key("weight").Positive()
		c.Max, _ = t.Key("max").Positive()
		weighted, bounded := t.Key("weight").Given(), t.Key("max").Given()
		switch {
		case weighted && bounded:
			t.Failf("has both weight and max; keep weight to minimise the gain or max to bound it, " +
				"or write two channels")
		case !weighted && !bounded:
			c.Weight = 1
		}
		r.Channels = append(r.Channels, c)
	}
}

// readEntries reads distinct entries of a signal, numbered from 1, and returns them numbered from 0.
func readEntries(n tree.Node, signal length) []int {
	numbers, ok := n.Vector()
	if ok && len(numbers) == 0 {
		n.Failf("is empty; list entries by their numbers from 1, or omit the key to take all")
	}
	var entries []int
	for _, v := range numbers {
		switch {
		case v != math.Trunc(v) || v < 1 || v > maxConstraints:
			n.Failf("has %g, but must list entries by their numbers from 1", v)
		case signal.known && int(v) > signal.n:
			n.Failf("has %g, but the signal has length %d, since %s", v, signal.n, signal.reason)
		case slices.Contains(entries, int(v)-1):
			n.Failf("has %g twice; list each entry once", v)
		default:
			entries = append(entries, int(v)-1)
			continue
		}
		return nil
	}
	return entries
}

func (c Channel) encode() table {
	t := table{"gain": c.Gain}
	put(t, "name", c.Name)
	for key, entries := range map[string][]int{"d": c.D, "z": c.Z} {
		var numbers []any
		for _, i := range entries {
			numbers = append(numbers, int64(i)+1)
		}
		put(t, key, numbers)
	}
	put(t, "weight", c.Weight)
	put(t, "max", c.Max)
	return t
}
