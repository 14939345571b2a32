package tree

import (
	"maps"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
)

const awkward = `a = "x = \" [" # b = [
b = '''
[c]
d = 1 ''''
[ t . "u.v" ] # ]
m = [
  [1, 2], # ]
  { k = '\' },
]
x.y = 1
[[list]]
[[list]]
[[list.inner]]
k = 1
[list.sub]
`

func TestLines(t *testing.T) {
	want := map[string]int{
		"a": 1, "b": 2, "t": 5, `t."u.v"`: 5, `t."u.v".m`: 6, `t."u.v".x`: 10, `t."u.v".x.y`: 10,
		"list": 11, "list.1": 11, "list.2": 12, "list.2.inner": 13, "list.2.inner.1": 13, "list.2.inner.1.k": 14,
		"list.2.sub": 15,
	}
	if d := FromTOML(awkward); len(d.mistakes) > 0 || !maps.Equal(d.lines, want) {
		t.Errorf("got %v and %v, want %v", d.lines, d.mistakes, want)
	}
}

func FuzzLines(f *testing.F) {
	f.Add(awkward)
	for _, c := range legacyFiles {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for path, line := range FromTOML(text).lines {
			if line < 1 || line > strings.Count(text, "\n")+1 {
				t.Errorf("%s is at line %d, outside the text", path, line)
			}
		}
	})
}

func FuzzStraighten(f *testing.F) {
	f.Add("a = “x” # ’\nb = [−1, 'it’s']\nc = TRUE\nd = \"\"\"“=Inf”\"\"\"")
	f.Add("a = \"“x”\"\nb = '''−1'''\nc = ''")
	f.Fuzz(func(t *testing.T, text string) {
		got := straighten(text)
		if strings.Count(got, "\n") != strings.Count(text, "\n") {
			t.Errorf("the lines changed: %q", got)
		}
		_, mistake := scanLines(text)
		if mistake != nil || !utf8.ValidString(text) || strings.HasPrefix(text, "\ufeff") {
			return
		}
		if _, err := toml.Decode(text, new(map[string]any)); err == nil && got != text {
			t.Errorf("valid TOML became %q", got)
		}
	})
}
