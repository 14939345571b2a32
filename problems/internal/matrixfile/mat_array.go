package matrixfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// The types of data elements, numbered as in the MAT-file format.
const (
	miInt8       = 1
	miUint8      = 2
	miInt16      = 3
	miUint16     = 4
	miInt32      = 5
	miUint32     = 6
	miSingle     = 7
	miDouble     = 9
	miInt64      = 12
	miUint64     = 13
	miMatrix     = 14
	miCompressed = 15
)

// The classes of arrays, and their flags. The classes from mxSparse to mxUint64 hold numbers.
const (
	mxCell      = 1
	mxStruct    = 2
	mxChar      = 4
	mxSparse    = 5
	mxUint64    = 15
	mxOpaque    = 17
	flagLogical = 0x200
	flagComplex = 0x800
)

var widths = map[uint32]int{
	miInt8: 1, miUint8: 1, miInt16: 2, miUint16: 2, miInt32: 4, miUint32: 4, miSingle: 4, miDouble: 8,
	miInt64: 8, miUint64: 8,
}

var otherClasses = map[uint32]string{
	mxCell: "a cell array", 3: "an object", mxChar: "text", 16: "a function handle", mxOpaque: "an object",
}

// elements reads data elements in turn. Once one is malformed, damaged stays set.
type elements struct {
	rest    []byte
	order   binary.ByteOrder
	damaged bool
}

func (e *elements) next() (kind uint32, data []byte) {
	if len(e.rest) < tagBytes {
		e.damaged = true
		return 0, nil
	}
	kind = e.order.Uint32(e.rest)
	start, size := int64(tagBytes), int64(e.order.Uint32(e.rest[4:]))
	// Up to four bytes of data may share the eight of their tag.
	if small := kind >> 16; small != 0 {
		kind, start, size = kind&0xffff, 4, int64(small)
	}
	end := start + size
	if end > int64(len(e.rest)) || start == 4 && size > 4 {
		e.damaged = true
		return 0, nil
	}
	data, e.rest = e.rest[start:end], e.rest[min((end+7)&^7, int64(len(e.rest))):]
	return kind, data
}

// numbers converts an element, whose type may be narrower than the class of its array.
func (e *elements) numbers(kind uint32, data []byte) []float64 {
	width := widths[kind]
	if width == 0 || len(data)%width != 0 || len(data)/width > maxEntries+1 {
		e.damaged = true
		return nil
	}
	values := make([]float64, len(data)/width)
	for i := range values {
		values[i] = number(kind, data[i*width:], e.order)
	}
	return values
}

func number(kind uint32, b []byte, order binary.ByteOrder) float64 {
	switch kind {
	case miInt8:
		return float64(int8(b[0]))
	case miUint8:
		return float64(b[0])
	case miInt16:
		return float64(int16(order.Uint16(b)))
	case miUint16:
		return float64(order.Uint16(b))
	case miInt32:
		return float64(int32(order.Uint32(b)))
	case miUint32:
		return float64(order.Uint32(b))
	case miSingle:
		return float64(math.Float32frombits(order.Uint32(b)))
	case miInt64:
		return float64(int64(order.Uint64(b)))
	case miUint64:
		return float64(order.Uint64(b))
	}
	return math.Float64frombits(order.Uint64(b))
}

// indices reads an element of whole numbers that are not negative.
func (e *elements) indices() []int {
	values := e.numbers(e.next())
	indices := make([]int, len(values))
	for i, v := range values {
		if v < 0 || v > math.MaxInt32 || v != math.Trunc(v) {
			e.damaged = true
			return nil
		}
		indices[i] = int(v)
	}
	return indices
}

// array is a variable whose head is read, and whose values follow in its elements.
type array struct {
	*elements
	name         string
	class, flags uint32
	dims         []int
	bytes        int64
}

func parseArray(e *elements, bytes int64) (array, error) {
	a := array{elements: e, bytes: bytes}
	_, flags := e.next()
	if len(flags) < 4 {
		return a, errDamaged
	}
	a.flags = e.order.Uint32(flags)
	a.class = a.flags & 0xff
	if a.class != mxOpaque {
		a.dims = e.indices()
	}
	_, name := e.next()
	a.name = string(name)
	if e.damaged {
		return a, errDamaged
	}
	return a, nil
}

// check refuses, from its head alone, an array that is not a real matrix or one struct, within the limits.
func (a array) check() error {
	switch {
	case otherClasses[a.class] != "":
		return fmt.Errorf("is %s; save each matrix as a numeric variable of its own, as after A = sys.A",
			otherClasses[a.class])
	case a.class == mxStruct && a.count() != 1:
		return errors.New("is an array of structs; save one of them, as after s = sys(1)")
	case a.class != mxStruct && (a.class < mxSparse || a.class > mxUint64) || len(a.dims) < 2:
		return errDamaged
	case a.flags&flagComplex != 0:
		return errors.New("is complex; save a real matrix")
	case len(a.dims) > 2:
		return fmt.Errorf("has %d dimensions; save one page of it, such as A(:, :, 1)", len(a.dims))
	case int64(a.dims[0])*int64(a.dims[1]) > maxEntries:
		return fmt.Errorf("is %d×%d, but may have at most %d entries; use a smaller model",
			a.dims[0], a.dims[1], maxEntries)
	case a.bytes > maxVariableBytes:
		return fmt.Errorf("takes more than %d MiB, the limit for a variable; use a smaller model", maxVariableBytes>>20)
	}
	return nil
}

// matrix reads the values of a numeric array that passed check.
func (a array) matrix() (matrix.Dense, error) {
	rows, cols := a.dims[0], a.dims[1]
	if rows*cols == 0 {
		return matrix.Dense{}, nil
	}
	var byColumn []float64
	if a.class == mxSparse {
		byColumn = a.sparse(rows, cols)
	} else {
		byColumn = a.numbers(a.next())
	}
	if a.damaged || len(byColumn) != rows*cols {
		return matrix.Dense{}, errDamaged
	}
	for k, v := range byColumn {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return matrix.Dense{}, fmt.Errorf("has %g at (%d, %d); every entry must be finite", v, k%rows+1, k/rows+1)
		}
	}
	return matrix.New(cols, rows, byColumn).T(), nil
}

// sparse returns all entries column by column, or nil if the indices are wrong.
func (a array) sparse(rows, cols int) []float64 {
	rowOf := a.indices()
	starts := a.indices()
	if len(starts) != cols+1 || starts[0] != 0 {
		return nil
	}
	kind, data := a.next()
	// MATLAB stores a logical entry in one byte, even where the tag says double.
	if a.flags&flagLogical != 0 && len(data) < starts[cols]*widths[kind] {
		kind = miUint8
	}
	values, full := a.numbers(kind, data), make([]float64, rows*cols)
	for j := range cols {
		if starts[j] > starts[j+1] || starts[j+1] > min(len(rowOf), len(values)) {
			return nil
		}
		for k := starts[j]; k < starts[j+1]; k++ {
			if rowOf[k] >= rows {
				return nil
			}
			full[j*rows+rowOf[k]] += values[k]
		}
	}
	return full
}
