package bench

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// designResults is the outcome of a folder of control problems.
type designResults struct {
	records  []designRecord
	settings settings
}

func (r *designResults) count(outcome string) (n int) {
	for _, record := range r.records {
		if record.Outcome == outcome {
			n++
		}
	}
	return n
}

// MarshalJSON writes the keys that docs/benchmarks.md lists.
func (r *designResults) MarshalJSON() ([]byte, error) {
	s := r.settings
	return json.Marshal(map[string]any{
		"designs": r.records, "confirmed": r.count(confirmed), "refuted": r.count(refuted),
		"settings": map[string]any{"threads": s.Threads, "time_limit": s.TimeLimit, "memory_limit": s.MemoryLimit},
		"machine":  thisMachine(), "version": programVersion(),
	})
}

func (r *designResults) write(w io.Writer, format string) error {
	var text bytes.Buffer
	switch format {
	case "table":
		writeColumns(&text, r.rows())
		fmt.Fprintln(&text, joinCells(r.notes(), "\n", printable))
	case "markdown":
		writeMarkdownTable(&text, r.rows())
		writeMarkdownList(&text, r.notes())
	case "csv":
		return csv.NewWriter(w).WriteAll(r.csvRows())
	case "json":
		return writeJSON(w, r)
	case "svg", "png":
		return fmt.Errorf("%w: designs have no performance profile", errors.ErrUnsupported)
	default:
		return fmt.Errorf("there is no format %q; use table, markdown, csv or json", format)
	}
	_, err := text.WriteTo(w)
	return err
}

func (r *designResults) rows() [][]string {
	rows := [][]string{{"problem", "states", "outcome", "time", "memory", "widest tube at rest", "runs", "fallbacks"}}
	for _, d := range r.records {
		rows = append(rows, []string{
			d.Name, strconv.Itoa(d.States), d.Outcome, duration(d.Seconds), d.Memory.text("%.0f MiB"),
			(100 * d.Share).text("%.1f %%"), strconv.Itoa(d.Runs), strconv.Itoa(d.Fallbacks),
		})
	}
	return rows
}

func (r *designResults) csvRows() [][]string {
	rows := [][]string{strings.Fields("name states outcome seconds memory_mib rest_share runs fallbacks detail")}
	for _, d := range r.records {
		rows = append(rows, []string{
			inert(d.Name), strconv.Itoa(d.States), d.Outcome, d.Seconds.exact(), d.Memory.exact(),
			d.Share.exact(), strconv.Itoa(d.Runs), strconv.Itoa(d.Fallbacks), inert(d.Detail),
		})
	}
	return rows
}

func (r *designResults) notes() []string {
	notes := []string{fmt.Sprintf("Certified and confirmed: %d of %d", r.count(confirmed), len(r.records))}
	for _, d := range r.records {
		if d.Detail != "" {
			notes = append(notes, d.Name+": "+d.Detail)
		}
	}
	s := r.settings
	limits := fmt.Sprintf("Threads %d, limits %g s and %g GiB", s.Threads, s.TimeLimit, s.MemoryLimit)
	return append(notes, limits+"; iqcmpc "+programVersion(), thisMachine().describe())
}
