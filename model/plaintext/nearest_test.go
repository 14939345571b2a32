package plaintext_test

import (
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

func TestNearest(t *testing.T) {
	choices := []string{"min", "max", "max_change", "signal"}
	for word, want := range map[string][]string{
		"singal": {"signal"}, "MIN": {"min"}, "sig": {"signal"}, "max_rate": {"max", "max_change"}, "horizon": nil,
	} {
		if got := plaintext.Nearest(word, choices); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", word, got, want)
		}
	}
}
