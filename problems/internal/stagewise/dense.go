package stagewise

// These kernels are plain loops, since a stage is too small for a call to a tuned one to pay.

// dot returns the product of a and the start of b.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// axpy adds c·x to the start of y.
func axpy(c float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += c * v
	}
}

// multiply sets dst to m·x.
func multiply(dst, m, x []float64) {
	for i := range dst {
		dst[i] = dot(x, m[i*len(x):])
	}
}

// addTransposed adds c·m'·x to dst.
func addTransposed(dst []float64, c float64, m, x []float64) {
	for i, v := range x {
		if v != 0 {
			axpy(c*v, m[i*len(dst):][:len(dst)], dst)
		}
	}
}

// addBlock adds a square matrix with n rows to the start of h, whose rows have the given length.
func addBlock(h []float64, size int, block []float64, n int) {
	for i := range n {
		axpy(1, block[i*n:][:n], h[i*size:])
	}
}

// addSquare adds c·g·g' to h.
func addSquare(h []float64, size int, c float64, g []float64) {
	for i, v := range g {
		if v != 0 {
			axpy(c*v, g[i:], h[i*(size+1):])
		}
	}
}

// addProjection adds f·p·f' to h, for a symmetric p with n rows. It skips the zeros of f, and product is as large as f.
func addProjection(h []float64, size int, f, p []float64, n int, product []float64) {
	product = product[:n*size]
	clear(product)
	for i := range size {
		for j, v := range f[i*n:][:n] {
			if v == 0 {
				continue
			}
			at := i
			for _, w := range p[j*n:][:n] {
				product[at] += v * w
				at += size
			}
		}
	}
	for i := range size {
		row := h[i*(size+1) : (i+1)*size]
		for j, v := range f[i*n:][:n] {
			if v != 0 {
				axpy(v, product[j*size+i:][:len(row)], row)
			}
		}
	}
}

// eliminate takes variable j out of h, and keeps in factor its row over its pivot, with the pivot's inverse
// in its own place. A variable that is not free keeps a step of zero.
func eliminate(h []float64, size, j int, factor []float64, free bool) {
	row, factor := h[j*size:][:size], factor[:size]
	if !free {
		clear(factor[j:])
		return
	}
	// Round-off may have left a pivot that is not positive.
	inverse := 1 / (max(row[j], -row[j]) + 1e-100)
	factor[j] = inverse
	for i := j + 1; i < size; i++ {
		factor[i] = row[i] * inverse
		axpy(-factor[i], row[i:], h[i*(size+1):])
	}
}

// reduce eliminates the first variables from a gradient, and sets their steps to what substitute needs.
func reduce(factor, slope, step []float64) {
	for j := range step {
		row := factor[j*len(slope):][:len(slope)]
		step[j] = slope[j] * row[j]
		axpy(-slope[j], row[j+1:], slope[j+1:])
	}
}

// substitute completes the steps of the first variables from those of the others.
func substitute(factor, step []float64, first int) {
	for j := first - 1; j >= 0; j-- {
		step[j] = -step[j] - dot(step[j+1:], factor[j*len(step)+j+1:])
	}
}
