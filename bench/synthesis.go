package bench

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/robust"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// SynthesisOptions adjust a run of Synthesis. The zero value is ready to use.
type SynthesisOptions struct {
	// Overrides change each plant's problem, as in "solver.tolerance=1e-9".
	Overrides []string
	// Match keeps the plants whose names fit one of these patterns, in the syntax of path.Match.
	Match []string
	// TimeLimit, unless zero, bounds the synthesis for one plant, in seconds.
	TimeLimit float64
	// Progress hears a line for each plant.
	Progress func(line string)
}

// SynthesisResults is the outcome of Synthesis.
type SynthesisResults struct{ plants []plantRecord }

// The outcomes for a plant.
const (
	confirmed    = "confirmed"
	refuted      = "refuted"
	notCertified = "not certified"
	outOfTime    = "timeout"
)

type plantRecord struct {
	Name       string `json:"name"`
	States     int    `json:"states"`
	Inputs     int    `json:"inputs"`
	SampleTime figure `json:"sample_time"`
	Outcome    string `json:"outcome"`
	Order      figure `json:"controller_order"`
	// Value is the certified gain. Swept and Pole are the largest gain and pole magnitude of the sweep.
	Value   figure `json:"value"`
	Swept   figure `json:"swept_gain"`
	Pole    figure `json:"swept_pole"`
	Seconds figure `json:"seconds"`
	Detail  string `json:"detail,omitempty"`
}

// Synthesis designs a controller for the l2 gain of each plant in a folder of COMPleib JSON files,
// sampled and with a gain of 1 ± 0.1 on each input, and checks each certificate by a sweep over
// those gains. A plant without a certificate is a result, and no error.
func Synthesis(ctx context.Context, folder string, o SynthesisOptions) (*SynthesisResults, error) {
	if !(o.TimeLimit >= 0 && o.TimeLimit <= 1e6) {
		return nil, fmt.Errorf("the time limit is %g, but must be from 0 to 1e6 seconds", o.TimeLimit)
	}
	problems, err := readPlants(folder, o.Match, o.Overrides)
	if err != nil {
		return nil, err
	}
	var results SynthesisResults
	for k, p := range problems {
		r, err := synthesize(ctx, p, time.Duration(o.TimeLimit*float64(time.Second)))
		if err != nil {
			return nil, cmp.Or(ctx.Err(), fmt.Errorf("%s: %w", p.Name, err))
		}
		results.plants = append(results.plants, r)
		if o.Progress != nil {
			o.Progress(printable(fmt.Sprintf("%d of %d, %s: %s, gain %s, in %s",
				k+1, len(problems), r.Name, r.Outcome, r.Value.text("%.5g"), duration(r.Seconds))))
		}
	}
	return &results, nil
}

func synthesize(ctx context.Context, p *spec.Problem, limit time.Duration) (plantRecord, error) {
	n, none := p.Plant.Sizes(), figure(math.NaN())
	r := plantRecord{
		Name: p.Name, States: n.X, Inputs: n.U, SampleTime: figure(p.SampleTime), Order: none, Value: none,
		Swept: none, Pole: none,
	}
	limited, cancel := context.WithTimeout(ctx, cmp.Or(limit, math.MaxInt64))
	defer cancel()
	start := time.Now()
	k, err := robust.Synthesize(limited, p, robust.L2, robust.Options{})
	r.Seconds = figure(time.Since(start).Seconds())
	switch {
	case errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
		r.Outcome = outOfTime
		return r, nil
	case err != nil || !k.Certified:
		r.Outcome, r.Detail = notCertified, k.Reason
		return r, err
	}
	pole, norm, err := sweep(ctx, p.Discrete(), k.System)
	r.Outcome, r.Order, r.Value, r.Swept, r.Pole = confirmed, figure(k.System.Order()), figure(k.Value),
		figure(norm), figure(pole)
	if !(pole < 1 && norm <= k.Value) {
		r.Outcome = refuted
	}
	return r, err
}

// Refuted returns the number of certificates that the sweep contradicts.
func (r *SynthesisResults) Refuted() int { return r.count(refuted) }

func (r *SynthesisResults) count(outcome string) (n int) {
	for _, p := range r.plants {
		if p.Outcome == outcome {
			n++
		}
	}
	return n
}

// MarshalJSON writes the keys that docs/benchmarks.md lists.
func (r *SynthesisResults) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]any{
		"plants": r.plants, "confirmed": r.count(confirmed), "refuted": r.Refuted(), "machine": thisMachine(),
		"version": programVersion(),
	})
}

// Write renders the results as "table", "markdown", "csv" or "json".
func (r *SynthesisResults) Write(w io.Writer, format string) error {
	rows := [][]string{
		{
			"plant", "states", "inputs", "sample time", "outcome", "order", "certified gain", "swept gain", "gap",
			"1 − largest pole", "time",
		},
	}
	exact := [][]string{
		strings.Fields(
			"name states inputs sample_time outcome controller_order value swept_gain swept_pole seconds detail"),
	}
	notes := []string{fmt.Sprintf("Certified and confirmed: %d of %d", r.count(confirmed), len(r.plants))}
	for _, p := range r.plants {
		states, inputs := strconv.Itoa(p.States), strconv.Itoa(p.Inputs)
		rows = append(rows, []string{
			p.Name, states, inputs, p.SampleTime.text("%.6g"), p.Outcome, p.Order.text("%g"), p.Value.text("%.5g"),
			p.Swept.text("%.5g"),
			(100 * (p.Value/p.Swept - 1)).text("%.2f %%"), (1 - p.Pole).text("%.1e"), duration(p.Seconds),
		})
		exact = append(exact, []string{
			inert(p.Name), states, inputs, p.SampleTime.exact(), p.Outcome, p.Order.exact(),
			p.Value.exact(), p.Swept.exact(), p.Pole.exact(), p.Seconds.exact(), inert(p.Detail),
		})
		if p.Detail != "" {
			notes = append(notes, p.Name+": "+p.Detail)
		}
	}
	notes = append(notes, thisMachine().describe())
	var text bytes.Buffer
	switch format {
	case "table":
		writeColumns(&text, rows)
		fmt.Fprintln(&text, joinCells(notes, "\n", printable))
	case "markdown":
		writeMarkdownTable(&text, rows)
		writeMarkdownList(&text, notes)
	case "csv":
		return csv.NewWriter(w).WriteAll(exact)
	case "json":
		return writeJSON(w, r)
	default:
		return fmt.Errorf("there is no format %q; use table, markdown, csv or json", format)
	}
	_, err := text.WriteTo(w)
	return err
}
