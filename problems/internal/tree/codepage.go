package tree

import (
	"strings"
	"unicode"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

const unknownEncoding = "this line has characters that cannot be read, since the file's encoding is " +
	"a legacy code page such as Shift JIS, GBK, Big5 or Windows-1252; save it as UTF-8"

// blameCodePage returns the mistake to report for a syntax error in a text whose code page is unknown.
//
// In Shift JIS, GBK and Big5, a character's second byte may be that of a backslash, which can make a string run on
// to a later line. So the encoding is blamed for such a pair up to the error's line, and for any unknown character
// on that line. Comments do not count.
func blameCodePage(text string, syntax Mistake) Mistake {
	line, stringEnd, comment, afterWide := 1, 0, false, false
	for i, r := range text {
		unknown := plaintext.ASCII(r) > unicode.MaxASCII
		switch {
		case line > syntax.Line:
			return syntax
		case r == '\n':
			line, comment = line+1, false
		case comment:
		case r == '\\' && afterWide, unknown && line == syntax.Line:
			return Mistake{Line: line, Message: unknownEncoding}
		case i < stringEnd:
		case r == '#':
			comment = true
		case strings.ContainsRune(`"'`, r):
			stringEnd = i + quotedLength(text[i:])
		}
		afterWide = r > unicode.MaxASCII
	}
	return syntax
}
