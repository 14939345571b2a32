// Package shard splits numbered pieces of work among machines, and collects their results.
//
// The package is public only so that all folders of the module can import it. It is not covered
// by the compatibility promise, and may change in any release.
package shard

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Shard is one of Count shares of the work. It takes every Count-th piece, starting at piece Index.
// Pieces are numbered from 1.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// New returns the given shard, or the whole work if both numbers are zero.
func New(index, count int) (Shard, error) {
	s := Shard{index, count}
	if s == (Shard{}) {
		return Shard{1, 1}, nil
	}
	if !s.Valid() {
		return s, fmt.Errorf("there is no shard %v; shards are numbered from 1 to their count", s)
	}
	return s, nil
}

// Parse reads the value of the flag --shard.
func Parse(text string) (s Shard, err error) {
	_, err = fmt.Sscanf(text+"\n", "%d/%d\n", &s.Index, &s.Count)
	if err != nil || !s.Valid() {
		return s, fmt.Errorf("--shard is %q, but must be I/N with I from 1 to N, as in 2/8", text)
	}
	return s, nil
}

// Valid reports whether the index is from 1 to the count.
func (s Shard) Valid() bool { return s.Index >= 1 && s.Index <= s.Count }

// Holds reports whether a piece belongs to the shard.
func (s Shard) Holds(piece int) bool { return (piece-s.Index)%s.Count == 0 }

// Size returns how many of the first pieces belong to the shard.
func (s Shard) Size(pieces int) int {
	if pieces < s.Index {
		return 0
	}
	return (pieces-s.Index)/s.Count + 1
}

// File returns the name of the file for the shard's results.
func (s Shard) File() string { return fmt.Sprintf("shard-%d-of-%d.json", s.Index, s.Count) }

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Collect reads the files of all shards, given in any order, and returns their contents in the order
// of the shards. It refuses a shard that is missing or repeated, and one for which difference names
// something that sets it apart from the first file. Read must return a valid shard or an error.
func Collect[T any](
	paths []string, read func(path string) (T, Shard, error), difference func(first, other T) string,
) ([]T, error) {
	if len(paths) == 0 {
		return nil, errors.New("there is nothing to merge; give the JSON file of every shard")
	}
	var first Shard
	contents, from := map[int]T{}, map[int]string{}
	for k, path := range paths {
		content, s, err := read(path)
		if err != nil {
			return nil, err
		}
		what := ""
		switch {
		case k == 0:
			first = s
		case s.Count != first.Count:
			what = fmt.Sprintf("the number of shards (%d and %d)", first.Count, s.Count)
		default:
			what = difference(contents[first.Index], content)
		}
		if what != "" {
			return nil, fmt.Errorf("%s and %s differ in %s; merge only the shards of one command", paths[0], path, what)
		}
		other, repeated := from[s.Index]
		if repeated {
			return nil, fmt.Errorf("shard %v is repeated, in %s and %s; give each once", s, other, path)
		}
		contents[s.Index], from[s.Index] = content, path
	}
	var ordered []T
	for _, index := range slices.Sorted(maps.Keys(contents)) {
		if index == len(ordered)+1 {
			ordered = append(ordered, contents[index])
		}
	}
	if len(ordered) < first.Count {
		missing := Shard{len(ordered) + 1, first.Count}
		return nil, fmt.Errorf("shard %v is missing, with %d of %d given; run it with --shard %[1]v",
			missing, len(contents), first.Count)
	}
	return ordered, nil
}
