package codegen_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/codegen"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// generateFMU writes a design's unit into a new folder as ctl.fmu, and unpacks it there.
func generateFMU(t *testing.T, d *mpc.Design) (unit *codegen.FMU, folder string) {
	t.Helper()
	unit, err := codegen.GenerateFMU(t.Context(), d, "ctl")
	testkit.Check(t, err)
	folder, data := t.TempDir(), unit.Files[0].Data
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	testkit.Check(t, err)
	testkit.Check(t, os.CopyFS(folder, archive))
	testkit.Check(t, os.WriteFile(filepath.Join(folder, unit.Files[0].Path), data, 0o644))
	return unit, folder
}

// master returns the arguments of python3 for a task of testdata/fmu_master.py. Without FMPy, the test is skipped.
func master(t *testing.T, task ...string) []string {
	t.Helper()
	if err := command(t, "", "python3", "-c", "import fmpy").Run(); err != nil {
		testenv.Require(t, fmt.Errorf("python3 cannot import fmpy: %w", err))
	}
	return append([]string{testdata(t, "fmu_master.py"), "ctl.fmu"}, task...)
}

// runnableFMU returns the folder of a unit that has a binary. Without a compiler, the test is skipped.
func runnableFMU(t *testing.T, d *mpc.Design) string {
	t.Helper()
	unit, folder := generateFMU(t, d)
	if unit.Platform == "" {
		testenv.Require(t, fmt.Errorf("the FMU has no binary: %s", unit.NoBinary))
	}
	return folder
}

func checkVariables(t *testing.T, folder string, want ...string) {
	t.Helper()
	var got []string
	testkit.Check(t, json.Unmarshal([]byte(run(t, folder, "python3", master(t, "describe")...)), &got))
	if !slices.Equal(got, want) {
		t.Errorf("the variables are\n%q, want\n%q", got, want)
	}
}

func TestTheFMUGivesGosInputsAndKeepsTheLimits(t *testing.T) {
	t.Parallel()
	for name, orders := range map[string][][]string{
		"oven":        {{"after", "1"}, {"before", "1"}, {"after", "7"}},
		"mass-spring": {{"before", "3"}},
	} {
		d := designed(t, name)
		p, folder := d.Problem(), runnableFMU(t, d)
		for _, order := range orders {
			c := start(t, folder, "python3", master(t, order...)...)
			for seed := range uint64(3) {
				scenario := extreme(t, p, seed)
				if len(p.Outputs) > 0 && len(scenario.Setpoints) == 0 {
					t.Fatalf("%s, seed %d: the set point never changes", name, seed)
				}
				want, err := sim.Run(t.Context(), d, scenario)
				testkit.Check(t, err)
				if got, _ := closeLoop(t, c, p, seed); !(difference(got, want) <= 1e-4) {
					t.Errorf("%s %v, seed %d: the inputs differ by %g", name, order, seed, difference(got, want))
				}
			}
		}
	}
}

func TestTheFMUKeepsItsContractWithAMaster(t *testing.T) {
	t.Parallel()
	folder := runnableFMU(t, designed(t, "oven"))
	checkVariables(t, folder, "input|air|°C|180", "input|air_setpoint|°C|200",
		"output|power|kW|", "output|air_target|°C|", "output|status||")
	log := run(t, folder, "python3", master(t, "contract")...)
	for _, once := range []string{
		"from 15 to 25 skips the sample at 20; set the communication step to the sample time 5,",
		"the sample is missed", "the guarantee is void",
	} {
		if strings.Count(log, once) != 1 {
			t.Errorf("the log does not say %q once:\n%s", once, log)
		}
	}
}

func TestTheFMUCompilesCleanlyAndExportsTheStandardsFunctions(t *testing.T) {
	testenv.SkipUnlessLong(t)
	t.Parallel()
	const functions = 34
	for _, name := range []string{"oven", "mass-spring"} {
		_, folder := generateFMU(t, designed(t, name))
		run(t, folder, "gcc", "-c", "-fPIC", "sources/ctl.c")
		for _, compiler := range []string{"gcc", "clang"} {
			for prefix, flag := range map[string]string{"": "-O2", "my_": "-DFMI2_FUNCTION_PREFIX=my_"} {
				build := []string{flag, "-shared", "-fPIC", "sources/ctl_fmu.c", "ctl.o", "-lm", "-o", "ctl.so"}
				run(t, folder, compiler, slices.Concat(strict, build)...)
				symbols := run(t, folder, "nm", "-D", "ctl.so")
				foreign := regexp.MustCompile(`ctl_(init|step)| U (malloc|calloc|free)\b`)
				if strings.Count(symbols, " T "+prefix+"fmi2") != functions || foreign.MatchString(symbols) {
					t.Errorf("%s with %s %s has the symbols\n%s", name, compiler, flag, symbols)
				}
			}
		}
	}
}

func TestNamesInAnFMUAreUniqueAndNeverBecomeCode(t *testing.T) {
	t.Parallel()
	const nasty = `x */ #error ??/ @TABLES@ "/><&'--> ]]> %s \`
	quoted := fmt.Sprintf("%q", nasty)
	d := designed(t, "oven", "name="+quoted, "output.1.name="+quoted, "units={"+quoted+`='"/><a b="&'}`,
		"plant.outputs=['status']", fmt.Sprintf("plant.inputs=[%q]", nasty+"_target"),
		"constraint=[]", "disturbance.sensors={status=0.05}")
	folder := runnableFMU(t, d)
	checkVariables(t, folder, "input|status_2||180", "input|"+nasty+`_setpoint|"/><a b="&|200`,
		"output|"+nasty+"_target||", "output|"+nasty+`_target_2|"/><a b="&|`, "output|status||")
	for _, file := range []string{"ctl.h", "ctl.c", "ctl_fmu.c"} {
		text, err := os.ReadFile(filepath.Join(folder, "sources", file))
		testkit.Check(t, err)
		if bytes.Contains(text, []byte("*/ #error")) || bytes.ContainsRune(text, '@') {
			t.Errorf("%s has the user's text, or a mark", file)
		}
	}
}

func TestAnFMUDependsOnlyOnItsContent(t *testing.T) {
	testenv.SkipUnlessLong(t)
	t.Parallel()
	guid := func(folder string) string {
		text, err := os.ReadFile(filepath.Join(folder, "modelDescription.xml"))
		testkit.Check(t, err)
		return string(regexp.MustCompile(`guid="[^"]+"`).Find(text))
	}
	one, folder := generateFMU(t, designed(t, "oven"))
	if again, _ := generateFMU(t, designed(t, "oven")); !bytes.Equal(one.Files[0].Data, again.Files[0].Data) {
		t.Error("the same design gives two archives")
	}
	if _, other := generateFMU(t, designed(t, "oven", "constraint=[]")); guid(folder) == guid(other) {
		t.Errorf("two designs have the %s", guid(folder))
	}
}

func TestWithoutACompilerAnFMUHoldsItsSources(t *testing.T) {
	d, path := designed(t, "oven"), os.Getenv("PATH")
	t.Setenv("CC", "")
	t.Setenv("PATH", t.TempDir())
	unit, folder := generateFMU(t, d)
	files, err := fs.Glob(os.DirFS(folder), "*/*")
	testkit.Check(t, err)
	if unit.Platform != "" || !strings.Contains(unit.NoBinary, "set CC") ||
		!slices.Equal(files, []string{"sources/ctl.c", "sources/ctl.h", "sources/ctl_fmu.c"}) {
		t.Errorf("the platform is %q, the reason %q, and the files %v", unit.Platform, unit.NoBinary, files)
	}
	t.Setenv("PATH", path)
	contract := master(t, "contract")
	_, err = exec.LookPath("cmake")
	testenv.Require(t, err)
	run(t, folder, "python3", "-m", "fmpy", "compile", "ctl.fmu")
	run(t, folder, "python3", contract...)
}

func TestACompilerThatFailsShowsItsOutput(t *testing.T) {
	_, err := exec.LookPath("gcc")
	testenv.Require(t, err)
	t.Setenv("CC", "gcc -ffast-math")
	_, err = codegen.GenerateFMU(t.Context(), designed(t, "oven"), "")
	if err == nil || !strings.Contains(err.Error(), "would void the controller's checks") {
		t.Errorf("the error is %v", err)
	}
}
