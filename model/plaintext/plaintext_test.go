package plaintext_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

func TestDecode(t *testing.T) {
	for name, c := range map[string]struct {
		data    string
		guessed bool
	}{
		"UTF-8":            {"µ=1\n2", false},
		"mark and CRLF":    {"\ufeffµ=1\r\n2", false},
		"CR and Ctrl-Z":    {"µ=1\r2\x1a", false},
		"Windows-1252":     {"\xb5=1\n2", true},
		"UTF-16LE":         {"\xb5\x00=\x001\x00\n\x002\x00", false},
		"UTF-16BE":         {"\x00\xb5\x00=\x001\x00\n\x002", false},
		"UTF-16LE, marked": {"\xff\xfe\xb5\x00=\x001\x00\n\x002\x00", false},
		"UTF-16BE, marked": {"\xfe\xff\x00\xb5\x00=\x001\x00\n\x002", false},
		"UTF-32LE": {
			"\xff\xfe\x00\x00\xb5\x00\x00\x00=\x00\x00\x001\x00\x00\x00\n\x00\x00\x002\x00\x00\x00", false,
		},
	} {
		if text, guessed := plaintext.Decode([]byte(c.data)); text != "µ=1\n2" || guessed != c.guessed {
			t.Errorf("%s: got %q, guessed %v", name, text, guessed)
		}
	}
}

func TestASCII(t *testing.T) {
	if got, want := strings.Map(plaintext.ASCII, "−1\u00a0–２\u200b “θ” A’"), `-1 -2 "θ" A'`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00"))
	f.Add([]byte("caf\xe9\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := plaintext.Decode(data); !utf8.ValidString(text) || strings.Contains(text, "\r") {
			t.Errorf("got %q", text)
		}
	})
}
