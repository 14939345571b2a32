package spec_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func BenchmarkParse(b *testing.B) {
	for _, states := range []int{10, 500} {
		row := "[" + strings.Repeat("-0.0012345678901234567, ", states) + "],\n"
		text := []byte("[plant]\ntime = 'continuous'\nsample_time = 0.1\nA = [" + strings.Repeat(row, states) + "]")
		b.Run(fmt.Sprintf("states=%d", states), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := spec.Parse("large.toml", text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
