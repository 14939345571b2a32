package mosek

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// touch makes an empty file, and its folders.
func touch(t *testing.T, parts ...string) string {
	t.Helper()
	path := filepath.Join(parts...)
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, nil, 0o600))
	return path
}

func TestLibrariesComeNewestFirst(t *testing.T) {
	folder := t.TempDir()
	var want []string
	for _, name := range []string{
		"libmosek64.so.11.10", "libmosek64.11.2.dylib", "mosek64_10_2.dll", "libmosek64.so.9.3", "libmosek64.so",
	} {
		want = append(want, touch(t, folder, name))
	}
	touch(t, folder, "mosek64_10_2.lib")
	if got := librariesIn(folder); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	t.Chdir(folder)
	if got := librariesIn("."); got != nil {
		t.Errorf("found %v in the working directory", got)
	}
}

func TestInstallationInTheHomeFolderIsSearched(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	t.Setenv("PATH", "")
	older := filepath.Dir(touch(t, home, "mosek/10.2/tools/platform/linux64x86/bin/mosek"))
	newer := filepath.Dir(touch(t, home, "mosek/11.0/tools/platform/linux64x86/bin/mosek"))
	folders := slices.Collect(usualFolders)
	if k := slices.Index(folders, newer); k < 0 || folders[k+1] != older {
		t.Errorf("the search visits %v", folders)
	}
}

func TestBadPathSaysHowToGetMOSEK(t *testing.T) {
	testenv.Require(t, checkPlatform())
	folder := t.TempDir()
	broken := touch(t, folder, "broken", "libmosek64.so.11.0")
	for _, path := range []string{folder, filepath.Join(folder, "absent"), broken, filepath.Dir(broken)} {
		_, err := Backend{}.Probe(driver.Options{Path: path})
		if !errors.Is(err, driver.ErrUnavailable) || !strings.Contains(err.Error(), path) ||
			!strings.Contains(err.Error(), "pip install mosek") {
			t.Errorf("%s: got %v", path, err)
		}
		if _, again := find(path); !errors.Is(again, err) {
			t.Errorf("%s was searched twice", path)
		}
	}
}

func TestPathNamesTheLibraryOrItsFolder(t *testing.T) {
	want := requireLibrary(t).version
	for folder := range usualFolders {
		for _, file := range librariesIn(folder) {
			if lib, err := find(file); err == nil && lib.version == want {
				_, err := find(folder)
				must(t, err)
				return
			}
		}
	}
	t.Errorf("no path leads to MOSEK %s", want)
}
