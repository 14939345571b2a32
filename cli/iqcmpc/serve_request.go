package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// request is the object on one line. Unlike a struct, a map matches keys exactly.
type request map[string]json.RawMessage

const requestUsage = `send one object per line, as in {"y": [0.5, 0]}`

func parseRequest(line []byte) (request, error) {
	if len(line) > maxLineBytes {
		return nil, fmt.Errorf("the line is longer than %d MiB; %s", maxLineBytes>>20, requestUsage)
	}
	var r request
	err := json.Unmarshal(line, &r)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("the line is not JSON: %w; %s", syntax, requestUsage)
	}
	if err != nil {
		return nil, fmt.Errorf("the line is not a JSON object; %s", requestUsage)
	}
	return r, nil
}

// requestKeys holds the keys that say what a request does, each with the others that it reads.
var requestKeys = map[string][]string{
	"y":       {"setpoint", "deadline_ms"},
	"reset":   {"estimate", "input", "setpoint"},
	"save":    nil,
	"restore": nil,
}

// kind returns the key that says what the request does, or "" unless it has exactly one.
func (r request) kind() string {
	kinds := slices.DeleteFunc(slices.Collect(maps.Keys(requestKeys)), func(key string) bool { return r[key] == nil })
	if len(kinds) != 1 {
		return ""
	}
	return kinds[0]
}

// ignored describes the keys that the request's kind does not read.
func (r request) ignored() (notes []string) {
	const mostNotes = 5
	var known []string
	for kind, others := range requestKeys {
		known = append(append(known, kind), others...)
	}
	kind := r.kind()
	for _, key := range slices.Sorted(maps.Keys(r)) {
		isKnown := slices.Contains(known, key)
		switch {
		case key == kind, slices.Contains(requestKeys[kind], key), isKnown && kind == "":
		case len(notes) == mostNotes:
			return append(notes, "more keys are ignored")
		case isKnown:
			notes = append(notes, fmt.Sprintf("the key %q is ignored beside %q", key, kind))
		default:
			notes = append(notes, fmt.Sprintf("the unknown key %.40q is ignored%s", key, suggestKey(key, kind, known)))
		}
	}
	return notes
}

// suggestKey returns the known key that was probably meant, or else those that the request's kind reads.
func suggestKey(key, kind string, known []string) string {
	near := plaintext.Nearest(key, known)
	switch {
	case len(near) > 0:
		return fmt.Sprintf(" (did you mean %q?)", slices.Min(near))
	case len(requestKeys[kind]) > 0:
		return fmt.Sprintf(` (%q goes with "%s")`, kind, strings.Join(requestKeys[kind], `", "`))
	}
	return ""
}

func (r request) confirm(key string) error {
	if string(r[key]) != "true" {
		return fmt.Errorf(`%s must be true, as in {"%[1]s": true}`, key)
	}
	return nil
}

// maxEntry is the largest magnitude that a controller accepts.
const maxEntry = 1e100

// vector returns the array at a key, with a number for each of n things, or nil if the key is missing or null.
// It refuses all that the controller would, so that a request is refused before any of it is done.
func (r request) vector(key string, n int, thing string) ([]float64, error) {
	if r[key] == nil || string(r[key]) == "null" {
		return nil, nil
	}
	var entries []*float64
	if json.Unmarshal(r[key], &entries) != nil {
		return nil, notAVector(key)
	}
	if len(entries) != n {
		return nil, fmt.Errorf("%s has %s, but the design has %s", key, count(len(entries), "number"), count(n, thing))
	}
	values := make([]float64, n)
	for i, v := range entries {
		if v == nil {
			return nil, fmt.Errorf("entry %d of %s is null, not a number", i+1, key)
		}
		if math.Abs(*v) > maxEntry {
			return nil, fmt.Errorf("entry %d of %s is %g, but must be within ±%g", i+1, key, *v, maxEntry)
		}
		values[i] = *v
	}
	return values, nil
}

func notAVector(key string) error {
	return fmt.Errorf("%s must be an array of finite numbers, as in %[1]q: [0.5, 0]", key)
}

// deadline returns the time by which the request wants its answer, or zero if it names none.
func (r request) deadline() (time.Time, error) {
	const longest = 1e9
	if r["deadline_ms"] == nil {
		return time.Time{}, nil
	}
	var milliseconds *float64
	err := json.Unmarshal(r["deadline_ms"], &milliseconds)
	if err != nil || milliseconds == nil || *milliseconds < 0 || *milliseconds > longest {
		return time.Time{}, fmt.Errorf("deadline_ms must be a number from 0 to %g", longest)
	}
	return time.Now().Add(time.Duration(*milliseconds * float64(time.Millisecond))), nil
}
