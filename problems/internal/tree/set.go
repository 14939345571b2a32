package tree

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// Array says how Set finds the entries of an array of tables.
type Array struct {
	// NameKeys lists the keys that name an entry; the first that it has counts.
	NameKeys []string
	// Open lets a name that no entry has add one, with that name under the first of NameKeys.
	Open bool
	// Slots is the number up to which an entry may be set with empty tables filling the gap
	// before it. Beyond that, only the number after the last entry adds one.
	Slots int
}

// label is the name of an entry that Set added because no entry had that name.
type label string

// Implied reports whether n holds a name that an override used as part of its key, not as a value.
func (n Node) Implied() bool {
	_, ok := n.value.(label)
	return ok
}

// Overridden reports whether an override set this very key.
func (n Node) Overridden() bool { return n.given && n.doc.lines[n.path] == overridden }

// Set applies an override of the form table.key=value, creating the tables on its way, or
// records a mistake. The value is TOML, or else a bare string. An entry of an array is chosen
// by its number from 1, or by name; arrays describes the arrays of tables by their paths.
func (d *Document) Set(override string, arrays map[string]Array) {
	keys, rest, ok := splitKey(override)
	text, assigns := strings.CutPrefix(rest, "=")
	text = strings.TrimSpace(text)
	if !ok || !assigns || text == "" {
		d.Root().Failf("the override %s must have the form table.key=value, as in mpc.horizon=30", Quote(override))
		return
	}
	s := setter{d, arrays, parseValue(text)}
	if _, err := s.set(d.root, "", keys); err != nil {
		d.Root().Failf("cannot apply the override %s: %v", Quote(override), err)
	}
}

func parseValue(text string) any {
	if root := FromTOML("value = " + text).root; len(root) == 1 {
		return root["value"]
	}
	if v, ok := parseDecimal(strings.Map(plaintext.ASCII, text)); ok {
		return v
	}
	return text
}

type setter struct {
	doc    *Document
	arrays map[string]Array
	value  any
}

// set returns what the place at path holds once the value is stored at keys below it.
// The place is vacant if held is nil.
func (s setter) set(held any, path string, keys []string) (any, error) {
	if len(keys) == 0 {
		maps.DeleteFunc(s.doc.lines, func(key string, _ int) bool { return strings.HasPrefix(key, path+".") })
		s.doc.lines[path] = overridden
		return s.value, nil
	}
	if held == nil {
		held, s.doc.lines[path] = map[string]any{}, overridden
		if _, isArray := s.arrays[strings.ToLower(path)]; isArray {
			held = []any{}
		}
	}
	switch held := held.(type) {
	case map[string]any:
		// Only the reader knows whether a and A are one key, so Respell decides that for a value.
		key := keys[0]
		if len(keys) > 1 && len(key) > 1 {
			key = Match(key, slices.Collect(maps.Keys(held)))
		}
		changed, err := s.set(held[key], join(path, key), keys[1:])
		if err == nil {
			held[key] = changed
		}
		return held, err
	case []any:
		entries, i, err := s.arrays[strings.ToLower(path)].find(held, keys[0])
		if err != nil {
			return nil, fmt.Errorf("%s %w", path, err)
		}
		path = join(path, strconv.Itoa(i+1))
		if i >= len(held) {
			s.doc.lines[path] = overridden
		}
		changed, err := s.set(entries[i], path, keys[1:])
		if err == nil {
			entries[i] = changed
		}
		return entries, err
	}
	return nil, fmt.Errorf("%s is %s, which has no parts; set it as a whole", path, describe(held))
}

// find returns the index of the entry with the given number or name, and the entries,
// which have grown if it is new.
func (a Array) find(entries []any, key string) ([]any, int, error) {
	if number, err := strconv.Atoi(key); err == nil {
		if last := max(len(entries)+1, a.Slots); number < 1 || number > last {
			return nil, 0, fmt.Errorf("has no entry %d; entries count from 1, and the next new one is %d",
				number, len(entries)+1)
		}
		for len(entries) < number {
			entries = append(entries, map[string]any{})
		}
		return entries, number - 1, nil
	}
	var names []string
	for _, entry := range entries {
		if name, named := a.name(entry); named {
			names = append(names, name)
		}
	}
	found := -1
	key = Match(key, names)
	for i, entry := range entries {
		if name, named := a.name(entry); !named || name != key {
			continue
		}
		if found >= 0 {
			return nil, 0, fmt.Errorf("has several entries named %s; choose one by its number, from 1", Quote(key))
		}
		found = i
	}
	switch {
	case found >= 0:
		return entries, found, nil
	case a.Open:
		return append(entries, map[string]any{a.NameKeys[0]: label(key)}), len(entries), nil
	case len(names) == 0:
		return nil, 0, errors.New("is an array; choose an entry by its number, from 1")
	}
	return nil, 0, fmt.Errorf("has no entry named %s; give its number from 1, or %s", Quote(key), Suggest(key, names))
}

func (a Array) name(entry any) (string, bool) {
	table, _ := entry.(map[string]any)
	for _, key := range a.NameKeys {
		switch name := table[Match(key, slices.Collect(maps.Keys(table)))].(type) {
		case string:
			return name, true
		case label:
			return string(name), true
		}
	}
	return "", false
}
