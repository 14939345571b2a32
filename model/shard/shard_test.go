package shard

import (
	"slices"
	"strings"
	"testing"
)

func TestSizeCountsThePiecesHeld(t *testing.T) {
	for _, s := range []Shard{{1, 1}, {1, 3}, {2, 3}, {3, 3}} {
		held := 0
		for pieces := 1; pieces < 9; pieces++ {
			if s.Holds(pieces) {
				held++
			}
			if s.Size(pieces) != held {
				t.Errorf("shard %v holds %d of %d pieces, but its size is %d", s, held, pieces, s.Size(pieces))
			}
		}
	}
}

func TestCollectOrdersShardsAndRefusesGaps(t *testing.T) {
	// A path here is a shard and its content.
	collect := func(paths string) ([]string, error) {
		return Collect(strings.Fields(paths), func(path string) (string, Shard, error) {
			s, err := Parse(path[:3])
			return path, s, err
		}, func(first, other string) string { return strings.TrimPrefix(other[3:], first[3:]) })
	}
	got, err := collect("3/3 1/3 2/3")
	if err != nil || !slices.Equal(got, []string{"1/3", "2/3", "3/3"}) {
		t.Errorf("got %v and %v", got, err)
	}
	for paths, want := range map[string]string{
		"": "nothing to merge", "2/3 3/3": "1/3 is missing", "3/3 1/3": "2/3 is missing", "1/2": "2/2 is missing",
		"1/2 1/2": "repeated",
		"1/2 2/3": "shards (2 and 3)", "1/2 2/2seed": "differ in seed", "3/2": "I/N",
	} {
		_, err := collect(paths)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", paths, err, want)
		}
	}
}
