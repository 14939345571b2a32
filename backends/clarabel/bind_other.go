//go:build !((darwin || linux || windows) && (amd64 || arm64) && !android)

package clarabel

import (
	"fmt"
	"runtime"

	"github.com/iqcmpc/iqcmpc/backends/driver"
)

var errPlatform = fmt.Errorf("%w: Clarabel cannot be loaded on %s/%s; use the built-in solver",
	driver.ErrUnavailable, runtime.GOOS, runtime.GOARCH)

func bind(string, ...symbol) error { return errPlatform }
