// Package plaintext reads text as editors, spreadsheets and word processors leave it.
//
// The package is public only so that all folders of the module can import it. It is not covered
// by the compatibility promise, and may change in any release.
package plaintext

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sampleBytes is how much of a file without a byte-order mark is searched for signs of UTF-16.
const sampleBytes = 4096

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns a file's content as valid UTF-8, with \n ending its lines, and without a
// byte-order mark or an end-of-file mark. It recognises UTF-8, UTF-16, and UTF-32 with a mark.
//
// Anything else is in a legacy code page, which the file does not name. It is read as
// Windows-1252 and guessed is set: ASCII is then right, as are the dashes, quotation marks and
// no-break space that the Windows code pages share, but other characters may be wrong.
func Decode(data []byte) (text string, guessed bool) {
	from := wideEncoding(data)
	if from == nil {
		data = bytes.TrimPrefix(data, []byte("\ufeff"))
		guessed = !utf8.Valid(data)
		if guessed {
			from = charmap.Windows1252
		}
	}
	if from != nil {
		// These decoders replace what they cannot read, and never fail.
		data, _ = from.NewDecoder().Bytes(data)
	}
	return lineEnds.Replace(strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a")), guessed
}

// wideEncoding returns the form of UTF-16 or UTF-32 that data is in, or nil.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// In UTF-16, every ASCII character has a zero byte on the same side.
	var zeros [2]int
	sample := data[:min(len(data), sampleBytes)]
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostlyAt := func(side int) bool { return zeros[side] > len(sample)/16+2*zeros[1-side] }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), mostlyAt(1):
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	case mostlyAt(0):
		return utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	}
	return nil
}

// ASCII returns the plain form of a typographic minus sign, dash, space or quotation mark, or of
// a full-width character, and −1 for an invisible one. It leaves the rest, and suits strings.Map.
func ASCII(r rune) rune {
	switch {
	case r < utf8.RuneSelf:
		return r
	case r == '−' || '\u2010' <= r && r <= '\u2015' || r == '\ufe63':
		return '-'
	case unicode.Is(unicode.Zs, r):
		return ' '
	case strings.ContainsRune("“”„‟«»", r):
		return '"'
	case strings.ContainsRune("‘’‚‛′", r):
		return '\''
	case '！' <= r && r <= '～':
		return r - '！' + '!'
	case strings.ContainsRune("\u200b\u200e\u200f\u2060\ufeff", r):
		return -1
	}
	return r
}
