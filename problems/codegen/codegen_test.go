package codegen_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/codegen"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

func TestTheSelfTestPassesOnACortexM7(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	generate(t, designed(t, "mass-spring"), folder, "ctl")
	run(t, folder, "arm-none-eabi-gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-O2", "-mcpu=cortex-m7", "-mthumb",
		"-mfpu=fpv5-d16",
		"-mfloat-abi=hard", "-nostartfiles", "--specs=nano.specs", "-DCTL_NO_MAIN", "-I.", "-T",
		testdata(t, "cortex-m7.ld"),
		testdata(t, "cortex-m7.c"), "ctl.c", "examples/ctl_selftest.c", "-lm", "-o", "selftest.elf")
	output := run(t, folder, "qemu-system-arm", "-M", "mps2-an500", "-nographic", "-monitor", "none", "-serial", "none",
		"-nic", "none",
		"-semihosting-config", "enable=on,target=native", "-kernel", "selftest.elf")
	t.Log(run(t, folder, "arm-none-eabi-size", "selftest.elf"), output)
	if !strings.Contains(output, "stack") {
		t.Error("the self-test did not reach its end")
	}
}

func TestTwoControllersLinkIntoOneProgram(t *testing.T) {
	testenv.SkipUnlessLong(t)
	t.Parallel()
	folder := t.TempDir()
	generate(t, designed(t, "oven"), folder, "oven")
	generate(t, designed(t, "servo"), folder, "Servo2")
	testkit.Check(t, os.WriteFile(filepath.Join(folder, "both.c"), []byte(`#include "oven.h"
#include "Servo2.h"
int oven_selftest(oven_state *s), Servo2_selftest(Servo2_state *s);
static oven_state one;
static Servo2_state other;
int main(void) { return oven_selftest(&one) || Servo2_selftest(&other); }
`), 0o644))
	run(t, folder, "clang",
		slices.Concat(strict, []string{"-O2", "-DOVEN_NO_MAIN", "-DSERVO2_NO_MAIN", "both.c", "oven.c", "Servo2.c",
			"examples/oven_selftest.c", "examples/Servo2_selftest.c", "-lm", "-o", "both"})...)
	run(t, folder, "./both")
}

func TestTheExampleRunsAndTheSelfTestCanFail(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	generate(t, designed(t, "cold-room"), folder, "ctl")
	run(t, folder, "gcc", slices.Concat(strict, []string{"examples/ctl_example.c", "ctl.c", "-lm", "-o", "example"})...)
	output := run(t, folder, "./example")
	if !regexp.MustCompile(`step  49  status 0  y +(21|20\.99\d*|21\.00\d*) `).MatchString(output) {
		t.Errorf("the room does not reach its set point:\n%s", output)
	}
	run(t, folder, "gcc", slices.Concat(strict,
		[]string{"-DCTL_MAX_ITERATIONS=1", "examples/ctl_selftest.c", "ctl.c", "-lm", "-o", "selftest"})...)
	if output, err := command(t, folder, "./selftest").Output(); err == nil ||
		!strings.Contains(string(output), "FAILED") {
		t.Errorf("a controller that solves nothing passes: %s", output)
	}
}

func TestTheCodeNeedsOnlyMathAndStringAndNoMutableGlobal(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	generate(t, designed(t, "oven"), folder, "ctl")
	run(t, folder, "gcc", "-c", "-fPIC", "-fno-stack-protector", "ctl.c")
	for line := range strings.Lines(run(t, folder, "nm", "ctl.o")) {
		words := strings.Fields(line)
		kind, name := words[len(words)-2], words[len(words)-1]
		needed := kind == "U" &&
			slices.Contains([]string{"sqrt", "fabs", "memset", "memcpy", "_GLOBAL_OFFSET_TABLE_"}, name)
		if !needed && kind != "t" && kind != "r" && (kind != "T" || !strings.HasPrefix(name, "ctl_")) {
			t.Errorf("the symbol %s is of kind %s", name, kind)
		}
	}
	for _, flag := range []string{"-ffast-math", "-ffinite-math-only", "-fsingle-precision-constant"} {
		if command(t, folder, "gcc", "-fsyntax-only", flag, "ctl.c").Run() == nil {
			t.Errorf("the code compiles with %s", flag)
		}
	}
	testkit.Check(t, os.WriteFile(filepath.Join(folder, "string.h"), []byte("#include <stddef.h>\n"), 0o644))
	testkit.Check(t, os.WriteFile(filepath.Join(folder, "math.h"), nil, 0o644))
	output, _ := command(t, folder, "clang", "--target=avr", "-I.", "-E", "-o", "ctl.i", "ctl.c").CombinedOutput()
	if !strings.Contains(string(output), "64 bits") {
		t.Errorf("a target with a short double gets %s", output)
	}
}

func TestNamesFromTheFileNeverBecomeCode(t *testing.T) {
	t.Parallel()
	const nasty = `"x */ int ctl_init; /* ??/ \\ @SIZES@ \"<&>"`
	d, folder := designed(t, "cold-room", "name="+nasty, `units.room="*/ #error °C \\"`, `output.1.name=`+nasty),
		t.TempDir()
	for _, f := range generate(t, d, folder, "ctl").Files {
		text := string(f.Data)
		if strings.Count(text, "/*") != strings.Count(text, "*/") || strings.ContainsAny(text, "@°") {
			t.Errorf("%s has more than its own comments, or a mark", f.Path)
		}
	}
	run(t, folder, "gcc", slices.Concat(strict, []string{"-fsyntax-only", "ctl.c"})...)
	for _, name := range []string{"2x", "a-b", "a b", "../up", "math", "by", strings.Repeat("a", 33)} {
		if _, err := codegen.Generate(t.Context(), d, name); (err == nil) != (name == "by") {
			t.Errorf("the name %q gives %v", name, err)
		}
	}
}
