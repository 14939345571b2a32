package conicfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// freeExpansion is how much text may come from a compressed stream of any size.
const freeExpansion = 16 << 20

// counter counts the bytes read through it.
type counter struct {
	io.Reader
	count int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.count += int64(n)
	return n, err
}

// source yields a stream's text within maxBytes and maxExpansion.
type source struct{ raw, text counter }

func newSource(r io.Reader) (*source, error) {
	s := &source{raw: counter{Reader: r}}
	buffered := bufio.NewReader(&s.raw)
	s.text.Reader = buffered
	magic, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		s.text.Reader, err = gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip header: %w", err)
		}
	}
	return s, nil
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.text.Read(p)
	size := s.text.count
	switch {
	case size > maxBytes:
		return 0, fmt.Errorf("the text exceeds the limit of %d bytes", maxBytes)
	case size > max(freeExpansion, maxExpansion*s.raw.count):
		return 0, fmt.Errorf("the gzip stream expands beyond the limit of %d times its size; if it is genuine, "+
			"decompress it first", maxExpansion)
	}
	return n, err
}
