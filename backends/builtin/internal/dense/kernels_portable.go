package dense

// The kernels in Go. Their comments also specify the assembly versions.

// dotGo returns x'y.
func dotGo(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for len(x) >= 4 && len(y) >= 4 {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
		x, y = x[4:], y[4:]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// axpyGo adds alpha*x to y.
func axpyGo(alpha float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

// dot4Go stores the products of four rows of a with x in out.
func dot4Go(out *[4]float64, a []float64, stride int, x []float64) {
	n := len(x)
	a0, a1, a2, a3 := a[:n], a[stride:][:n], a[2*stride:][:n], a[3*stride:][:n]
	var s0, s1, s2, s3 float64
	for j, v := range x {
		s0 += a0[j] * v
		s1 += a1[j] * v
		s2 += a2[j] * v
		s3 += a3[j] * v
	}
	*out = [4]float64{s0, s1, s2, s3}
}

// axpy4Go adds four rows of a, weighted by alpha, to y.
func axpy4Go(alpha *[4]float64, a []float64, stride int, y []float64) {
	n := len(y)
	a0, a1, a2, a3 := a[:n], a[stride:][:n], a[2*stride:][:n], a[3*stride:][:n]
	s0, s1, s2, s3 := alpha[0], alpha[1], alpha[2], alpha[3]
	for j := range y {
		y[j] += s0*a0[j] + s1*a1[j] + s2*a2[j] + s3*a3[j]
	}
}

// transposeGo stores the transpose of the rows × cols matrix src in dst.
func transposeGo(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	for i := range rows {
		for j, v := range src[i*srcStride:][:cols] {
			dst[j*dstStride+i] = v
		}
	}
}

// multiplyGo computes the product that s describes, in tiles of 2 × 4.
func multiplyGo(s *strip) {
	w := panelCols()
	for j := 0; j < s.cols; {
		b := s.b[j/w*s.bPanel+j%w:]
		if s.cols-j < 4 {
			for i := range s.rows {
				s.store(i, j, []float64{s.entry(s.a[i*s.aRow:], b)})
			}
			j++
			continue
		}
		for i := 0; i < s.rows; i += 2 {
			next := min(i+1, s.rows-1)
			var tile [8]float64
			s.tile(&tile, s.a[i*s.aRow:], s.a[next*s.aRow:], b)
			s.store(i, j, tile[:4])
			if next > i {
				s.store(next, j, tile[4:])
			}
		}
		j += 4
	}
}

func (s *strip) entry(a, b []float64) (sum float64) {
	for p := range s.depth {
		sum += a[p*s.aCol] * b[p*s.bRow]
	}
	return sum
}

func (s *strip) tile(out *[8]float64, a0, a1, b []float64) {
	var c0, c1, c2, c3, c4, c5, c6, c7 float64
	aCol, bRow := s.aCol, s.bRow
	a1 = a1[:(s.depth-1)*aCol+1]
	a0 = a0[:len(a1)]
	for p, q := 0, 0; uint(p) < uint(len(a1)); p, q = p+aCol, q+bRow {
		r := b[q : q+4 : q+4]
		x := a0[p]
		c0 += x * r[0]
		c1 += x * r[1]
		c2 += x * r[2]
		c3 += x * r[3]
		x = a1[p]
		c4 += x * r[0]
		c5 += x * r[1]
		c6 += x * r[2]
		c7 += x * r[3]
	}
	*out = [8]float64{c0, c1, c2, c3, c4, c5, c6, c7}
}

func (s *strip) store(i, j int, sums []float64) {
	c := s.c[i*s.cRow+j:][:len(sums)]
	for k, v := range sums {
		c[k] = blend(s.alpha*v, s.beta, c[k])
	}
}

// substituteGo solves t x = b in place for 1 to stripRows rows of cols entries.
// Row i starts at b[first+i*step], and step may be negative.
func substituteGo(t *triangle, rows int, b []float64, first, step, cols int) {
	for i := range rows {
		x := b[first+i*step:][:cols]
		for k := range i {
			axpyGo(-t[i][k], b[first+k*step:][:cols], x)
		}
		scale(t[i][i], x)
	}
}

// reduceGo subtracts v w' + w v' from the leading rows of a symmetric matrix and
// multiplies the result by u, adding one part of the product to p and storing the
// rest in q. The matrix is held as its lower triangle plus whole diagonal blocks
// of side lineFloats; all vectors are padded likewise, and rows is even.
func reduceGo(a []float64, stride, rows int, v, w, u, p, q []float64) {
	for i := range rows {
		left := i &^ (lineFloats - 1)
		row := a[i*stride:][:min(left+lineFloats, rows)]
		vi, wi, ui := v[i], w[i], u[i]
		v, w, u, p := v[:len(row)], w[:len(row)], u[:len(row)], p[:len(row)]
		sum := 0.0
		for j, x := range row {
			x -= vi*w[j] + wi*v[j]
			row[j] = x
			p[j] += ui * x
			if j < left {
				sum += x * u[j]
			}
		}
		q[i] = sum
	}
}

// rotateGo applies rotation i to rows i and i+1 of z, for each i in turn. The
// rotations are (cosine, sine) pairs, at least one, and cols is a multiple of lineFloats.
func rotateGo(z []float64, stride, cols int, rotations []float64) {
	for i := range len(rotations) / 2 {
		c, s := rotations[2*i], rotations[2*i+1]
		x, y := z[i*stride:][:cols], z[(i+1)*stride:][:cols]
		for j := range x {
			x[j], y[j] = c*x[j]+s*y[j], c*y[j]-s*x[j]
		}
	}
}

// secularGo stores t = z/((d-origin)-offset) and returns z't and t't.
func secularGo(t, z, d []float64, origin, offset float64) (sum, slope float64) {
	for j := range t {
		t[j] = z[j] / (d[j] - origin - offset)
		sum += z[j] * t[j]
		slope += t[j] * t[j]
	}
	return sum, slope
}

// loewnerGo multiplies w by ((d-origin)-offset)/(d-pole).
func loewnerGo(w, d []float64, origin, offset, pole float64) {
	for j := range w {
		w[j] *= (d[j] - origin - offset) / (d[j] - pole)
	}
}

// scaleGo sets dst to factor*x.
func scaleGo(dst, x []float64, factor float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = factor * v
	}
}

// combineGo sets dst to a*x + b*y.
func combineGo(dst []float64, a float64, x []float64, b float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

// mixGo is Entries.Mix.
func mixGo(dst, u []float64, stride int, entries []Entry) {
	clear(dst)
	for _, e := range entries {
		axpyGo(e.Value, u[int(e.Col)*stride:][:len(dst)], dst)
	}
}

// formsGo is Entries.Forms.
func formsGo(out *[Pairs]float64, panel []float64, entries []Entry) {
	clear(out[:])
	for _, e := range entries {
		row, col := (*[2 * Pairs]float64)(panel[2*Pairs*int(e.Row):]), (*[2 * Pairs]float64)(panel[2*Pairs*int(e.Col):])
		for r := range Pairs {
			out[r] += e.Value * (row[r]*col[Pairs+r] + col[r]*row[Pairs+r])
		}
	}
}

// scaleLowerGo sets a lower triangle to factor times another.
func scaleLowerGo(dst, src lowerRows, rows int, factor float64) {
	for i, to, from := 0, 0, 0; i < rows; i++ {
		scaleGo(dst.data[to:], src.data[from:][:i+1], factor)
		to, from = to+dst.step+i*dst.growth, from+src.step+i*src.growth
	}
}
