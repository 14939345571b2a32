package outfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestWriteGivesNormalPermissionsAndKeepsOldOnes(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, mode := range map[string]os.FileMode{"normal": 0o666, "private": 0o600} {
		if err := os.WriteFile(name, []byte("something longer"), mode); err != nil {
			t.Fatal(err)
		}
	}
	for path, like := range map[string]string{"new": "normal", "private": "private"} {
		want := must(os.Stat(like)).Mode()
		if err := Write(path, []byte("text")); err != nil {
			t.Fatal(err)
		}
		if text, mode := string(must(os.ReadFile(path))), must(os.Stat(path)).Mode(); text != "text" || mode != want {
			t.Errorf("%s holds %q with mode %v, want mode %v", path, text, mode, want)
		}
	}
	if entries := must(os.ReadDir(".")); len(entries) != 3 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestLinksAreFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := Write("target", nil); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink("target", "link"); err != nil {
		t.Skip(err)
	}
	if err := Check("link", "target"); err == nil {
		t.Error("a link to the input is accepted")
	}
	if err := Write("link", []byte("text")); err != nil || string(must(os.ReadFile("target"))) != "text" {
		t.Errorf("the target was not written: %v", err)
	}
}

func TestCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("input", nil, 0o666); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile("locked", nil, 0o444); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		"./input": "the input file", ".": "a folder", "locked": "permission", "missing/file": "missing/file",
		"input/file": "input/file",
	} {
		if err := Check(path, "input"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", path, err, want)
		}
	}
	if err := Check("new", "input"); err != nil || len(must(os.ReadDir("."))) != 2 {
		t.Errorf("error %v; the folder holds %v", err, must(os.ReadDir(".")))
	}
}

func TestPruneRemovesOnlyNewEmptyFolders(t *testing.T) {
	dir := t.TempDir()
	must(MakeDir(filepath.Join(dir, "a", "b")))()
	if entries := must(os.ReadDir(dir)); len(entries) > 0 {
		t.Errorf("left %v", entries)
	}
	prune, path := must(MakeDir(filepath.Join(dir, "a"))), filepath.Join(dir, "a", "file")
	if err := Write(path, nil); err != nil {
		t.Fatal(err)
	}
	prune()
	if _, err := os.Stat(path); err != nil {
		t.Error(err)
	}
}
