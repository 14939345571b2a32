package matrixfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// fieldNames reads the names of a struct's fields, after which its elements hold their values.
func (a array) fieldNames() ([]string, error) {
	width := a.indices()
	_, padded := a.next()
	switch {
	case a.damaged || len(width) != 1:
		return nil, errDamaged
	case len(padded) == 0:
		return nil, errors.New("is a struct without fields; save the matrix in it")
	case width[0] == 0 || len(padded)%width[0] != 0:
		return nil, errDamaged
	case len(padded)/width[0] > maxVariables:
		return nil, fmt.Errorf("has more than %d fields; save only the matrices that are needed", maxVariables)
	}
	var names []string
	for text := range slices.Chunk(padded, width[0]) {
		name, _, _ := bytes.Cut(text, []byte{0})
		names = append(names, string(name))
	}
	return names, nil
}

// field returns a field of an array that passed check, and that lies at the given depth.
func (a array) field(name string, depth int) (array, error) {
	switch {
	case a.class != mxStruct:
		return array{}, fmt.Errorf("is a matrix, which has no field %q; leave that out", name)
	case depth > maxNesting:
		return array{}, fmt.Errorf("lies more than %d structs deep; save the matrix on its own", maxNesting)
	}
	names, err := a.fieldNames()
	if err != nil {
		return array{}, err
	}
	index := slices.Index(names, name)
	if index < 0 {
		return array{}, fmt.Errorf("has no field %q, only %s; choose one", name, listed(names))
	}
	stored := extents{bytes.NewReader(a.rest), a.order}
	var start, end int64
	for range index + 1 {
		start, end = end, stored.arrayEnd(end, int64(len(a.rest)), 0)
		kind, _, _ := stored.tag(start)
		if kind != miMatrix {
			return array{}, errDamaged
		}
	}
	body := a.rest[start+tagBytes : end]
	if len(body) == 0 {
		// MATLAB stores [] in a field as a tag alone.
		return array{elements: &elements{}, class: mxSparse, dims: []int{0, 0}}, nil
	}
	return parseArray(&elements{body, a.order, false}, int64(len(body)))
}

// askForField returns the error for a struct that stands where a matrix is needed.
func (a array) askForField(name string) error {
	names, err := a.fieldNames()
	if err != nil {
		return err
	}
	return fmt.Errorf(`is a struct with the fields %s; choose one, as in "file.mat:%s.%.64s"`,
		listed(names), name, names[0])
}
