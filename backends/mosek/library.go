package mosek

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/backends/internal/dynlib"
)

// licenceRetry is how long a refused licence is remembered. Asking a licence server can be slow.
const licenceRetry = time.Minute

// library is a loaded MOSEK with the one environment that all its tasks share. It is safe for
// concurrent use, and lasts as long as the process.
type library struct {
	api
	shared  dynlib.Library
	env     uintptr
	version string

	lock       sync.Mutex
	licenceErr error
	askedAt    time.Time
}

// checkPlatform says why no library can be loaded on this platform, if none can.
func checkPlatform() error {
	if dynlib.Supported && runtime.GOOS != "ios" {
		return nil
	}
	return fmt.Errorf("MOSEK cannot be loaded on %s/%s; use another backend", runtime.GOOS, runtime.GOARCH)
}

// load loads the library at an absolute path.
func load(path string) (*library, error) {
	shared, err := openWithTBB(path)
	if err != nil {
		return nil, fmt.Errorf("cannot load %s (%w); %s", path, err, howToInstall)
	}
	lib := &library{shared: shared}
	if err := lib.bind(lib.symbols()); err != nil {
		return nil, fmt.Errorf("%s is not MOSEK 10 or 11 (%w); %s", path, err, howToInstall)
	}
	var major, minor, revision int32
	lib.getversion(&major, &minor, &revision)
	lib.version = fmt.Sprintf("%d.%d.%d", major, minor, revision)
	if major != 10 && major != 11 {
		return nil, fmt.Errorf("%s is MOSEK %s, which is not supported; %s", path, lib.version, howToInstall)
	}
	if code := lib.makeenv(&lib.env, 0); code != responseOK {
		return nil, fmt.Errorf("%s does not start: %s", path, lib.describe(code))
	}
	return lib, nil
}

// openWithTBB opens a library. If the loader cannot, it opens the TBB beside it and tries again.
func openWithTBB(path string) (dynlib.Library, error) {
	shared, err := dynlib.Open(path)
	if err == nil {
		return shared, nil
	}
	folder := filepath.Dir(path)
	names, _ := fs.Glob(os.DirFS(folder), "libtbb.*")
	for _, name := range names {
		if _, err := dynlib.Open(filepath.Join(folder, name)); err == nil {
			return dynlib.Open(path)
		}
	}
	return dynlib.Library{}, err
}

// bind points each function at the symbol that has its name and the prefix MSK_.
func (l *library) bind(functions map[string]any) error {
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		if !l.shared.Bind("MSK_"+name, functions[name]) {
			return fmt.Errorf("it lacks MSK_%s", name)
		}
	}
	return nil
}

// licensed checks out a licence, which the environment then keeps, or says why it cannot.
func (l *library) licensed() error {
	l.lock.Lock()
	defer l.lock.Unlock()
	if l.askedAt.IsZero() || l.licenceErr != nil && time.Since(l.askedAt) > licenceRetry {
		l.licenceErr = nil
		// Whether to queue for a licence in use is up to each task's MSK_IPAR_LICENSE_WAIT.
		if code := l.checkoutlicense(l.env, baseFeature); code != responseOK && code != allLicencesInUse {
			l.licenceErr = l.noLicence(code)
		}
		l.askedAt = time.Now()
	}
	return l.licenceErr
}

func (l *library) noLicence(code int32) error {
	const variable = "MOSEKLM_LICENSE_FILE"
	home, _ := os.UserHomeDir()
	where := fmt.Sprintf("in %s, or where %s points", filepath.Join(home, "mosek", "mosek.lic"), variable)
	if value := os.Getenv(variable); value != "" {
		where = fmt.Sprintf("in %s, as %s says", value, variable)
	}
	return fmt.Errorf("%w: MOSEK %s has no licence (%s); it looks for one %s; get one from mosek.com, "+
		"or use another backend",
		driver.ErrUnavailable, l.version, l.describe(code), where)
}

// describe returns a response code's number and name.
func (l *library) describe(code int32) string {
	symbol, text := make([]byte, maxStringLength), make([]byte, maxStringLength)
	l.getcodedesc(code, symbol, text)
	return fmt.Sprintf("error %d, %s", code, goString(symbol))
}

// goString returns the C string in buffer, on one line.
func goString(buffer []byte) string {
	text, _, _ := bytes.Cut(buffer, []byte{0})
	return strings.Join(strings.Fields(string(text)), " ")
}
