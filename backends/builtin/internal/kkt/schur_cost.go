package kkt

// How many multiply-adds a matrix product and an Axpy do in the time of one indexed multiply-add,
// which is the unit of every estimate of time.
const (
	blas3Speed = 24
	blas1Speed = 4
	// callTime is the fixed time of a call to a kernel.
	callTime = 32
)

// maxQREntries bounds the matrix that Adaptive is willing to factor by QR, to 1 GiB.
const maxQREntries = 1 << 27

// Sharpen implements System.
func (s *Schur) Sharpen() bool {
	if s.how != Adaptive || len(s.x)*len(s.z) > maxQREntries {
		return false
	}
	s.how = QR
	return true
}

// Patience implements System.
func (s *Schur) Patience() int {
	if s.how == QR {
		return 3
	}
	return int(min(max(s.qrSteps()/4, 2), maxRefinements))
}

// Correctors implements System. The first always pays, since it also saves an update of the scaling.
func (s *Schur) Correctors() int {
	n := float64(s.free)
	steps := (n*n*n/(6*blas3Speed) + 4*n*n) / s.stepTime()
	if s.how == QR {
		steps = s.qrSteps() / 4
	}
	return int(min(1+steps/2, maxCorrectors))
}

// qrSteps estimates how many refinement steps take as long as a QR factorisation.
func (s *Schur) qrSteps() float64 {
	n, m := float64(s.free), float64(len(s.z))
	return 2 * n * n * m / blas3Speed / s.stepTime()
}

// stepTime estimates the time of a Solve by Cholesky and a Mul.
func (s *Schur) stepTime() float64 {
	time := float64(s.free*s.free)/blas1Speed + 16*float64(len(s.z)) + 1000
	for _, side := range s.p.Semidefinite {
		time += 6 * float64(side*side) * float64(side) / blas3Speed
	}
	return time
}
