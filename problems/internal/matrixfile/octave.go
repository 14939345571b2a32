package matrixfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

var (
	// octaveHead matches the two lines that begin a variable in Octave's text format.
	octaveHead = regexp.MustCompile(`(?m)^# name: (\S{1,255})[ \t]*\n# type: (?:global )?(.*\S)[ \t]*$`)
	// octaveType matches the types that tell Octave's headers from a CSV file's comments.
	octaveType = regexp.MustCompile(`^((sparse|float|complex|bool|diagonal|permutation|u?int\d+) )*(matrix|scalar)$` +
		`|^(bool|(double_)?range|(sq_|null_)?string|null_matrix|cell|(scalar )?struct|class|function handle)$`)
)

// octaveVariable is a variable in Octave's text format, or a field of a struct under a name such as sys.A.
type octaveVariable struct {
	name, kind string
	// body holds the rest of its headers and its values. It begins within the line of that number.
	body string
	line int
}

// container is a struct or another value whose members follow it as variables.
type container struct {
	// prefix begins the names of its members. It is empty if they cannot be named.
	prefix string
	left   int
}

// listOctave returns the variables of a file in Octave's text format, and none for any other text.
func listOctave(data []byte) ([]octaveVariable, error) {
	text, _ := plaintext.Decode(data)
	if !strings.Contains(text, "\n# type: ") {
		return nil, nil
	}
	heads := octaveHead.FindAllStringSubmatchIndex(text, maxVariables+1)
	if !slices.ContainsFunc(heads, func(h []int) bool { return octaveType.MatchString(text[h[4]:h[5]]) }) {
		return nil, nil
	}
	if len(heads) > maxVariables || strings.Count(text, "\n") > maxLines {
		return nil, fmt.Errorf("has more than %d variables or %d lines; save only the matrices that are needed",
			maxVariables, maxLines)
	}
	var all []octaveVariable
	var open []container
	line, counted := 1, 0
	for k, h := range heads {
		end := len(text)
		if k+1 < len(heads) {
			end = heads[k+1][0]
		}
		line, counted = line+strings.Count(text[counted:h[1]], "\n"), h[1]
		v := octaveVariable{name: text[h[2]:h[3]], kind: text[h[4]:h[5]], body: text[h[1]:end], line: line}
		for len(open) > 0 && open[len(open)-1].left == 0 {
			open = open[:len(open)-1]
		}
		named := v.name != "<cell-element>"
		if named && len(open) > 0 {
			parent := &open[len(open)-1]
			parent.left--
			v.name, named = parent.prefix+v.name, parent.prefix != ""
		}
		if named {
			all = append(all, v)
		}
		members, has := v.size("length")
		if has && !strings.HasSuffix(v.kind, "string") {
			open = append(open, container{left: members})
			if named && v.kind == "scalar struct" && len(open) <= maxNesting {
				open[len(open)-1].prefix = v.name + "."
			}
		}
	}
	return all, nil
}

// size returns the number in a header such as "# rows: 3".
func (v octaveVariable) size(key string) (int, bool) {
	_, rest, _ := strings.Cut(v.body, "\n# "+key+":")
	text, _, _ := strings.Cut(rest, "\n")
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 31)
	return int(n), err == nil
}

// isTable reports whether a text is CSV with comments: all its variables, if it has any, are written
// row by row, and the key does not choose among several.
func isTable(all []octaveVariable, key string) bool {
	for _, v := range all {
		_, byColumn := v.size("ndims")
		if byColumn || !octaveFull.MatchString(v.kind) || len(all) > 1 && v.name == key {
			return false
		}
	}
	return true
}

// readOctave reads the named variable, or without a name the only one, or else the one named key.
func readOctave(all []octaveVariable, name, key string) (matrix.Dense, error) {
	switch {
	case name != "":
	case len(all) == 1:
		name = all[0].name
	default:
		name = key
	}
	var names []string
	for _, v := range slices.Backward(all) {
		if v.name == name {
			m, err := v.matrix()
			if err != nil {
				return matrix.Dense{}, fmt.Errorf("line %d: variable %q %w", v.line-1, name, err)
			}
			return m, nil
		}
		names = append(names, v.name)
	}
	return matrix.Dense{}, fmt.Errorf(`has no variable %q, only %s; choose one, as in %s`,
		name, listed(names), `{file = "file.txt", variable = "name"}`)
}
