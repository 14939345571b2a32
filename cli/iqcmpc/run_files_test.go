package main

import (
	"context"
	"encoding/csv"
	"html"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func wantFolder(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("%s holds %q, want %q; error %v", dir, got, want, err)
	}
}

func TestPageStatesTheVerdict(t *testing.T) {
	enterDesigned(t)
	for _, c := range []struct {
		line string
		code int
		want []string
	}{
		{
			"run lag.toml", exitDone, []string{
				"<h1>Certified: lag", "kept every limit for 12 steps", "at most 0.2 on", "≤ 0.1 at",
				"level = 1.5 ± 0.01",
			},
		},
		{
			"simulate lag.json --set simulation.disturbance=[20]",
			exitNegative, []string{"but not for this run", "above the peak", "violated a limit"},
		},
		{
			"simulate lag.json --set simulation.delta.1.D=1e30",
			exitNegative, []string{"stopped early", "diverged", "outside uncertainty.1"},
		},
		{"simulate lag.json --set uncertainty.1.bound=2", exitNegative, []string{"<h1>Not certified", "checks fail"}},
		{
			"run lag.toml --set disturbance.peak=100",
			exitNegative, []string{"<h1>Not certified: lag", "too large", "≤ 100 at"},
		},
		{"run lag.toml --backend absent", exitSolver, []string{"<h1>Not certified: lag", "absent"}},
	} {
		invoke(t, c.code, c.line+" -o out")
		page := read(t, "out/report.html")
		for _, want := range c.want {
			if !strings.Contains(page, want) || strings.Contains(page, "NaN") || strings.Contains(page, "ZgotmplZ") {
				t.Errorf("%s: the page lacks %q, or has a broken value", c.line, want)
			}
		}
	}
}

func TestRefusalSetsOlderResultsAside(t *testing.T) {
	enter(t)
	invoke(t, exitDone, "run lag.toml -o out")
	design := read(t, "out/design.json")
	invoke(t, exitBadInput, "run lag.toml -o out --backend nonesuch")
	wantFolder(t, "out", "design.json", "report.html", "trajectory.csv")
	invoke(t, exitNegative, "run lag.toml -o out --set disturbance.peak=100")
	wantFolder(t, "out", "design.json.old", "report.html", "trajectory.csv.old")
	if read(t, "out/design.json.old") != design {
		t.Error("the older design is lost")
	}
}

func TestSimulateWritesOnlyWhatIsAskedFor(t *testing.T) {
	enterDesigned(t)
	invoke(t, exitDone, "simulate lag.json")
	invoke(t, exitDone, "simulate lag.json -o alone.CSV")
	o := invokeJSON(t, exitDone, "simulate lag.json -o both")
	wantFolder(t, ".", "alone.CSV", "both", "lag.json", "lag.toml")
	wantFolder(t, "both", "report.html", "trajectory.csv")
	if !strings.HasPrefix(read(t, "alone.CSV"), "step,") ||
		at[string](t, o, "report") != filepath.Join("both", "report.html") {
		t.Errorf("report %v", o)
	}
}

func TestNamesStayTextInTheTrajectory(t *testing.T) {
	p := &spec.Problem{
		States:      []string{"=1+1", "'=1+1", "+a", "-a", "@a", "\ta", "a\",\n=b"},
		Constraints: []spec.Constraint{{Name: " =c"}},
	}
	var text strings.Builder
	if err := csv.NewWriter(&text).WriteAll([][]string{trajectoryHeader(p)}); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	want := []string{"'=1+1", "'=1+1_", "'+a", "'-a", "'@a", "'\ta", "a\",\n=b", "' =c_value"}
	if err != nil || len(rows) != 1 || !slices.Equal(rows[0][2:10], want) {
		t.Errorf("rows %q, error %v", rows, err)
	}
}

// probe follows a frame that holds the page, and prints what the browser made of it.
const probe = `<pre></pre><script>onload = () => {
	const page = document.querySelector("iframe").contentDocument, root = page.documentElement;
	page.querySelectorAll("details").forEach(d => d.open = true);
	const all = [...page.body.querySelectorAll("*")], box = e => e.getBoundingClientRect();
	document.querySelector("pre").textContent = JSON.stringify({
		first: page.body.innerText.split("\n")[0],
		above: all.filter(e => box(e).height > 0 && box(e).top < box(page.querySelector("#verdict")).top).length,
		width: root.scrollWidth,
		outside: all.filter(e => box(e).left < 0 || box(e).right > 360).map(e => e.outerHTML.slice(0, 80)),
		foreign: page.querySelectorAll("script, img, [src], [href]").length,
		charts: [...page.querySelectorAll("figcaption b")].map(e => e.textContent),
	});
}</script>`

func TestPageInABrowser(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	testenv.Require(t, err)
	enter(t)
	const name, state = `<script>alert(1)</script>`, `"><img src=x>`
	long := strings.Repeat("W", 60)
	names := strings.NewReplacer(`"lag"`, "'"+name+"'", `"level"`, "'"+state+"'", `"flow"`, "'"+long+"'")
	write(t, "odd.toml", names.Replace(lag)+"\n[units]\n'"+state+"' = '<b>m'\n")
	invoke(t, exitDone, "run odd.toml -o out")
	write(t, "frame.html", `<meta charset="utf-8"><iframe width="360" height="640" srcdoc="`+
		html.EscapeString(read(t, "out/report.html"))+`"></iframe>`+probe)
	frame, err := filepath.Abs("frame.html")
	if err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update",
		"--disable-sync", "--hide-scrollbars", "--user-data-dir=" + t.TempDir(), "--dump-dom",
		(&url.URL{Scheme: "file", Path: filepath.ToSlash(frame)}).String(),
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, browser, args...).Output()
	found := regexp.MustCompile(`<pre>(.*)</pre>`).FindSubmatch(dom)
	if err != nil || found == nil {
		t.Fatalf("error %v with %s", err, dom)
	}
	o := decode(t, html.UnescapeString(string(found[1])))
	if at[string](t, o, "first") != "Certified: "+name || at[float64](t, o, "above") != 0 {
		t.Errorf("the verdict is not first: %v", o)
	}
	if at[float64](t, o, "width") > 360 || len(at[[]any](t, o, "outside")) > 0 {
		t.Errorf("the page overflows: %v", o)
	}
	if at[float64](t, o, "foreign") != 0 || at[string](t, o, "charts", 0) != state+" (<b>m)" ||
		at[string](t, o, "charts", 1) != long {
		t.Errorf("a name did not stay text: %v", o)
	}
}
