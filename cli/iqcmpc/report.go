package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/iqcmpc/iqcmpc/backends"
)

// report is a command's outcome. It marshals to a JSON object with at least one key.
type report interface {
	// summarize writes the readable form, verdict first. Tabs separate the columns of a table,
	// and a line without tabs ends the table.
	summarize(w io.Writer)
}

// print writes the report and, under --json, the command's failure to standard output.
func (a *app) print(failure error) error {
	if a.report == nil && (failure == nil || !a.json) {
		return nil
	}
	var text bytes.Buffer
	var err error
	if a.json {
		var object []byte
		object, err = encode(a.report, failure)
		if err != nil {
			object, _ = encode(nil, err)
		}
		text.Write(object)
	} else {
		table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
		a.report.summarize(table)
		err = table.Flush()
	}
	_, writeError := text.WriteTo(a.stdout)
	return errors.Join(err, writeError)
}

// encode returns one line of JSON with the keys of the object, if any, and the failure as "error".
func encode(object any, failure error) ([]byte, error) {
	var parts []any
	if failure != nil {
		parts = append(parts, map[string]string{"error": failure.Error()})
	}
	if object != nil {
		parts = append(parts, object)
	}
	members := make([][]byte, len(parts))
	for i, part := range parts {
		var text bytes.Buffer
		encoder := json.NewEncoder(&text)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(part); err != nil {
			return nil, fmt.Errorf("the result cannot be written as JSON: %w", err)
		}
		members[i] = text.Bytes()[len("{") : text.Len()-len("}\n")]
	}
	return fmt.Appendf(nil, "{%s}\n", bytes.Join(members, []byte(","))), nil
}

// number is a figure that JSON shows as null if it is not finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if v := float64(n); !math.IsNaN(v) && !math.IsInf(v, 0) {
		return json.Marshal(v)
	}
	return []byte("null"), nil
}

// count returns a number with its noun, as in "1 step" and "2 steps".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// describeUsage lists the backends that were asked, with the share of problems that each answered
// and, in a chain, why it first passed one on.
func describeUsage(usage []backends.Usage) string {
	var parts []string
	for _, u := range usage {
		if asked := u.Answered + u.Passed; asked > 0 {
			part := fmt.Sprintf("%s answered %d of %d", u.Backend, u.Answered, asked)
			if reason, _, _ := strings.Cut(u.Reason, "\n"); reason != "" && len(usage) > 1 {
				part += " (" + reason + ")"
			}
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ", ")
}
