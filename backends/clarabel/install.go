package clarabel

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

// Install builds the library with cargo into the user's cache and returns its path, at once
// if a working one is there. Cargo's output goes to log, which may be nil. An error wraps
// driver.ErrUnavailable, and names the remedy, when a tool or a library is missing.
//
// The library appears atomically, so any number of programs may install it at the same time.
// The build's files are removed, unless CARGO_TARGET_DIR names a folder to keep them in.
func Install(ctx context.Context, log io.Writer) (path string, err error) {
	if err := checkPlatform(); err != nil {
		return "", err
	}
	path, err = installedPath()
	if err != nil {
		return "", err
	}
	if !usable(path) {
		if err := buildInto(ctx, path, cmp.Or(log, io.Discard)); err != nil {
			return "", err
		}
	}
	if _, err := open(path); err != nil {
		return "", fmt.Errorf("%w: %s was built but does not load: %w; put OpenBLAS where the system looks for "+
			"libraries, and check that cargo builds for this program's architecture", driver.ErrUnavailable, path, err)
	}
	return path, nil
}

func usable(path string) bool {
	_, err := open(path)
	return err == nil
}

// buildInto builds in a private folder beside path, and then renames the library.
func buildInto(ctx context.Context, path string, log io.Writer) (err error) {
	cargo, err := findCargo()
	if err != nil {
		return err
	}
	work, err := makeWorkFolder(filepath.Dir(path))
	if err != nil {
		return fmt.Errorf("cannot write to the cache: %w", err)
	}
	// A compiler may outlive a cancelled cargo and hold on to files, which is no failure.
	defer func() { _ = os.RemoveAll(work) }()
	if err := os.CopyFS(work, source); err != nil {
		return err
	}
	target, err := filepath.Abs(cmp.Or(os.Getenv("CARGO_TARGET_DIR"), filepath.Join(work, "target")))
	if err != nil {
		return err
	}
	if err := runCargo(ctx, cargo, filepath.Join(work, "shim"), target, log); err != nil {
		return err
	}
	// The target folder may be on another file system, so a copy comes first.
	built, err := os.ReadFile(filepath.Join(target, os.Getenv("CARGO_BUILD_TARGET"), "release", artifactName()))
	if err != nil {
		return fmt.Errorf("cargo left no library: %w", err)
	}
	staged := filepath.Join(work, artifactName())
	if err := writeDurably(staged, built); err != nil {
		return err
	}
	// Windows refuses to replace a library that another program has installed and loaded.
	if err := os.Rename(staged, path); err != nil && !usable(path) {
		return err
	}
	return nil
}

func makeWorkFolder(parent string) (string, error) {
	if err := os.MkdirAll(parent, 0o755); err != nil {
		return "", err
	}
	return os.MkdirTemp(parent, "clarabel-build-")
}

func writeDurably(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o755)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}

// findCargo looks on the PATH, and then where rustup installs.
func findCargo() (string, error) {
	candidates := []string{"cargo"}
	if home := os.Getenv("CARGO_HOME"); home != "" {
		candidates = append(candidates, filepath.Join(home, "bin", "cargo"))
	} else if home, err := os.UserHomeDir(); err == nil {
		candidates = append(candidates, filepath.Join(home, ".cargo", "bin", "cargo"))
	}
	for _, name := range candidates {
		if path, err := exec.LookPath(name); err == nil {
			return filepath.Abs(path)
		}
	}
	return "", fmt.Errorf("%w: cargo is missing; install Rust from https://rustup.rs", driver.ErrUnavailable)
}

func runCargo(ctx context.Context, cargo, crate, target string, log io.Writer) error {
	var output bytes.Buffer
	cmd := exec.CommandContext(ctx, cargo, "build", "--release", "--locked", "--color", "never", "--target-dir", target)
	cmd.Dir, cmd.WaitDelay = crate, time.Second
	cmd.Stdout = io.MultiWriter(&output, log)
	cmd.Stderr = cmd.Stdout
	err := cmd.Run()
	switch {
	case err == nil || errors.Is(err, exec.ErrWaitDelay):
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	default:
		return diagnose(output.String(), err)
	}
}

// diagnose names what a failed build lacked, or else quotes the end of its output.
func diagnose(output string, err error) error {
	for _, cause := range []struct{ pattern, advice string }{
		{"linker `[^`]*` not found",
			"a linker is missing; install build-essential (Debian, Ubuntu), gcc (Fedora), " +
				"Xcode's command line tools (macOS) or Visual Studio's C++ build tools (Windows)"},
		{`(cannot find|unable to find library|cannot open input file) (-l|')openblas`,
			"OpenBLAS is missing; install libopenblas-dev (Debian, Ubuntu) or openblas-devel (Fedora), " +
				"or set OPENBLAS_LIB_DIR to the folder that holds it"},
		{`requires rustc|is not supported by the following package|lock file version|edition2024`,
			"Rust is too old; run `rustup update`, or install it from https://rustup.rs"},
		{`rustup could not choose a version`, "there is no Rust toolchain; run `rustup default stable`"},
		{`failed to (download|get|fetch)|no matching package`,
			"cargo cannot download Clarabel; check the network and cargo's proxy settings"},
	} {
		if regexp.MustCompile(cause.pattern).MatchString(output) {
			return fmt.Errorf("%w: %s", driver.ErrUnavailable, cause.advice)
		}
	}
	lines := strings.Split(strings.TrimSpace(output), "\n")
	return fmt.Errorf("cargo failed: %w\n%s", err, strings.Join(lines[max(0, len(lines)-10):], "\n"))
}
