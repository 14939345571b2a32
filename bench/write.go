package bench

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

// Write renders the results as "table", "markdown", "csv" or "json", or draws their
// performance profile as "svg" or "png". Control problems have no profile, which is an errors.ErrUnsupported.
func (r *Results) Write(w io.Writer, format string) error {
	if r.designs != nil {
		return r.designs.write(w, format)
	}
	var text bytes.Buffer
	switch format {
	case "table":
		r.doc.writeTable(&text)
	case "markdown":
		r.doc.writeMarkdown(&text)
	case "csv":
		return csv.NewWriter(w).WriteAll(r.doc.csvRows())
	case "json":
		return writeJSON(w, r)
	case "svg", "png":
		return r.doc.drawProfile(w, format)
	default:
		return fmt.Errorf("there is no format %q; use table, markdown, csv, json, svg or png", format)
	}
	_, err := text.WriteTo(w)
	return err
}

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func (d *document) writeTable(w *bytes.Buffer) {
	rows := [][]string{
		{
			"problem", "backend", "outcome", "status", "error", "against", "primal", "dual", "gap", "iterations",
			"time", "slowest step",
		},
	}
	var notes []string
	for _, r := range d.Records {
		slowest := "-"
		if r.Steps > 0 {
			slowest = duration(r.Slowest)
		}
		rows = append(rows, []string{
			r.Problem, r.Backend, string(r.Outcome), cmp.Or(r.Status, "-"), r.Error.text("%.1e"), r.Reference,
			r.Primal.text("%.1e"), r.Dual.text("%.1e"), r.Gap.text("%.1e"), r.Iterations.text("%g"),
			duration(r.Seconds), slowest,
		})
		if r.Detail != "" {
			notes = append(notes, fmt.Sprintf("%s on %s: %s", r.Backend, r.Problem, r.Detail))
		}
	}
	writeColumns(w, d.summaryRows())
	writeColumns(w, rows)
	if len(notes) > 0 {
		notes = append(notes, "")
	}
	for _, s := range d.Skipped {
		notes = append(notes, fmt.Sprintf("Skipped %s: %s", s.Name, s.Reason))
	}
	fmt.Fprintln(w, joinCells(append(notes, d.conditions()...), "\n", printable))
}

// writeMarkdown writes the summary, and a table with a row for each problem and a column for each backend.
func (d *document) writeMarkdown(w io.Writer) {
	rows := [][]string{{"problem", "variables", "rows"}}
	for _, s := range d.Solvers {
		rows[0] = append(rows[0], s.Name)
	}
	for records := range d.problems {
		row := []string{records[0].Problem, strconv.Itoa(records[0].Variables), strconv.Itoa(records[0].Rows)}
		for _, r := range records {
			row = append(row, r.brief())
		}
		rows = append(rows, row)
	}
	writeMarkdownTable(w, d.summaryRows())
	writeMarkdownTable(w, rows)
	writeMarkdownList(w, d.conditions())
}

// writeColumns writes aligned rows and an empty line.
func writeColumns(w *bytes.Buffer, rows [][]string) {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, joinCells(row, "\t", printable))
	}
	_ = columns.Flush() // A buffer takes everything.
	fmt.Fprintln(w)
}

var markdownEscaper = strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "*", `\*`, "`", "\\`")

func escapeMarkdown(s string) string { return markdownEscaper.Replace(printable(s)) }

// writeMarkdownTable writes rows, of which the first is the header, and an empty line.
func writeMarkdownTable(w io.Writer, rows [][]string) {
	for k, row := range rows {
		fmt.Fprintf(w, "| %s |\n", joinCells(row, " | ", escapeMarkdown))
		if k == 0 {
			fmt.Fprintf(w, "|---|%s\n", strings.Repeat("--:|", len(row)-1))
		}
	}
	fmt.Fprintln(w)
}

func writeMarkdownList(w io.Writer, lines []string) {
	fmt.Fprintf(w, "- %s\n", joinCells(lines, "\n- ", escapeMarkdown))
}

func (d *document) summaryRows() [][]string {
	rows := [][]string{{"backend", "solved", "of them inaccurate", "wrong", "shifted geometric mean", "relative"}}
	for _, s := range d.Summary {
		rows = append(rows, []string{
			s.Backend, fmt.Sprintf("%d of %d", s.Solved, s.Problems), strconv.Itoa(s.Inaccurate), strconv.Itoa(s.Wrong),
			duration(s.Mean), s.Relative.text("%.2f"),
		})
	}
	return rows
}

// conditions returns a line each for the settings, the solvers and the machines.
func (d *document) conditions() []string {
	name, s := d.Suite, d.Settings
	if d.Shard.Count > 1 {
		name += ", shard " + d.Shard.String()
	}
	lines := []string{
		fmt.Sprintf("Suite %s on %s: repeats %d, threads %d, limits %g s and %g GiB, shift %s",
			name, d.Date, s.Repeats, s.Threads, s.TimeLimit, s.MemoryLimit, duration(figure(s.Shift))),
		fmt.Sprintf("Solvers: %s; iqcmpc %s", d.describeSolvers(), d.Version),
	}
	for _, m := range d.Machines {
		lines = append(lines, m.describe())
	}
	if slices.ContainsFunc(d.Records, func(r record) bool { return r.Steps > 0 }) {
		lines = append(lines, "Steps are solved cold. The controller starts from its last plan, "+
			"and needs no solver where no constraint binds")
	}
	return lines
}

func (m machine) describe() string {
	line := fmt.Sprintf("Machine: %s, %d logical cores, ", m.CPU, m.Cores)
	if m.Memory > 0 {
		line += fmt.Sprintf("%g GiB, ", m.Memory)
	}
	line += m.System + ", " + m.Go
	if m.BLASKernel != "" {
		line += ", OPENBLAS_CORETYPE=" + m.BLASKernel
	}
	return line
}

func (d *document) describeSolvers() string {
	parts := make([]string, len(d.Solvers))
	for i, s := range d.Solvers {
		parts[i] = s.Name + " (" + s.Version + ")"
		if s.Options != "" {
			parts[i] += " with " + s.Options
		}
	}
	return strings.Join(parts, ", ")
}

func describeRecords(records []record) string {
	parts := make([]string, len(records))
	for i, r := range records {
		parts[i] = r.Backend + " " + r.brief()
	}
	return strings.Join(parts, ", ")
}

// brief returns the time, or the kind of failure.
func (r *record) brief() string {
	switch {
	case r.Outcome != solved:
		return string(r.Outcome)
	case r.Status != "optimal":
		return fmt.Sprintf("%s (%s)", duration(r.Seconds), r.Status)
	}
	return duration(r.Seconds)
}

func (d *document) csvRows() [][]string {
	rows := [][]string{strings.Fields(
		`problem variables rows steps backend outcome status claimed objective objective_error reference
		primal dual gap iterations seconds slowest_seconds repeats detail`)}
	for _, r := range d.Records {
		rows = append(rows, []string{
			inert(r.Problem), strconv.Itoa(r.Variables), strconv.Itoa(r.Rows), strconv.Itoa(r.Steps),
			inert(r.Backend), inert(string(r.Outcome)), inert(r.Status), inert(r.Claimed), r.Objective.exact(),
			r.Error.exact(), inert(r.Reference),
			r.Primal.exact(), r.Dual.exact(), r.Gap.exact(), r.Iterations.exact(), r.Seconds.exact(), r.Slowest.exact(),
			strconv.Itoa(r.Repeats), inert(r.Detail),
		})
	}
	return rows
}

// inert puts an apostrophe before text that a spreadsheet would take for a formula.
func inert(text string) string {
	text = printable(text)
	if strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}

// printable replaces line breaks and other control characters by spaces.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func joinCells(cells []string, separator string, escape func(string) string) string {
	escaped := make([]string, len(cells))
	for i, cell := range cells {
		escaped[i] = escape(cell)
	}
	return strings.Join(escaped, separator)
}

func (f figure) text(format string) string {
	if !f.known() {
		return "-"
	}
	return fmt.Sprintf(format, float64(f))
}

// exact returns all digits of f, or nothing if it is unknown.
func (f figure) exact() string {
	if !f.known() {
		return ""
	}
	return strconv.FormatFloat(float64(f), 'g', -1, 64)
}

// duration shows seconds to three digits, in a unit that suits them.
func duration(seconds figure) string {
	switch {
	case seconds < 0.9995e-3:
		return (seconds * 1e6).text("%.3g µs")
	case seconds < 0.9995:
		return (seconds * 1e3).text("%.3g ms")
	case seconds < 100:
		return seconds.text("%.3g s")
	}
	return seconds.text("%.0f s")
}
