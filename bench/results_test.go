package bench

import (
	"encoding/csv"
	"image/png"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// timed returns results for two backends from their times on each problem. A negative time is a wrong answer.
func timed(name string, times ...[2]figure) *Results {
	d := document{Settings: settings{TimeLimit: 15, Shift: 1}, Solvers: []solver{{Name: "a"}, {Name: "b"}}}
	for _, pair := range times {
		for i, seconds := range pair {
			r := record{Problem: name, Backend: d.Solvers[i].Name, Outcome: solved, Seconds: seconds, Objective: -1}
			if seconds < 0 {
				r.Outcome, r.Seconds = wrong, -seconds
			}
			d.Records = append(d.Records, r)
		}
	}
	return newResults(d)
}

func TestMeansAndProfile(t *testing.T) {
	r := timed("p", [2]figure{1, 3}, [2]figure{7, -0.001})
	a, b := r.doc.Summary[0], r.doc.Summary[1]
	// √(2·8) − 1 and √(4·16) − 1.
	if math.Abs(float64(a.Mean-3))+math.Abs(float64(b.Mean-7))+math.Abs(float64(b.Relative-7.0/3)) > 1e-12 ||
		b.Solved != 1 || b.Wrong != 1 {
		t.Errorf("got %+v and %+v", a, b)
	}
	if got := r.doc.ratios(); !reflect.DeepEqual(got, [][]float64{{1, 1}, {3}}) {
		t.Errorf("the ratios are %v", got)
	}
}

func TestEveryFormatTakesEveryRun(t *testing.T) {
	for _, r := range []*Results{timed("p"), timed("p", [2]figure{-1, -1}), timed("p", [2]figure{0, 1e5})} {
		for format, want := range map[string]string{
			"table": "solved", "markdown": "|---|", "csv": "problem,", "json": `"summary"`, "svg": "<svg",
		} {
			if text := render(t, r, format); !strings.Contains(text, want) || strings.Contains(text, "NaN") {
				t.Errorf("%s:\n%s", format, text)
			}
		}
		if _, err := png.Decode(strings.NewReader(render(t, r, "png"))); err != nil {
			t.Error(err)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "+a": "'+a", "-a": "'-a", "@a": "'@a", "\t=a": "' =a", "a,\"b\n=c": "a,\"b =c",
	} {
		rows, err := csv.NewReader(strings.NewReader(render(t, timed(name, [2]figure{1, 2}), "csv"))).ReadAll()
		if err != nil || rows[1][0] != want || rows[1][slices.Index(rows[0], "objective")] != "-1" {
			t.Errorf("%q gives %q, %v", name, rows, err)
		}
	}
	if text := render(t, timed("a|<b>", [2]figure{1, 2}), "markdown"); !strings.Contains(text, `| a\|\<b> |`) {
		t.Error(text)
	}
}

func TestShardsMergeIntoTheWhole(t *testing.T) {
	files := []string{"a.dat-s", product(1), "b.dat-s", product(2), "c.dat-s", contradiction, "d.dat-s", product(4)}
	save := func(text string) string { return filepath.Join(folder(t, "shard.json", text), "shard.json") }
	part := func(index, count int, backends string, repeats int) string {
		o := using(backends)
		o.Shard, o.Shards, o.Repeats = index, count, repeats
		return render(t, run(t, folder(t, files...), o), "json")
	}
	const both = "builtin liar"
	first := part(1, 3, both, 1)
	one, two, three := save(first), save(part(2, 3, both, 1)), save(part(3, 3, both, 1))
	var lists [2][]record
	for k, paths := range [][]string{{three, one, two}, {save(part(1, 1, both, 1))}} {
		r, err := Merge(paths...)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range r.doc.Records {
			lists[k] = append(lists[k], record{
				Problem: r.Problem, Backend: r.Backend, Outcome: r.Outcome, Iterations: r.Iterations,
				Reference: r.Reference,
			})
		}
	}
	if len(lists[0]) != 8 || !slices.Equal(lists[0], lists[1]) {
		t.Errorf("the shards give\n%+v\nand the whole run\n%+v", lists[0], lists[1])
	}

	refused := map[string][]string{
		"shard 2/3 is missing":  {one, three},
		"shard 3/3 is missing":  {one, two},
		"shard 1/3 is repeated": {one, two, three, one},
		"number of shards":      {one, save(part(5, 5, both, 1))},
		"their settings":        {one, save(part(2, 3, both, 2))},
		"their solvers":         {one, save(part(2, 3, "builtin", 1))},
		"not the whole JSON":    {save(first[:len(first)/2])},
		"is not in shard 2/3":   {save(strings.Replace(first, `"index": 1`, `"index": 2`, 1))},
		"2 of its 3 sources":    {save(strings.Replace(first, `"sources": 4`, `"sources": 7`, 1))},
		"its format":            {save("{}")},
	}
	files[1] = product(9)
	refused["their problems"] = []string{one, save(part(2, 3, both, 1))}
	for want, paths := range refused {
		_, err := Merge(paths...)
		wantError(t, err, want)
	}
}
