package tree

import (
	"strings"
	"testing"
)

// In Shift JIS, 表 is 95 5C, 予 is 97 5C, 示 is 8E A6 and 名 is 96 BC. In Big5, 功 is A5 5C.
var legacyFiles = []struct {
	text string
	line int
	want string
}{
	{"a = 1\nname = \"\x95\\\"\n", 2, "Shift JIS"},
	{"name = \"\x95\\\x8e\xa6\"\n", 1, "Shift JIS"},
	{"name = \"#1 \x97\\\"\n", 1, "Shift JIS"},
	{"name = \"\"\"\x95\\\"\"\"\na = 1\nb = 2\n", 1, "Shift JIS"},
	{"\x96\xbc = 1\n", 1, "Shift JIS"},
	{"name = \"\xa5\\\"\n", 1, "Big5"},
	{"# \x95\\\nA = \"data\\A.csv\" # \x95\\\n", 2, "with / between its folders"},
	{"a = 0,5\nname = \"\x95\\\"\n", 1, "decimal point"},
	{"name = \"表\\x\"\n", 1, "with / between its folders"},
}

func TestSyntaxErrorsNameTheEncodingThatCausesThem(t *testing.T) {
	for _, c := range legacyFiles {
		got := FromTOML(c.text).Mistakes()
		if len(got) != 1 || got[0].Line != c.line || !strings.Contains(got[0].Message, c.want) {
			t.Errorf("%q gives %v, want %q on line %d", c.text, got, c.want, c.line)
		}
	}
}
