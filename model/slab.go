package model

// slab hands out short slices from shared blocks. A model with many small nodes would otherwise
// spend most of its compilation in the allocator.
type slab[T any] struct {
	free  []T
	block int
}

// take returns n zeros, with no capacity beyond them. Blocks start small and double, so that
// a small model wastes little, up to a size that a slice may keep alive without harm.
func (s *slab[T]) take(n int) []T {
	const least, most = 64, 1024
	if n > least {
		return make([]T, n)
	}
	if n > len(s.free) {
		s.block = min(max(2*s.block, least), most)
		s.free = make([]T, s.block)
	}
	taken := s.free[:n:n]
	s.free = s.free[n:]
	return taken
}

// clone returns a copy of the entries.
func (s *slab[T]) clone(entries []T) []T {
	copied := s.take(len(entries))
	copy(copied, entries)
	return copied
}
