package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
)

const checkout = "../.."

func manual(t *testing.T) []string {
	t.Helper()
	pages, err := filepath.Glob(checkout + "/docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	return append(pages, checkout+"/README.md")
}

// Each page's shell blocks run in order, in a folder that has the checkout's examples and docs.
func TestTheManualsCommandsRun(t *testing.T) {
	bash, err := exec.LookPath("bash")
	testenv.Require(t, err)
	bin := t.TempDir()
	if output, err := exec.Command("go", "build", "-o", bin, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, page := range manual(t) {
		script := ""
		for _, block := range regexp.MustCompile("(?ms)^```sh\n(.*?)^```").FindAllStringSubmatch(read(t, page), -1) {
			script += block[1]
		}
		// The binary is built already.
		script = strings.ReplaceAll(script, "go run ./cli/iqcmpc", "iqcmpc")
		if script == "" {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			if name := filepath.Base(page); name != "README.md" && name != "tutorial.md" {
				testenv.SkipUnlessLong(t)
			}
			t.Parallel()
			for _, tool := range []string{"python3", "parallel"} {
				if strings.Contains(script, tool+" ") {
					_, err := exec.LookPath(tool)
					testenv.Require(t, err)
				}
			}
			cmd := exec.CommandContext(t.Context(), bash, "-e", "-o", "pipefail", "-c", script)
			cmd.Dir, cmd.Env = t.TempDir(),
				append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
			for _, folder := range []string{"docs", "problems/examples"} {
				err := os.CopyFS(filepath.Join(cmd.Dir, folder), os.DirFS(filepath.Join(checkout, folder)))
				if err != nil {
					t.Fatal(err)
				}
			}
			if output, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s\n%s", err, script, output)
			}
		})
	}
}

func TestTheReadmeShowsTheFileThatItRuns(t *testing.T) {
	if !strings.Contains(read(t, checkout+"/README.md"), "```toml\n"+read(t, checkout+"/docs/cart.toml")+"```") {
		t.Error("the README's problem differs from docs/cart.toml")
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	code := regexp.MustCompile("(?ms)^```.*?^```|`[^`\n]*`")
	for _, page := range manual(t) {
		for _, link := range regexp.MustCompile(`\]\(([^)#:\s]*)(?:#([^)]*))?\)`).
			FindAllStringSubmatch(code.ReplaceAllString(read(t, page), "x"), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(target); err != nil || link[2] != "" && !anchors(read(t, target))[link[2]] {
				t.Errorf("%s: nothing at %s", page, link[0])
			}
		}
	}
}

func anchors(page string) map[string]bool {
	found := map[string]bool{}
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(page, -1) {
		plain := regexp.MustCompile(`[^\pL\pN _-]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		found[strings.ReplaceAll(plain, " ", "-")] = true
	}
	return found
}
