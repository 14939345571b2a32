//go:build (darwin || linux || windows) && (amd64 || arm64) && !android

package clarabel

import (
	"fmt"

	"github.com/ebitengine/purego"
)

// errPlatform is nil where libraries can be loaded.
var errPlatform error

// bind loads the library at the absolute path, and sets each symbol's function.
func bind(path string, symbols ...symbol) error {
	handle, err := openLibrary(path)
	if err != nil {
		return err
	}
	for _, s := range symbols {
		address, err := findSymbol(handle, s.name)
		if err != nil {
			return fmt.Errorf("it lacks the function %s", s.name)
		}
		purego.RegisterFunc(s.function, address)
	}
	return nil
}
