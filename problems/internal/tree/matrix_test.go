package tree

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func TestMatrixStrings(t *testing.T) {
	want := matrix.New(2, 2, []float64{1, -0.5, 300, 4})
	for _, text := range []string{
		"[1 -0.5; 300 4]",
		"1,-.5;3e2,+4.",
		"\r\n % title; [\r\n[\r\n 1 , -0.5, ; % 7 8\r\n\r\n 300\t4;\r\n]; % end",
		"[1 ... and\n -0.5\n3E+2 4]",
	} {
		if got, err := parseMatrix(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %v and %v, want %v", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"[1 2": "brackets", "1 2]": "brackets", "[[1 2]; [3 4]]": "brackets", "[1 2]'": "brackets",
		"1 - 2": `entry 2 of row 1 is "-"`, "1-2": `"1-2"`, "1/3": `"1/3"`, "1,,2": "comma", ",1": "comma",
		"1; NaN": "entry 1 of row 2", "Inf": "finite", "1e999": "finite", "0x1p2": "finite", "1_0": "finite",
		"1 2; 3": "row 2 has length 1",
	} {
		if _, err := parseMatrix(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want an error that says %q", text, err, want)
		}
	}
}

func FuzzParseMatrix(f *testing.F) {
	f.Add("[1, 2e3 ...\n 4; -.5 6 7] % note")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parseMatrix(text)
		if err != nil {
			return
		}
		printed := ""
		for i := range m.Rows() {
			printed += strings.Trim(fmt.Sprint(m.Row(i)), "[]") + ";"
		}
		if again, err := parseMatrix(printed); err != nil || !m.Finite() || !reflect.DeepEqual(again, m) {
			t.Errorf("%q gives %v, but printed it gives %v and %v", text, m, again, err)
		}
	})
}
