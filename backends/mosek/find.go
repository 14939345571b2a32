package mosek

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

const (
	howToInstall = "run `pip install mosek` or install version 10 or 11 from mosek.com, " +
		"or set the backend's path to the library or its folder"
	pythonTimeout = 3 * time.Second
)

// searches maps each Options.Path to its search, which runs once.
var searches sync.Map

// find returns the library at path, or the first usable one in the usual places if path is
// empty. The outcome, good or bad, holds for the life of the process.
func find(path string) (*library, error) {
	once, _ := searches.LoadOrStore(path, sync.OnceValues(func() (*library, error) {
		lib, err := search(path)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", driver.ErrUnavailable, err)
		}
		return lib, nil
	}))
	return once.(func() (*library, error))()
}

func search(path string) (*library, error) {
	if err := checkPlatform(); err != nil {
		return nil, err
	}
	if path == "" {
		return loadFirst(usualFolders,
			"on the library path, on PATH, in an installation folder or in the Python package mosek")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("%w; %s", err, howToInstall)
	}
	if !info.IsDir() {
		return load(path)
	}
	return loadFirst(slices.Values(append([]string{path}, installations(path)...)), "in "+path)
}

// loadFirst loads the first usable library in folders, which the phrase where describes.
func loadFirst(folders iter.Seq[string], where string) (*library, error) {
	var refused error
	for folder := range folders {
		for _, file := range librariesIn(folder) {
			lib, err := load(file)
			if err == nil {
				return lib, nil
			}
			refused = cmp.Or(refused, err)
		}
	}
	return nil, cmp.Or(refused, fmt.Errorf("MOSEK's library is not %s; %s", where, howToInstall))
}

// usualFolders yields the folders to search, in order. It starts Python only if it gets that far.
func usualFolders(yield func(string) bool) {
	var folders []string
	for _, variable := range []string{"LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PATH"} {
		folders = append(folders, filepath.SplitList(os.Getenv(variable))...)
	}
	home, _ := os.UserHomeDir()
	for _, parent := range []string{home, os.Getenv("ProgramFiles"), "/opt", "/usr/local"} {
		folders = append(folders, installations(filepath.Join(parent, "mosek"))...)
	}
	for _, folder := range append(folders, "/usr/local/lib", "/usr/lib") {
		if !yield(folder) {
			return
		}
	}
	for _, python := range []string{"python3", "python"} {
		for _, folder := range importPath(python) {
			if !yield(filepath.Join(folder, "mosek")) {
				return
			}
		}
	}
}

// installations returns the library folders of the MOSEK installations at root, or else one
// level below it, newest first.
func installations(root string) []string {
	var folders []string
	for _, pattern := range []string{"*/tools/platform/*/bin", "tools/platform/*/bin"} {
		matches, _ := fs.Glob(os.DirFS(root), pattern)
		for _, match := range matches {
			folders = append(folders, filepath.Join(root, match))
		}
	}
	slices.Reverse(folders)
	return folders
}

// importPath returns the folders that a Python interpreter imports from, or none if it does not run.
func importPath(python string) []string {
	ctx, cancel := context.WithTimeout(context.Background(), pythonTimeout)
	defer cancel()
	command := exec.CommandContext(ctx, python, "-c",
		`import sys; sys.stdout.buffer.write("\0".join(sys.path).encode())`)
	command.WaitDelay = pythonTimeout / 10
	out, err := command.Output()
	if err != nil {
		return nil
	}
	return strings.Split(string(out), "\x00")
}

// libraryName matches libmosek64.so.11.0, libmosek64.11.0.dylib and mosek64_11_0.dll, and
// captures the version if there is one.
var libraryName = regexp.MustCompile(`^(?:lib)?mosek64(?:\.so)?(?:[._](\d+)[._](\d+))?(?:\.dylib|\.dll)?$`)

// librariesIn returns MOSEK's libraries in folder, newest first. A relative folder has none,
// so that no code is loaded merely for lying in the working directory.
func librariesIn(folder string) []string {
	if !filepath.IsAbs(folder) {
		return nil
	}
	entries, _ := os.ReadDir(folder)
	var files []string
	versions := map[string][]int{}
	for _, entry := range entries {
		if match := libraryName.FindStringSubmatch(entry.Name()); match != nil {
			file := filepath.Join(folder, entry.Name())
			major, _ := strconv.Atoi(match[1])
			minor, _ := strconv.Atoi(match[2])
			files, versions[file] = append(files, file), []int{major, minor}
		}
	}
	slices.SortStableFunc(files, func(a, b string) int { return slices.Compare(versions[b], versions[a]) })
	return files
}
