//go:build !amd64 || purego

package dense

func supportedLevel() kernelLevel { return portable }

func dot(x, y []float64) float64 {
	return dotGo(x, y)
}

func axpy(alpha float64, x, y []float64) {
	axpyGo(alpha, x, y)
}

func dot4(out *[4]float64, a []float64, stride int, x []float64) {
	dot4Go(out, a, stride, x)
}

func axpy4(alpha *[4]float64, a []float64, stride int, y []float64) {
	axpy4Go(alpha, a, stride, y)
}

func transpose(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	transposeGo(dst, dstStride, src, srcStride, rows, cols)
}

func multiply(s *strip) {
	multiplyGo(s)
}

func substitute(t *triangle, rows int, b []float64, first, step, cols int) {
	substituteGo(t, rows, b, first, step, cols)
}

func reduce(a []float64, stride, rows int, v, w, u, p, q []float64) {
	reduceGo(a, stride, rows, v, w, u, p, q)
}

func rotate(z []float64, stride, cols int, rotations []float64) {
	rotateGo(z, stride, cols, rotations)
}

func secular(t, z, d []float64, origin, offset float64) (sum, slope float64) {
	return secularGo(t, z, d, origin, offset)
}

func loewner(w, d []float64, origin, offset, pole float64) {
	loewnerGo(w, d, origin, offset, pole)
}

func scaleTo(dst, x []float64, factor float64) {
	scaleGo(dst, x, factor)
}

func combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	combineGo(dst, a, x, b, y)
}

func mix(dst, u []float64, stride int, entries []Entry) {
	mixGo(dst, u, stride, entries)
}

func forms(out *[Pairs]float64, panel []float64, entries []Entry) {
	formsGo(out, panel, entries)
}

func scaleLower(dst, src lowerRows, rows int, factor float64) {
	scaleLowerGo(dst, src, rows, factor)
}
