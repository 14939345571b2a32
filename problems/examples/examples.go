// Package examples holds the problem files that ship with iqcmpc.
package examples

import (
	"embed"
	"fmt"
	"strings"
)

const extension = ".toml"

//go:embed *.toml
var files embed.FS

// Names lists the examples in order.
func Names() []string {
	entries, _ := files.ReadDir(".") // The root of an embedded file system always exists.
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), extension)
	}
	return names
}

// File returns a copy of the named example's problem file, ready for spec.Parse.
func File(name string) ([]byte, error) {
	data, err := files.ReadFile(name + extension)
	if err != nil {
		return nil, fmt.Errorf("there is no example %q; use one of %s", name, strings.Join(Names(), ", "))
	}
	return data, nil
}
