package codegen

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// libraries holds, for each system that FMI 2.0 names, that name and how a shared library is made.
var libraries = map[string]struct {
	system, extension string
	flags             []string
}{
	"linux":   {"linux", ".so", []string{"-shared", "-fPIC"}},
	"darwin":  {"darwin", ".dylib", []string{"-dynamiclib"}},
	"windows": {"win", ".dll", []string{"-shared"}},
}

// compiler builds shared libraries for this platform. Its command takes gcc's options.
type compiler struct {
	command             []string
	platform, extension string
}

// findCompiler returns this platform's compiler, or says why there is none.
func findCompiler() (compiler, error) {
	library, ok := libraries[runtime.GOOS]
	if !ok {
		return compiler{}, fmt.Errorf("FMI 2.0 names no platform for %s", runtime.GOOS)
	}
	candidates := [][]string{{"cc"}, {"gcc"}, {"clang"}}
	missing := errors.New("none of cc, gcc and clang was found; install one, or set CC")
	if cc := strings.TrimSpace(os.Getenv("CC")); cc != "" {
		// CC is a path, which may have spaces, or else a command with options.
		candidates, missing = [][]string{{cc}, strings.Fields(cc)}, fmt.Errorf("CC is %q, which was not found", cc)
	}
	for _, words := range candidates {
		path, err := exec.LookPath(words[0])
		if err == nil {
			path, err = filepath.Abs(path)
		}
		if err == nil {
			command := slices.Concat([]string{path}, words[1:], []string{"-std=c99", "-O2"}, library.flags)
			return compiler{command, library.system + strconv.Itoa(strconv.IntSize), library.extension}, nil
		}
	}
	return compiler{}, missing
}

// build returns the binary of a unit's files. The compiler sees only relative paths, so none enters the binary.
func (c compiler) build(ctx context.Context, name string, files []File) (File, error) {
	folder, err := os.MkdirTemp("", "iqcmpc-fmu-")
	if err != nil {
		return File{}, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	for _, f := range files {
		if err := os.WriteFile(filepath.Join(folder, filepath.Base(f.Path)), f.Data, 0o600); err != nil {
			return File{}, err
		}
	}
	library := name + c.extension
	args := slices.Concat(c.command[1:], sourceNames(name), []string{"-lm", "-o", library})
	cmd := exec.CommandContext(ctx, c.command[0], args...)
	cmd.Dir, cmd.WaitDelay = folder, time.Second
	output, err := cmd.CombinedOutput()
	if ctx.Err() != nil {
		return File{}, ctx.Err()
	}
	var binary []byte
	if err == nil {
		binary, err = os.ReadFile(filepath.Join(folder, library))
	}
	if err != nil {
		return File{}, fmt.Errorf("compiling the FMU failed (%w); set CC to another compiler, or to none for "+
			"the sources only\n%s", err, strings.TrimSpace(cmd.String()+"\n"+string(output)))
	}
	return File{"binaries/" + c.platform + "/" + library, binary}, nil
}
