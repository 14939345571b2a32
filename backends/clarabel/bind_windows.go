//go:build amd64 || arm64

package clarabel

import "golang.org/x/sys/windows"

// openLibrary looks for OpenBLAS beside the library, and then on the PATH.
func openLibrary(path string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(path, 0, windows.LOAD_WITH_ALTERED_SEARCH_PATH)
	return uintptr(handle), err
}

func findSymbol(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}
