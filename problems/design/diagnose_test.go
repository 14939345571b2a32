package design_test

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func refusal(t *testing.T, overrides ...string) string {
	t.Helper()
	_, err := design.Run(t.Context(), testkit.Problem(t, lag, overrides...), design.Options{})
	if !errors.Is(err, mpc.ErrNotCertified) {
		t.Fatalf("%v: got %v, want a refusal", overrides, err)
	}
	return err.Error()
}

func TestImpossiblePlantsSayWhy(t *testing.T) {
	for override, want := range map[string]string{
		"plant.Bu=0": "not stabilisable", "plant.Cy=0": "not detectable", "controller.D=0": "the given controller",
	} {
		if got := refusal(t, override); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", override, got, want)
		}
	}
}

func TestTheNumberInARefusalWorks(t *testing.T) {
	testenv.SkipUnlessLong(t)
	const uncertain = `uncertainty=[{type="norm-bounded", bound=%g}]`
	set := func(format string, unit float64) func(float64) []string {
		return func(v float64) []string { return []string{fmt.Sprintf(format, unit*v)} }
	}
	for name, c := range map[string]struct {
		overrides []string
		message   string
		remedy    func(v float64) []string
		// beyond times the number must fail again.
		beyond float64
	}{
		"disturbance": {
			[]string{"disturbance.peak=0.5"},
			`the disturbance is too large for constraint "u".* a peak of (\S+) would do`,
			set("disturbance.peak=%g", 1), 1.5,
		},
		"horizon": {
			[]string{"initial.estimate=[3]", "constraint.x.max=4", "controller.D=-1", "mpc.horizon=2"},
			`out of reach.* constraint "u" at step 2 .* a horizon of (\S+) would do`, set("mpc.horizon=%g", 1), 0.7,
		},
		"estimate": {
			[]string{"initial.estimate=[1.5]"},
			`out of reach.* constraint "x" at step 0 .* but (\S+) times the initial estimate would do`,
			set("initial.estimate=[%g]", 1.5), 1.1,
		},
		"initial error": {
			[]string{"initial.error=[3]"}, `out of reach.* but (\S+) times the initial estimate and its error would do`,
			func(v float64) []string {
				return slices.Concat(set("initial.estimate=[%g]", 0.5)(v), set("initial.error=[%g]", 3)(v))
			}, 4,
		},
		"uncertainty of a given controller": {
			[]string{
				"controller.D=-0.15", "plant.Bp=1", "plant.Cq=1", "initial.estimate=[0]", "disturbance.peak=1e-7",
				fmt.Sprintf(uncertain, 0.5),
			},
			`the uncertainty is too large.* (0\.\d+) of it`, set(uncertain, 0.5), 1.1,
		},
	} {
		for _, scale := range [][]string{nil, {"disturbance.scale=0.05"}} {
			t.Run(fmt.Sprint(name, scale), func(t *testing.T) {
				base := slices.Concat(c.overrides, scale)
				message := refusal(t, base...)
				match := regexp.MustCompile(c.message).FindStringSubmatch(message)
				if match == nil {
					t.Fatalf("got %q, want %q", message, c.message)
				}
				number, err := strconv.ParseFloat(match[1], 64)
				testkit.Check(t, err)
				run(t, testkit.Problem(t, lag, slices.Concat(base, c.remedy(number))...))
				if beyond := c.beyond * number; name == "horizon" {
					refusal(t, slices.Concat(base, c.remedy(float64(int(beyond))))...)
				} else {
					refusal(t, slices.Concat(base, c.remedy(beyond))...)
				}
			})
		}
	}
}

func TestARefusalLeadsWithItsCause(t *testing.T) {
	const room = `
plant = {time = "discrete", A = 0.9, Bu = 0.1, Cy = 1}
operating_point = {x = [60], u = [1]}
output = [{signal = "x1", setpoint = 60}]
constraint = [{signal = "x1", min = 59.5, max = 61}, {signal = "u1", min = 0.9, max = 3}]
mpc = {horizon = 5, R = 0.1}`
	for override, want := range map[string]string{
		"initial.estimate=[62]":     `constraint "x1" at step 0 is 62, already beyond its limit of 61`,
		"disturbance.states.x1=0.5": "not certified: the disturbance is too large",
	} {
		_, err := design.Run(t.Context(), testkit.Problem(t, room, override), design.Options{})
		if !refused(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", override, err, want)
		}
	}
}
