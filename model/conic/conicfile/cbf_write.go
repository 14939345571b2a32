package conicfile

import (
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

var cbfConeNames = map[conic.Kind]string{conic.Zero: "L=", conic.NonNegative: "L+", conic.SecondOrder: "Q"}

// restateForCBF drops the cones without rows, which other programs refuse.
func restateForCBF(p *conic.Problem) *conic.Problem {
	restated := *p
	restated.Cones = slices.DeleteFunc(slices.Clone(p.Cones), func(c conic.Cone) bool { return c.Size == 0 })
	return &restated
}

func writeCBF(out printer, p *conic.Problem) {
	sense, sign := "MIN", 1.0
	if p.Maximize {
		sense, sign = "MAX", -1
	}
	fmt.Fprintf(out, "VER\n1\n\nOBJSENSE\n%s\n", sense)
	if n := len(p.Q); n > 0 {
		fmt.Fprintf(out, "\nVAR\n%d 1\nF %d\n", n, n)
	}
	places := writeCBFCones(out, p.Cones)
	writeCBFSection(out, "OBJACOORD", func(put putEntry) {
		for j, q := range p.Q {
			if q != 0 {
				put(sign*q, j)
			}
		}
	})
	if p.Offset != 0 {
		fmt.Fprintf(out, "\nOBJBCOORD\n%v\n", sign*p.Offset)
	}
	section := func(keyword string, matrix, constant bool, entry func(putEntry, element)) {
		writeCBFSection(out, keyword, func(put putEntry) {
			eachElement(p, func(e element) {
				if matrix == (p.Cones[e.cone].Kind == conic.Semidefinite) && constant == (e.col == constantColumn) {
					entry(put, e)
				}
			})
		})
	}
	section("ACOORD", false, false, func(put putEntry, e element) { put(e.value, places[e.cone]+e.i, e.col) })
	section("BCOORD", false, true, func(put putEntry, e element) { put(e.value, places[e.cone]+e.i) })
	section("HCOORD", true, false, func(put putEntry, e element) { put(e.value, places[e.cone], e.col, e.j, e.i) })
	section("DCOORD", true, true, func(put putEntry, e element) { put(e.value, places[e.cone], e.j, e.i) })
}

// writeCBFCones declares the constraints. It returns each semidefinite cone's index in PSDCON,
// and each other cone's first row in CON.
func writeCBFCones(out printer, cones []conic.Cone) (places []int) {
	var matrices, scalars []conic.Cone
	rows := 0
	for _, cone := range cones {
		if cone.Kind == conic.Semidefinite {
			places, matrices = append(places, len(matrices)), append(matrices, cone)
		} else {
			places, scalars = append(places, rows), append(scalars, cone)
			rows += cone.Size
		}
	}
	if len(matrices) > 0 {
		fmt.Fprintf(out, "\nPSDCON\n%d\n", len(matrices))
	}
	for _, cone := range matrices {
		fmt.Fprintln(out, cone.Size)
	}
	if len(scalars) > 0 {
		fmt.Fprintf(out, "\nCON\n%d %d\n", rows, len(scalars))
	}
	for _, cone := range scalars {
		fmt.Fprintln(out, cbfConeNames[cone.Kind], cone.Size)
	}
	return places
}

type putEntry func(value float64, indices ...int)

// writeCBFSection calls entries twice, since a section starts with its count.
func writeCBFSection(out printer, keyword string, entries func(putEntry)) {
	count := 0
	entries(func(float64, ...int) { count++ })
	if count > 0 {
		fmt.Fprintf(out, "\n%s\n%d\n", keyword, count)
		entries(out.entry)
	}
}
