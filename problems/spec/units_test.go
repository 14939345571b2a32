package spec_test

import (
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestUnitsLabelStatesInputsAndConstraints(t *testing.T) {
	p := parse(t, cart+"[units]\nvelocity = 'm/s'\nforce = 'N'\n", "units.power=µW")
	checkEqual(t, "Units", p.Units, map[string]string{"velocity": "m/s", "force": "N", "power": "µW"})
	for _, c := range []struct{ override, key, want string }{
		{"units.postion=m", "units.postion", "did you mean position?"},
		{"units.force=3", "units.force", "text in quotation marks"},
		{"units.force=" + strings.Repeat("N", 41), "units.force", "longer than 40"},
	} {
		_, err := spec.Parse("cart.toml", []byte(cart), c.override)
		checkMistake(t, err, c.key, c.want)
	}
}
