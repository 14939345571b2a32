package clarabel

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"structs"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/backends/internal/dynlib"
)

// abiVersion, and the types and codes below, mirror those in shim/src.
const abiVersion = 1

const installHint = "run `iqcmpc backends install clarabel`"

type code uint32

const (
	codeOK code = iota
	codeBadOption
	codeBadProblem
	codeTooLarge
	codePanic
)

type text [2048]byte

func (t *text) String() string {
	message, _, _ := bytes.Cut(t[:], []byte{0})
	return string(message)
}

// err returns the error for a call that returned c and wrote t.
func (c code) err(t *text) error {
	switch c {
	case codeOK:
		return nil
	case codeBadOption:
		return fmt.Errorf("%w: %s", driver.ErrOption, t)
	case codeBadProblem:
		return fmt.Errorf("Clarabel refused the problem: %s", t)
	case codeTooLarge:
		return fmt.Errorf("%w: %s; use the built-in solver", driver.ErrUnsupported, t)
	}
	return fmt.Errorf("Clarabel broke down: %s", t)
}

type cSlice[T any] struct {
	_      structs.HostLayout
	data   *T
	length int
}

func sliceOf[T any](s []T) cSlice[T] { return cSlice[T]{data: unsafe.SliceData(s), length: len(s)} }

type cSparse struct {
	_            structs.HostLayout
	start, index cSlice[int]
	value        cSlice[float64]
}

type cProblem struct {
	_     structs.HostLayout
	p     cSparse
	q     cSlice[float64]
	a     cSparse
	b     cSlice[float64]
	cones cSlice[[2]int]
}

type cAnswer struct {
	_                   structs.HostLayout
	x, z                cSlice[float64]
	outcome, iterations uint32
}

// library is a loaded build of the shim. It stays loaded, since it may have started threads.
type library struct {
	version string
	create  func(settings string, workspace *uintptr, why *text) code
	solve   func(workspace uintptr, p *cProblem, cancel *atomic.Uint32, answer *cAnswer, why *text) code
	free    func(workspace uintptr)
}

// libraries maps absolute paths to the libraries loaded from them.
var libraries sync.Map

// checkPlatform says why no library can be loaded on this platform, if none can.
func checkPlatform() error {
	if dynlib.Supported {
		return nil
	}
	return fmt.Errorf("%w: Clarabel cannot be loaded on %s/%s; use the built-in solver",
		driver.ErrUnavailable, runtime.GOOS, runtime.GOARCH)
}

// load returns the library at path, or the installed one if path is empty.
func load(path string) (*library, error) {
	if err := checkPlatform(); err != nil {
		return nil, err
	}
	var err error
	remedy := "correct the path, or leave it out and " + installHint
	if path == "" {
		remedy = installHint
		path, err = installedPath()
		if err != nil {
			return nil, err
		}
	}
	path, err = filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", driver.ErrUnavailable, err)
	}
	if l, ok := libraries.Load(path); ok {
		return l.(*library), nil
	}
	if !isFile(path) {
		return nil, fmt.Errorf("%w: there is no Clarabel library at %s; %s", driver.ErrUnavailable, path, remedy)
	}
	l, err := open(path)
	if err != nil {
		return nil, fmt.Errorf("%w: cannot use %s: %w; %s", driver.ErrUnavailable, path, err, remedy)
	}
	libraries.Store(path, l)
	return l, nil
}

func open(path string) (*library, error) {
	var (
		l       library
		abi     func() uint32
		version func(*text)
	)
	shared, err := dynlib.Open(path)
	if err != nil {
		return nil, err
	}
	if err := bind(shared, symbol{"iqcmpc_clarabel_abi", &abi}); err != nil {
		return nil, err
	}
	if found := abi(); found != abiVersion {
		return nil, fmt.Errorf("its interface has version %d, and this program needs %d", found, abiVersion)
	}
	err = bind(shared,
		symbol{"iqcmpc_clarabel_version", &version}, symbol{"iqcmpc_clarabel_new", &l.create},
		symbol{"iqcmpc_clarabel_solve", &l.solve}, symbol{"iqcmpc_clarabel_free", &l.free})
	if err != nil {
		return nil, err
	}
	var t text
	version(&t)
	l.version = t.String()
	return &l, nil
}

// symbol pairs a C function's name with a pointer to the Go function that will call it.
type symbol struct {
	name     string
	function any
}

func bind(shared dynlib.Library, symbols ...symbol) error {
	for _, s := range symbols {
		if !shared.Bind(s.name, s.function) {
			return fmt.Errorf("it lacks the function %s", s.name)
		}
	}
	return nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
