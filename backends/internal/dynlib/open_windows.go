//go:build amd64 || arm64

package dynlib

import "golang.org/x/sys/windows"

// open seeks the libraries that this one needs in its own folder, and then on the PATH.
func open(path string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(path, 0, windows.LOAD_WITH_ALTERED_SEARCH_PATH)
	return uintptr(handle), err
}

func lookUp(handle uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(handle), name)
}
