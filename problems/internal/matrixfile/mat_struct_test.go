package matrixfile

import (
	"encoding/binary"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func words(values ...uint32) []byte {
	data, _ := binary.Append(nil, binary.BigEndian, values)
	return data
}

// holding returns an array named s of one row, with the given elements and then the members.
// Like Octave, it adds up the sizes that the members claim.
func holding(class, length uint32, elements []byte, members ...[]byte) []byte {
	head := append(words(miUint32, 8, class, 0, miInt32, 8, 1, length, 1<<16|miInt8, 's'<<24), elements...)
	size := uint32(len(head))
	for _, member := range members {
		size += tagBytes + binary.BigEndian.Uint32(member[4:])
	}
	return slices.Concat(words(miMatrix, size), head, slices.Concat(members...))
}

// structOf returns a struct named s, whose fields are named by the letters.
func structOf(letters string, fields ...[]byte) []byte {
	names := words(4<<16|miInt32, 8, miInt8, uint32(8*len(letters)))
	for _, letter := range letters {
		names = append(names, words(uint32(letter)<<24, 0)...)
	}
	return holding(mxStruct, 1, names, fields...)
}

// overstatedText returns a text of four characters, whose tag claims four bytes too many.
func overstatedText() []byte {
	const miUTF8 = 16
	text := holding(mxChar, 4, append(words(4<<16|miUTF8), "abcd"...))
	text[7] += 4
	return text
}

// nested returns s, with the matrix of bigEndian in s.A and s.p.B, behind texts and the empty field s.e.
func nested() []byte {
	text := overstatedText()
	return structOf("tcepA", text, holding(mxCell, 2, nil, text, text), words(miMatrix, 0),
		structOf("tBu", text, bigEndian(0), text), bigEndian(0))
}

func TestOverstatedSizesAndFields(t *testing.T) {
	plain := func(_ *testing.T, data []byte) []byte { return data }
	for _, store := range []func(*testing.T, []byte) []byte{plain, compress} {
		text, s, a := store(t, overstatedText()), store(t, nested()), store(t, bigEndian(0))
		for _, c := range []struct {
			name      string
			variables [][]byte
		}{
			{"A", [][]byte{text, a}}, {"A", [][]byte{a, text}}, {"A", [][]byte{s, a}},
			{"s.A", [][]byte{s}}, {"s.p.B", [][]byte{s, a}},
		} {
			got, err := readBytes(withHeader(slices.Concat(c.variables...)), c.name)
			if err != nil || !reflect.DeepEqual(got, matrix.Column(-2, 300)) {
				t.Errorf("%s is %v, %v", c.name, got, err)
			}
		}
	}
}

func TestMistakenFields(t *testing.T) {
	whole := withHeader(nested())
	for name, want := range map[string]string{
		"":      `"s" is a struct with the fields "A", "c", "e", "p", "t"; choose one, as in "file.mat:s.t"`,
		"s.p.A": `"s.p" has no field "A", only "B", "t", "u"`,
		"s.A.x": `"s.A" is a matrix, which has no field "x"`,
		"s.t":   `"s.t" is text`,
		"x.A":   `no variable "x.A", only "s"`,
	} {
		_, err := readBytes(whole, name)
		checkRefusal(t, err, want)
	}
	for n := range whole {
		_, err := readBytes(whole[:n], "s.A")
		if err == nil {
			t.Errorf("the first %d bytes are accepted", n)
		}
	}
	_, err := readBytes(withHeader(holding(mxStruct, 2, nil)), "s.A")
	checkRefusal(t, err, "an array of structs")
	deep := bigEndian(0)
	for range maxNesting + 1 {
		deep = structOf("s", deep)
	}
	_, err = readBytes(withHeader(deep), "s"+strings.Repeat(".s", maxNesting+1))
	checkRefusal(t, err, "structs deep")
}
