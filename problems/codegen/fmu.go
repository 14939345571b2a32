package codegen

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// FMU is a generated controller as an FMI 2.0 co-simulation unit. Its Files hold only NAME.fmu.
type FMU struct {
	Code
	// Platform is FMI's name for the platform of its binary, such as linux64.
	// If it holds the sources only, Platform is empty and NoBinary says why.
	Platform, NoBinary string
}

// GenerateFMU returns the code of Generate as a unit, with a binary for this platform if there is a C compiler.
// That is $CC if it is set, and otherwise cc, gcc or clang. A compiler that is found but fails is an error.
func GenerateFMU(ctx context.Context, d *mpc.Design, name string) (*FMU, error) {
	code, err := Generate(ctx, d, name)
	if err != nil {
		return nil, err
	}
	files, err := unitFiles(d.Problem(), code)
	if err != nil {
		return nil, err
	}
	unit := &FMU{Code: *code}
	if c, missing := findCompiler(); missing != nil {
		unit.NoBinary = missing.Error()
	} else {
		binary, err := c.build(ctx, code.Name, files)
		if err != nil {
			return nil, err
		}
		unit.Platform, files = c.platform, append(files, binary)
	}
	data, err := zipped(files)
	if err != nil {
		return nil, err
	}
	unit.Files = []File{{code.Name + ".fmu", data}}
	return unit, nil
}

// sourceNames returns the files that a unit's binary is compiled from.
func sourceNames(name string) []string { return []string{name + ".c", name + "_fmu.c"} }

// unitFiles returns a unit's description and sources. The guid is a digest of these files without one.
func unitFiles(p *spec.Problem, code *Code) ([]File, error) {
	reals := realSignals(p)
	withGUID := func(guid string) ([]File, error) {
		description, err := modelDescription(p, code.Name, guid, reals)
		wrapper := fill(code.Name, []string{"fmi.c", "fmu.c", "fmu_state.c", "fmu_absent.c"},
			"@TABLES@", wrapperConstants(p, guid, reals))
		return []File{
			{"modelDescription.xml", description},
			{"sources/" + code.Files[0].Path, code.Files[0].Data},
			{"sources/" + code.Files[1].Path, code.Files[1].Data},
			{"sources/" + sourceNames(code.Name)[1], wrapper},
		}, err
	}
	files, err := withGUID("")
	if err != nil {
		return nil, err
	}
	digest := sha256.New()
	for _, f := range files {
		digest.Write(f.Data)
	}
	sum := digest.Sum(nil)
	return withGUID(fmt.Sprintf("{%x-%x-%x-%x-%x}", sum[:4], sum[4:6], sum[6:8], sum[8:10], sum[10:16]))
}

// wrapperConstants returns the wrapper's definitions, which hold no text of the user's.
func wrapperConstants(p *spec.Problem, guid string, reals []signal) string {
	var starts []string
	for _, s := range reals {
		starts = append(starts, number(s.start)+",")
	}
	return strings.Join([]string{
		fmt.Sprintf("static const char guid[] = %q;", guid),
		fmt.Sprintf("static const double period = %s;", number(period(p))),
		fmt.Sprintf("static const double starts[REALS] = {\n%s};", wrap(starts, "    ")),
	}, "\n")
}

// zipped returns an archive that depends on nothing but the files and their order.
func zipped(files []File) ([]byte, error) {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, f := range files {
		header := &zip.FileHeader{Name: f.Path, Method: zip.Deflate}
		header.Modified = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
		header.SetMode(0o644)
		entry, err := w.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := entry.Write(f.Data); err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return archive.Bytes(), err
}
