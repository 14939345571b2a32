//go:build !purego

package dense

import "golang.org/x/sys/cpu"

func supportedLevel() kernelLevel {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ:
		return avx2
	}
	return avx512
}

// The kernels are chosen by branches, because a call through a function value
// would move its arguments to the heap.

func dot(x, y []float64) float64 {
	if level == portable || len(x) < 4 {
		return dotGo(x, y)
	}
	return dotSIMD(x, y)
}

//go:noescape
func dotSIMD(x, y []float64) float64

func axpy(alpha float64, x, y []float64) {
	if level == portable || len(x) < 4 {
		axpyGo(alpha, x, y)
		return
	}
	axpySIMD(alpha, x, y)
}

//go:noescape
func axpySIMD(alpha float64, x, y []float64)

func dot4(out *[4]float64, a []float64, stride int, x []float64) {
	if level == portable {
		dot4Go(out, a, stride, x)
		return
	}
	dot4SIMD(out, a, stride, x)
}

//go:noescape
func dot4SIMD(out *[4]float64, a []float64, stride int, x []float64)

func axpy4(alpha *[4]float64, a []float64, stride int, y []float64) {
	if level == portable {
		axpy4Go(alpha, a, stride, y)
		return
	}
	axpy4SIMD(alpha, a, stride, y)
}

//go:noescape
func axpy4SIMD(alpha *[4]float64, a []float64, stride int, y []float64)

func transpose(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	if level == portable || rows < 4 || cols < 4 {
		transposeGo(dst, dstStride, src, srcStride, rows, cols)
		return
	}
	transposeSIMD(dst, dstStride, src, srcStride, rows, cols)
}

//go:noescape
func transposeSIMD(dst []float64, dstStride int, src []float64, srcStride, rows, cols int)

func multiply(s *strip) {
	if level == portable {
		multiplyGo(s)
		return
	}
	multiplySIMD(s)
}

//go:noescape
func multiplySIMD(s *strip)

func substitute(t *triangle, rows int, b []float64, first, step, cols int) {
	if level == portable {
		substituteGo(t, rows, b, first, step, cols)
		return
	}
	substituteSIMD(t, rows, b, first, step, cols)
}

//go:noescape
func substituteSIMD(t *triangle, rows int, b []float64, first, step, cols int)

func reduce(a []float64, stride, rows int, v, w, u, p, q []float64) {
	if level == portable {
		reduceGo(a, stride, rows, v, w, u, p, q)
		return
	}
	reduceSIMD(a, stride, rows, v, w, u, p, q)
}

//go:noescape
func reduceSIMD(a []float64, stride, rows int, v, w, u, p, q []float64)

func rotate(z []float64, stride, cols int, rotations []float64) {
	if level == portable {
		rotateGo(z, stride, cols, rotations)
		return
	}
	rotateSIMD(z, stride, cols, rotations)
}

//go:noescape
func rotateSIMD(z []float64, stride, cols int, rotations []float64)

func secular(t, z, d []float64, origin, offset float64) (sum, slope float64) {
	if level == portable {
		return secularGo(t, z, d, origin, offset)
	}
	return secularSIMD(t, z, d, origin, offset)
}

//go:noescape
func secularSIMD(t, z, d []float64, origin, offset float64) (sum, slope float64)

func loewner(w, d []float64, origin, offset, pole float64) {
	if level == portable {
		loewnerGo(w, d, origin, offset, pole)
		return
	}
	loewnerSIMD(w, d, origin, offset, pole)
}

//go:noescape
func loewnerSIMD(w, d []float64, origin, offset, pole float64)

func scaleTo(dst, x []float64, factor float64) {
	if level == portable || len(x) < lineFloats {
		scaleGo(dst, x, factor)
		return
	}
	scaleSIMD(dst, x, factor)
}

//go:noescape
func scaleSIMD(dst, x []float64, factor float64)

func combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	if level == portable || len(dst) < lineFloats {
		combineGo(dst, a, x, b, y)
		return
	}
	combineSIMD(dst, a, x, b, y)
}

//go:noescape
func combineSIMD(dst []float64, a float64, x []float64, b float64, y []float64)

func mix(dst, u []float64, stride int, entries []Entry) {
	if level == portable {
		mixGo(dst, u, stride, entries)
		return
	}
	mixSIMD(dst, u, stride, entries)
}

//go:noescape
func mixSIMD(dst, u []float64, stride int, entries []Entry)

func forms(out *[Pairs]float64, panel []float64, entries []Entry) {
	if level == portable {
		formsGo(out, panel, entries)
		return
	}
	formsSIMD(out, panel, entries)
}

//go:noescape
func formsSIMD(out *[Pairs]float64, panel []float64, entries []Entry)

func scaleLower(dst, src lowerRows, rows int, factor float64) {
	if level == portable || rows < 4 {
		scaleLowerGo(dst, src, rows, factor)
		return
	}
	scaleLowerSIMD(dst, src, rows, factor)
}

//go:noescape
func scaleLowerSIMD(dst, src lowerRows, rows int, factor float64)
