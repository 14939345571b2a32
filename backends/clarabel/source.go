package clarabel

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

// source holds the Rust crate, in the folder shim.
//
//go:embed shim/Cargo.toml shim/Cargo.lock shim/build.rs shim/src/*.rs
var source embed.FS

var sourceHash = sync.OnceValues(func() (string, error) {
	hash := sha256.New()
	err := fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := source.ReadFile(name)
		fmt.Fprintf(hash, "%s %d\n%s", name, len(data), data)
		return err
	})
	return fmt.Sprintf("%x", hash.Sum(nil)[:8]), err
})

// installedPath returns where Install puts the library for this source and platform.
func installedPath() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("%w: there is no cache folder for Clarabel: %w", driver.ErrUnavailable, err)
	}
	hash, err := sourceHash()
	name := fmt.Sprintf("clarabel-%s-%s-%s%s", hash, runtime.GOOS, runtime.GOARCH, filepath.Ext(artifactName()))
	return filepath.Join(cache, "iqcmpc", name), err
}

// artifactName returns the name that cargo gives the library.
func artifactName() string {
	switch runtime.GOOS {
	case "windows":
		return "iqcmpc_clarabel.dll"
	case "darwin":
		return "libiqcmpc_clarabel.dylib"
	}
	return "libiqcmpc_clarabel.so"
}
