package feedback

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// response is what a loop without Δ makes of d and the initial error, with p as one more noise.
// It estimates the sums that package sums bounds, from a sample of their later terms.
type response struct {
	// shares has a row for each stage and one for rest, with a column for each entry of z and q.
	shares matrix.Dense
	// expected is the cost that those inputs are expected to add.
	expected float64

	*tuner
	f    frame
	loop matrix.Dense
	// powers holds the transposes of A, A², A⁴ and so on. A sample is followed by a step of the
	// power that level gives, and stands for that many terms.
	powers []matrix.Dense
	level  []int
	// states and outputs have a row for each sample and input: those of d, of p, and of the box.
	states, outputs matrix.Dense
	inputs          int
	// direct has a row for each entry of d, and stepped holds the outputs after a step in d.
	direct  matrix.Dense
	stepped []matrix.Dense
}

const (
	// samplesPerLevel is the number of samples that are taken with each longer step.
	samplesPerLevel = 16
	// decayed is the size of a power of A from which its terms are left out.
	decayed = 1e-2
	// mostSquarings bounds the time over which a loop must decay, to 2 to this power of steps.
	mostSquarings = 26
)

// squarings returns how often a must be squared to decay, or more than most if that is not enough.
func squarings(a matrix.Dense, most int) int {
	count := 0
	for ; count <= most && !(a.MaxAbs() < decayed); count++ {
		a = a.Mul(a)
	}
	return count
}

// respond follows a loop for 2^span steps. It returns nil if the loop does not decay in that time.
func (t *tuner) respond(f frame, loop matrix.Dense, span int) *response {
	n := f.n
	r := &response{tuner: t, f: f, loop: loop, powers: []matrix.Dense{loop.Slice(0, n.X, 0, n.X).T()}}
	if squarings(r.powers[0], span) > span {
		return nil
	}
	r.level = make([]int, max(t.stages, 2*samplesPerLevel))
	for covered := len(r.level); covered < 1<<span; covered += samplesPerLevel << (len(r.powers) - 1) {
		last := r.powers[len(r.powers)-1]
		r.powers = append(r.powers, last.Mul(last))
		for range samplesPerLevel {
			r.level = append(r.level, len(r.powers)-1)
		}
	}
	first := matrix.HStack(loop.Slice(0, n.X, n.X+n.P, loop.Cols()),
		loop.Slice(0, n.X, n.X, n.X+n.P).Mul(matrix.Diagonal(t.p...)), t.initial(f)).T()
	r.inputs = first.Rows()
	r.states = matrix.Zeros(len(r.level)*r.inputs, n.X)
	copy(r.states.Data(), first.Data())
	for j, level := range r.level[:len(r.level)-1] {
		addProduct(r.sample(r.states, j+1), r.sample(r.states, j), r.powers[level])
	}
	r.outputs = matrix.Zeros(r.states.Rows(), loop.Rows()-n.X)
	addProduct(r.outputs, r.states, loop.Slice(n.X, loop.Rows(), 0, n.X).T())
	r.direct = loop.Slice(n.X, loop.Rows(), n.X+n.P, loop.Cols()).T()
	r.sum()
	return r
}

// sample returns a view of sample j's rows.
func (r *response) sample(m matrix.Dense, j int) matrix.Dense {
	size := r.inputs * m.Cols()
	return matrix.New(r.inputs, m.Cols(), m.Data()[j*size:(j+1)*size])
}

// length returns the length of output i's response to the d-rows of m from one up to another.
func length(m matrix.Dense, i, from, to int) float64 {
	sum, data, width := 0.0, m.Data(), m.Cols()
	if to == from+1 {
		return math.Abs(data[from*width+i])
	}
	for l := from; l < to; l++ {
		sum += data[l*width+i] * data[l*width+i]
	}
	return math.Sqrt(sum)
}

// extent returns the largest value that output i takes for the d-rows of m.
func (r *response) extent(m matrix.Dense, i int) (sum float64) {
	from := 0
	for _, n := range r.Model.Disturbance.Balls {
		sum, from = sum+length(m, i, from, from+n), from+n
	}
	return sum
}

// addExtentGradient adds weight times the gradient of that extent to dst.
func (r *response) addExtentGradient(dst, m matrix.Dense, i int, weight float64) {
	from, data, width := 0, m.Data(), m.Cols()
	for _, n := range r.Model.Disturbance.Balls {
		size := length(m, i, from, from+n)
		for l := from; l < from+n && size > 0; l++ {
			dst.Data()[l*width+i] += weight * (data[l*width+i] / size)
		}
		from += n
	}
}

func sign(v float64) float64 {
	if v == 0 {
		return 0
	}
	return math.Copysign(1, v)
}

// variance returns the weight of an input's squared response in the expected cost. The disturbance is
// as likely to be white noise as to be constant, and p and the initial error are uniform.
func (r *response) variance(input int) float64 {
	n, horizon := r.f.n, float64(r.Model.Problem.MPC.Horizon)
	switch {
	case input < n.D:
		return horizon * r.constantVariance()
	case input < n.D+n.P:
		return horizon / 3
	}
	return 1.0 / 3
}

func (r *response) constantVariance() float64 {
	// The disturbance outlasts the first plan, so it counts for this many horizons.
	const horizons = 4
	p := r.Model.Problem
	if p.EntryPeaks != nil {
		return horizons * 0.25
	}
	return horizons * 0.5 / float64(p.Plant.Bd.Cols())
}

// costs returns a view of the entries of an input's row that belong to the cost.
func (r *response) costs(m matrix.Dense, input int) []float64 { return m.Row(input)[r.f.n.Z+r.f.n.Q:] }

func (r *response) sum() {
	n := r.f.n
	r.shares = matrix.Zeros(r.stages+1, n.Z+n.Q)
	total := r.shares.Row(r.stages)
	for i := range total {
		total[i] = r.extent(r.direct, i)
	}
	for l := range n.D {
		r.expected += r.variance(l) * floats.Dot(r.costs(r.direct, l), r.costs(r.direct, l))
	}
	step := r.direct
	for j, level := range r.level {
		at, terms := r.sample(r.outputs, j), float64(int(1)<<level)
		if j < r.stages {
			row := r.shares.Row(j)
			copy(row, total)
			for l := n.D + n.P; l < r.inputs; l++ {
				for i, v := range at.Row(l)[:len(row)] {
					row[i] += math.Abs(v)
				}
			}
		}
		for i := range total {
			total[i] += terms * r.extent(at, i)
		}
		for l := range r.inputs {
			r.expected += terms * r.variance(l) * floats.Dot(r.costs(at, l), r.costs(at, l))
		}
		if j < r.Model.Problem.MPC.Horizon {
			r.stepped = append(r.stepped, step)
			for l := range n.D {
				r.expected += r.constantVariance() * floats.Dot(r.costs(step, l), r.costs(step, l))
			}
			step = step.Add(at.SliceRows(0, n.D))
		}
	}
}

// addGradient adds to ofLoop the gradient of ⟨ofShares, shares⟩ + ofExpected·expected in the loop's matrix.
func (r *response) addGradient(ofLoop, ofShares matrix.Dense, ofExpected float64) {
	n := r.f.n
	ofOutputs, ofDirect := r.outputGradient(ofShares, ofExpected)
	ofStates := matrix.Zeros(r.states.Dims())
	addProduct(ofStates, ofOutputs, r.loop.Slice(n.X, r.loop.Rows(), 0, n.X))
	addBlock(ofLoop, n.X, 0, transposeProduct(ofOutputs, r.states))
	addBlock(ofLoop, n.X, n.X+n.P, ofDirect.T())

	// ofPower is the gradient in the transposed power that the present samples step by.
	ofPower := matrix.Zeros(n.X, n.X)
	for level, j := len(r.powers)-1, len(r.level)-2; level >= 0; level-- {
		power, end := r.powers[level].T(), j+1
		ofPower = ofPower.Mul(power).Add(power.Mul(ofPower))
		for ; j >= 0 && r.level[j] == level; j-- {
			addProduct(r.sample(ofStates, j), r.sample(ofStates, j+1), power)
		}
		ofPower = ofPower.Add(transposeProduct(
			rowsOf(r.states, (j+1)*r.inputs, end*r.inputs), rowsOf(ofStates, (j+2)*r.inputs, (end+1)*r.inputs)))
	}
	addBlock(ofLoop, 0, 0, ofPower.T())
	ofFirst := r.sample(ofStates, 0).T()
	addBlock(ofLoop, 0, n.X+n.P, ofFirst.SliceCols(0, n.D))
	addBlock(ofLoop, 0, n.X, ofFirst.SliceCols(n.D, n.D+n.P).Mul(matrix.Diagonal(r.p...)))
}

// outputGradient runs sum backwards.
func (r *response) outputGradient(ofShares matrix.Dense, ofExpected float64) (ofOutputs, ofDirect matrix.Dense) {
	n := r.f.n
	ofOutputs, ofDirect = matrix.Zeros(r.outputs.Dims()), matrix.Zeros(r.direct.Dims())
	ofTotal := append([]float64(nil), ofShares.Row(r.stages)...)
	for j := len(r.level) - 1; j >= 0; j-- {
		at, of, terms := r.sample(r.outputs, j), r.sample(ofOutputs, j), float64(int(1)<<r.level[j])
		if j < len(r.stepped) {
			// Until the loop ends, ofDirect is the gradient in the step response that follows.
			copy(of.Data(), ofDirect.Data())
			for l := range n.D {
				floats.AddScaled(r.costs(ofDirect, l), 2*ofExpected*r.constantVariance(), r.costs(r.stepped[j], l))
			}
		}
		for l := range r.inputs {
			floats.AddScaled(r.costs(of, l), 2*ofExpected*terms*r.variance(l), r.costs(at, l))
		}
		for i, weight := range ofTotal {
			r.addExtentGradient(of, at, i, terms*weight)
		}
		if j < r.stages {
			for l := n.D + n.P; l < r.inputs; l++ {
				for i, weight := range ofShares.Row(j) {
					of.Row(l)[i] += weight * sign(at.Row(l)[i])
				}
			}
			floats.Add(ofTotal, ofShares.Row(j))
		}
	}
	for l := range n.D {
		floats.AddScaled(r.costs(ofDirect, l), 2*ofExpected*r.variance(l), r.costs(r.direct, l))
	}
	for i, weight := range ofTotal {
		r.addExtentGradient(ofDirect, r.direct, i, weight)
	}
	return ofOutputs, ofDirect
}
