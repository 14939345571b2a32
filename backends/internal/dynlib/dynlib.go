// Package dynlib loads shared libraries at run time, without cgo.
package dynlib

// Library is a loaded shared library. It is never unloaded, since it may have started threads.
type Library struct{ handle uintptr }

// Open loads the library at an absolute path. It fails unless Supported is true.
func Open(path string) (Library, error) {
	handle, err := open(path)
	return Library{handle}, err
}

// Bind sets the Go function that function points to, so that it calls the named C function.
// It reports whether the library has that name.
func (l Library) Bind(name string, function any) bool {
	address, err := lookUp(l.handle, name)
	if err == nil {
		register(function, address)
	}
	return err == nil
}
