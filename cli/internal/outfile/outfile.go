// Package outfile writes output files so that a reader sees the old content or the new, never a part.
package outfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Check reports why Write would fail, or that path is the same file as input. It changes nothing.
func Check(path, input string) error {
	info, err := os.Stat(path)
	if err == nil {
		source, err := os.Stat(input)
		switch {
		case info.IsDir():
			return fmt.Errorf("cannot write %s: it is a folder; give -o the name of a file", path)
		case !info.Mode().IsRegular():
			return nil
		case err == nil && os.SameFile(info, source):
			return fmt.Errorf("cannot write %s: it is the input file; choose another place with -o", path)
		case info.Mode().Perm()&0o222 == 0:
			return explain(path, fs.ErrPermission)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return explain(path, err)
	}
	file, err := createBeside(resolve(path))
	if err != nil {
		return explain(path, err)
	}
	return explain(path, errors.Join(file.Close(), os.Remove(file.Name())))
}

// Write replaces the file at path, or the one that it links to, and keeps its permissions.
// A device or a pipe is written to directly.
func Write(path string, data []byte) error {
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() {
		return explain(path, os.WriteFile(path, data, 0o666))
	}
	target := resolve(path)
	file, err := createBeside(target)
	if err != nil {
		return explain(path, err)
	}
	if old != nil {
		// Some file systems have no permissions to keep.
		_ = file.Chmod(old.Mode().Perm())
	}
	_, err = file.Write(data)
	err = errors.Join(err, file.Sync(), file.Close())
	if err == nil {
		err = os.Rename(file.Name(), target)
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return explain(path, err)
}

// MakeDir creates a folder and its parents. Calling prune removes those of them that it
// created and that are still empty.
func MakeDir(dir string) (prune func(), err error) {
	var missing []string
	for at := filepath.Clean(dir); !slices.Contains(missing, at); at = filepath.Dir(at) {
		if _, err := os.Lstat(at); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		missing = append(missing, at)
	}
	prune = func() {
		for _, at := range missing {
			_ = os.Remove(at) // This fails, as it should, on a folder that holds something.
		}
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		prune()
		return nil, explain(dir, err)
	}
	return prune, nil
}

// resolve follows symbolic links, if they lead to a file.
func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// createBeside creates a temporary file in path's folder, with the permissions of any new file.
func createBeside(path string) (*os.File, error) {
	dir, _ := filepath.Split(path)
	return os.OpenFile(dir+".iqcmpc-"+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// explain names the destination in place of the temporary file. It passes nil through.
func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("cannot write %s: %w; choose a place in a writable folder with -o", path, err)
}
