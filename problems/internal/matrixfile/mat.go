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
	var names []string
	// If a name was appended twice, the last counts, as it does in MATLAB.
	for _, v := range slices.Backward(all) {
		if v.name == name {
			m, err := v.matrix()
			if err != nil {
				err = fmt.Errorf("variable %q %w", name, err)
			}
			return m, err
		}
		names = append(names, fmt.Sprintf("%q", v.name))
	}
	if slices.Sort(names); len(names) > maxListed {
		names = append(names[:maxListed], "…")
	}
	return matrix.Dense{}, fmt.Errorf(`has no variable %q, only %s; choose one, as in "file.mat:name"`, name, strings.Join(names, ", "))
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
		if err != nil || end > file.Size() {
			return nil, errDamaged
		}
		v := variable{compressed: order.Uint32(tag[:]) == miCompressed, order: order}
		if v.compressed {
			at += tagBytes
		}
		v.stored, at = io.NewSectionReader(file, at, end-at), end
		a, err := v.array(headBytes)
		if err != nil {
			return nil, err
		}
		// MATLAB keeps the content of objects in a variable without a name.
		if v.name = a.name; v.name != "" {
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
		if r, err = zlib.NewReader(r); err != nil {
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
	if err != nil || n != min(size, limit+1) {
		return array{}, errDamaged
	}
	return parseArray(&elements{body.Bytes(), v.order, false}, size)
}

func (v variable) matrix() (matrix.Dense, error) {
	a, err := v.array(headBytes)
	if err == nil {
		err = a.check()
	}
	if err == nil {
		a, err = v.array(maxVariableBytes)
	}
	if err != nil {
		return matrix.Dense{}, err
	}
	return a.matrix()
}
