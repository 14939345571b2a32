package dense

// Entry is an element of a sparse matrix.
type Entry struct {
	Row, Col int32
	Value    float64
}

// Entries is a list of elements of square sparse matrices of one side. Append checks their
// positions, so that the kernels need not.
type Entries struct {
	side int
	list []Entry
}

// NewEntries returns an empty list with room for the given number of entries.
func NewEntries(side, room int) Entries { return Entries{side, make([]Entry, 0, room)} }

// Append adds entries to the end of the list.
func (s *Entries) Append(entries []Entry) {
	for _, e := range entries {
		mustFit(uint(e.Row) < uint(s.side) && uint(e.Col) < uint(s.side))
	}
	s.list = append(s.list, entries...)
}

// List returns the entries, which the caller must not change.
func (s *Entries) List() []Entry { return s.list }

// Mix sets dst to the sum of Value times row Col of u, over the entries from ≤ k < to.
// There must be at least one.
func (s *Entries) Mix(dst []float64, u *Matrix, from, to int) {
	mustFit(from < to && u.Rows == s.side && len(dst) == u.Cols && u.backed())
	mix(dst, u.Data, u.Stride, s.list[from:to])
}

// Pairs is the number of pairs of vectors that Forms takes at once.
const Pairs = 16

// Forms sets out[r] to x'(X + X')y, where X has the entries from ≤ k < to, of which there must be at
// least one. The vectors x and y are columns r and Pairs + r of the panel, whose rows are contiguous.
func (s *Entries) Forms(out *[Pairs]float64, panel []float64, from, to int) {
	mustFit(from < to && len(panel) >= 2*Pairs*s.side)
	forms(out, panel, s.list[from:to])
}
