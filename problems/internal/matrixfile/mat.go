package matrixfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

const (
	fileHeaderBytes = 128
	tagBytes        = 8
	// headBytes is enough of a variable to hold its class, size and name.
	headBytes = 1024
	maxListed = 20
)

var errDamaged = errors.New("is damaged or cut short; save it again")

// variable is a top-level element of a .mat file.
type variable struct {
	name       string
	stored     *io.SectionReader
	compressed bool
	order      binary.ByteOrder
}

// readMAT reads the named variable, or without a name the one named key, or else the only one.
// Of the other variables it reads only the names, so they may be of any kind and size.
func readMAT(file *io.SectionReader, name, key string) (matrix.Dense, error) {
	all, err := listVariables(file)
	if err != nil {
		return matrix.Dense{}, err
	}
	if len(all) == 0 {
		return matrix.Dense{}, errors.New("holds no variables; save the matrix in it")
	}
	switch {
	case name != "":
	case len(all) == 1:
		name = all[0].name
	default:
		name = key
	}
	v, found := lastNamed(all, name)
	path := []string{name}
	if !found {
		path = strings.Split(name, ".")
		v, found = lastNamed(all, path[0])
	}
	if found {
		return v.matrix(path)
	}
	var names []string
	for _, v := range all {
		names = append(names, v.name)
	}
	return matrix.Dense{}, fmt.Errorf(`has no variable %q, only %s; choose one, as in "file.mat:name"`,
		name, listed(names))
}

// lastNamed finds a variable. If a name was appended twice, the last counts, as it does in MATLAB.
func lastNamed(all []variable, name string) (variable, bool) {
	for _, v := range slices.Backward(all) {
		if v.name == name {
			return v, true
		}
	}
	return variable{}, false
}

// listed returns the first few of the names in order, for a message.
func listed(names []string) string {
	var shown []string
	for _, name := range slices.Sorted(slices.Values(names))[:min(len(names), maxListed)] {
		shown = append(shown, fmt.Sprintf("%.64q", name))
	}
	if len(names) > maxListed {
		shown = append(shown, "…")
	}
	return strings.Join(shown, ", ")
}

func readByteOrder(file *io.SectionReader) (binary.ByteOrder, error) {
	const remedy = "save it again in MATLAB or Octave with save('file.mat', '-v7'), or in SciPy with savemat"
	var header [fileHeaderBytes]byte
	n, _ := file.ReadAt(header[:], 0)
	order := map[string]binary.ByteOrder{"IM": binary.LittleEndian, "MI": binary.BigEndian}[string(header[126:])]
	switch {
	case n >= 20 && slices.Contains(header[:4], 0):
		return nil, errors.New("is a .mat file of version 4, or none at all; " + remedy)
	case order == nil:
		return nil, errors.New("is not a .mat file of version 5 to 7; " + remedy)
	case order.Uint16(header[124:]) != 0x0100:
		return nil, errors.New("is a .mat file of version 7.3, which is HDF5; " + remedy)
	}
	return order, nil
}

func listVariables(file *io.SectionReader) ([]variable, error) {
	order, err := readByteOrder(file)
	if err != nil {
		return nil, err
	}
	var all []variable
	for at, count := int64(fileHeaderBytes), 0; at < file.Size(); count++ {
		if count == maxVariables {
			return nil, fmt.Errorf("has more than %d variables; save only the matrices that are needed", maxVariables)
		}
		var tag [tagBytes]byte
		_, err := file.ReadAt(tag[:], at)
		end := at + tagBytes + int64(order.Uint32(tag[4:]))
		v := variable{compressed: order.Uint32(tag[:]) == miCompressed, order: order}
		stored := extents{file, order}
		if !v.compressed && end != file.Size() && !stored.beginsVariable(end) {
			end = stored.arrayEnd(at, end, 0)
		}
		if err != nil || end > file.Size() {
			return nil, errDamaged
		}
		if v.compressed {
			at += tagBytes
		}
		v.stored, at = io.NewSectionReader(file, at, end-at), end
		a, err := v.array(headBytes)
		if err != nil {
			return nil, err
		}
		// MATLAB keeps the content of objects in a variable without a name.
		v.name = a.name
		if v.name != "" {
			all = append(all, v)
		}
	}
	return all, nil
}

// array reads at most limit bytes of the variable. If that is all of it, its checksum is checked.
func (v variable) array(limit int64) (array, error) {
	var r io.Reader = io.NewSectionReader(v.stored, 0, v.stored.Size())
	if v.compressed {
		var err error
		r, err = zlib.NewReader(r)
		if err != nil {
			return array{}, errDamaged
		}
	}
	var tag [tagBytes]byte
	if _, err := io.ReadFull(r, tag[:]); err != nil || v.order.Uint32(tag[:]) != miMatrix {
		return array{}, errDamaged
	}
	size := int64(v.order.Uint32(tag[4:]))
	var body bytes.Buffer
	// Asking for one byte more makes zlib reach its checksum.
	n, err := body.ReadFrom(io.LimitReader(r, min(size, limit)+1))
	// Fewer bytes than the tag claims are no damage, since Octave overstates some sizes.
	if err != nil || n > size {
		return array{}, errDamaged
	}
	return parseArray(&elements{body.Bytes(), v.order, false}, size)
}

// matrix reads the variable, whose name begins path, or the field of it that the rest of path leads to.
func (v variable) matrix(path []string) (matrix.Dense, error) {
	a, err := v.array(headBytes)
	if err == nil {
		err = a.check()
	}
	if err == nil {
		a, err = v.array(maxVariableBytes)
	}
	depth := 1
	for err == nil && depth < len(path) {
		a, err = a.field(path[depth], depth)
		if err == nil {
			depth++
			err = a.check()
		}
	}
	name := strings.Join(path[:depth], ".")
	var m matrix.Dense
	switch {
	case err != nil:
	case a.class == mxStruct:
		err = a.askForField(name)
	default:
		m, err = a.matrix()
	}
	if err != nil {
		return matrix.Dense{}, fmt.Errorf("variable %q %w", name, err)
	}
	return m, nil
}
