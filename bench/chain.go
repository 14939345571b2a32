package bench

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Chain returns the problem file for a row of 2 to 100 masses between two walls, joined by
// springs. It has two states for each mass, two inputs and six constraints.
func Chain(masses int) ([]byte, error) {
	const (
		least, most         = 2, 100
		stiffness, friction = 1, 1
		start               = 0.8
	)
	if masses < least || masses > most {
		return nil, fmt.Errorf("a chain has from %d to %d masses, not %d", least, most, masses)
	}
	// The positions come first, and then the velocities.
	n, last := 2*masses, masses-1
	a, estimate, names := matrix.Zeros(n, n), matrix.Zeros(1, n), make([]string, n)
	for i := range masses {
		names[i], names[masses+i] = fmt.Sprintf(`"x%d"`, i+1), fmt.Sprintf(`"v%d"`, i+1)
		a.Row(i)[masses+i] = 1
		force := a.Row(masses + i)
		force[i], force[masses+i] = -2*stiffness, -friction
		if i > 0 {
			force[i-1] = stiffness
		}
		if i < last {
			force[i+1] = stiffness
		}
	}
	estimate.Row(0)[0], estimate.Row(0)[last] = start, -start
	pick := func(states ...int) matrix.Dense {
		m := matrix.Zeros(len(states), n)
		for k, i := range states {
			m.Row(k)[i] = 1
		}
		return m
	}
	text := fmt.Appendf(nil, chainFile, masses, strings.Join(names, ", "), formatMatrix(a),
		formatMatrix(pick(masses).T()), formatMatrix(matrix.HStack(pick(masses+masses/2).T(), matrix.Zeros(n, 2))),
		formatMatrix(pick(masses, n-1).T()),
		formatMatrix(pick(0)), formatMatrix(pick(0, last)), formatRow(estimate.Row(0)))
	for _, limit := range []struct {
		signal string
		bound  float64
	}{{names[0], 1}, {names[last], 1}, {names[masses], 0.5}, {names[n-1], 0.5}, {`"left"`, 1.5}, {`"right"`, 1.5}} {
		text = fmt.Appendf(text, "\n[[constraint]]\nsignal = %s\nmin = %g\nmax = %g\n",
			limit.signal, -limit.bound, limit.bound)
	}
	return fmt.Appendf(text, "\n[mpc]\nhorizon = 20\nQ = %s\nR = [[0.1, 0], [0, 0.1]]\n",
		formatMatrix(matrix.Identity(n))), nil
}

const chainFile = `# %[1]d unit masses between two walls, joined by unit springs.
# The end masses are pushed, and their positions are measured with noise.
# A disturbance acts on the middle mass, and the first spring has unmodelled dynamics.
name = "chain-%[1]d"

[plant]
time = "continuous"
sample_time = 0.5
states = [%s]
inputs = ["left", "right"]
A = %s
Bp = %s
Bd = %s
Bu = %s
Cq = %s
Cy = %s
Dyd = [[0, 0.5, 0], [0, 0, 0.5]]

[disturbance]
peak = 0.02
scale = 0.1

[[uncertainty]]
type = "lti-norm-bounded"
bound = 0.1
rho_min = 0.85
filter_order = 1

[initial]
estimate = %s
`

// formatMatrix writes a TOML array with a line for each row, unless the matrix is narrow.
func formatMatrix(m matrix.Dense) string {
	rows := make([]string, m.Rows())
	for i := range rows {
		rows[i] = formatRow(m.Row(i))
	}
	if min(m.Dims()) <= 3 {
		return "[" + strings.Join(rows, ", ") + "]"
	}
	return "[\n  " + strings.Join(rows, ",\n  ") + ",\n]"
}

func formatRow(row []float64) string {
	entries := make([]string, len(row))
	for j, v := range row {
		entries[j] = strconv.FormatFloat(v, 'g', -1, 64)
	}
	return "[" + strings.Join(entries, ", ") + "]"
}
