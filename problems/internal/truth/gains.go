package truth

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// energy and peak are the two norms of a signal with a row per step.
func energy(s matrix.Dense) float64 { return floats.Norm(s.Data(), 2) }

func peak(s matrix.Dense) float64 {
	largest := 0.0
	for t := range s.Rows() {
		largest = max(largest, floats.Norm(s.Row(t), 2))
	}
	return largest
}

// gain drives the loop with the input that is worst for its impulse response, and returns the
// ratio of the two norms that the simulation shows.
func (p Probe) gain(worst func(h []matrix.Dense) matrix.Dense, in, out func(matrix.Dense) float64) (float64, error) {
	h, err := p.impulses()
	if err != nil || len(h) == 0 || len(h[0].Data()) == 0 {
		return 0, err
	}
	d := worst(h)
	if !(peak(d) > 0) {
		return 0, nil
	}
	d = d.Scale(1 / peak(d))
	z, err := p.respond(d)
	return out(z) / in(d), err
}

// L2 returns a ratio of the energies of z and d.
func (p Probe) L2() (float64, error) { return p.gain(resonance, energy, energy) }

// EnergyToPeak returns a ratio of the peak of z to the energy of d.
func (p Probe) EnergyToPeak() (float64, error) {
	return p.gain(func(h []matrix.Dense) matrix.Dense { return matched(h, mainDirection(h), false) }, energy, peak)
}

// PeakToPeak returns a ratio of the peaks of z and d.
func (p Probe) PeakToPeak() (float64, error) {
	return p.gain(func(h []matrix.Dense) matrix.Dense {
		const rounds = 10
		d := matched(h, mainDirection(h), true)
		for range rounds {
			reached := make([]float64, h[0].Rows())
			for t, m := range h {
				m.AddMulVec(reached, d.Row(len(h)-1-t))
			}
			d = matched(h, matrix.Column(reached...), true)
		}
		return d
	}, peak, peak)
}

// mainDirection returns the direction of z that unit energy can push farthest.
func mainDirection(h []matrix.Dense) matrix.Dense {
	u, _, _ := matrix.HStack(h...).SVD()
	return u.SliceCols(0, 1)
}

// matched returns the reversed impulse response along a direction of z, which pushes z farthest
// that way for its energy or, if each step is made a unit vector, for its peak.
func matched(h []matrix.Dense, direction matrix.Dense, unit bool) matrix.Dense {
	d := matrix.Zeros(len(h), h[0].Cols())
	for t, m := range h {
		row := direction.T().Mul(m)
		if size := energy(row); unit && size > 1e-300 {
			row = row.Scale(1 / size)
		}
		d.SetBlock(len(h)-1-t, 0, row)
	}
	return d
}

// resonance returns a long, smoothly windowed sinusoid at the frequency and in the direction of the largest gain.
func resonance(h []matrix.Dense) matrix.Dense {
	const points, maxLength = 96, 20000
	grid := func(k float64) float64 { return math.Pi * math.Pow(min(max(k, 0)/points, 1), 3) }
	best, largest := 0.0, -1.0
	try := func(k float64) {
		if gain := frequencyResponse(h, grid(k)).Norm(); gain > largest {
			best, largest = k, gain
		}
	}
	for k := range points + 1 {
		try(float64(k))
	}
	for step := 0.5; step > 0.01; step /= 2 {
		center := best
		try(center - step)
		try(center + step)
	}
	omega, inputs := grid(best), h[0].Cols()
	_, _, v := frequencyResponse(h, omega).SVD()
	d := matrix.Zeros(min(8*len(h)+200, maxLength), inputs)
	// At the frequencies 0 and π the direction may be purely real or imaginary, so both parts count.
	for t := range d.Rows() {
		window, turn := math.Sin(math.Pi*float64(t+1)/float64(d.Rows()+1)), cmplx.Rect(1, omega*float64(t))
		for j := range inputs {
			signal := complex(v.At(j, 0), v.At(inputs+j, 0)) * turn
			d.Set(t, j, window*(real(signal)+0.7*imag(signal)))
		}
	}
	return d
}

// frequencyResponse returns the complex response H as the real matrix [Re −Im; Im Re].
func frequencyResponse(h []matrix.Dense, omega float64) matrix.Dense {
	re, im := matrix.Zeros(h[0].Dims()), matrix.Zeros(h[0].Dims())
	phase, turn := complex(1, 0), cmplx.Rect(1, -omega)
	for _, m := range h {
		floats.AddScaled(re.Data(), real(phase), m.Data())
		floats.AddScaled(im.Data(), imag(phase), m.Data())
		phase *= turn
	}
	return matrix.VStack(matrix.HStack(re, im.Scale(-1)), matrix.HStack(im, re))
}
