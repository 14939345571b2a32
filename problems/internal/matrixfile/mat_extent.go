package matrixfile

import (
	"encoding/binary"
	"io"
	"math"
)

// extents finds where stored arrays end. Their tags do not always say: Octave overstates the size of some
// short texts, and so of every cell and struct around them.
type extents struct {
	data  io.ReaderAt
	order binary.ByteOrder
}

// tag returns the type and size that an element claims, and where the next one would begin.
// The type is zero if there is no tag.
func (x extents) tag(at int64) (kind uint32, size, next int64) {
	var tag [tagBytes]byte
	n, _ := x.data.ReadAt(tag[:], at)
	if n < tagBytes {
		return 0, 0, at + tagBytes
	}
	kind, size = x.order.Uint32(tag[:]), int64(x.order.Uint32(tag[4:]))
	if kind>>16 != 0 {
		return kind & 0xffff, int64(kind >> 16), at + tagBytes
	}
	return kind, size, at + tagBytes + (size+7)&^7
}

func (x extents) beginsVariable(at int64) bool {
	kind, _, _ := x.tag(at)
	return kind == miMatrix || kind == miCompressed
}

// arrayEnd returns where the array ends whose tag is at the given place, which is never past limit.
// Texts, cells and structs are measured by their content, and the rest are taken at their word.
func (x extents) arrayEnd(at, limit int64, depth int) int64 {
	_, size, _ := x.tag(at)
	start := at + tagBytes
	claimed := min(start+size, limit)
	if claimed <= start || depth > maxNesting {
		return claimed
	}
	head := make([]byte, min(claimed-start, headBytes))
	n, _ := x.data.ReadAt(head, start)
	a, err := parseArray(&elements{head[:n], x.order, false}, size)
	if err != nil {
		return claimed
	}
	end, members := start+int64(n-len(a.rest)), a.count()
	switch a.class {
	case mxChar:
		_, _, end = x.tag(end)
		members = 0
	case mxStruct:
		width := a.indices()
		if len(width) != 1 || width[0] == 0 {
			return claimed
		}
		var names int64
		_, names, end = x.tag(start + int64(n-len(a.rest)))
		members *= names / int64(width[0])
	case mxCell:
	default:
		return claimed
	}
	for ; members > 0 && end < claimed; members-- {
		if !x.beginsVariable(end) {
			return claimed
		}
		end = x.arrayEnd(end, claimed, depth+1)
	}
	return min(end, claimed)
}

// count returns the number of an array's entries, up to the largest int32.
func (a array) count() int64 {
	count := int64(1)
	for _, n := range a.dims {
		count = min(count*int64(n), math.MaxInt32)
	}
	return count
}
