//go:build amd64 || arm64

package mosek

import "golang.org/x/sys/windows"

// openShared loads the library at an absolute path, and seeks those it needs in its own folder.
func openShared(path string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(path, 0, windows.LOAD_WITH_ALTERED_SEARCH_PATH)
	return uintptr(handle), err
}

func lookUp(handle uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(handle), name)
}
