package conicfile

import (
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/reform"
)

// restateForSDPA returns p as an LMI with at least one variable and one block, which other
// programs require. The padding is a last variable that has no cost and must not be negative.
func restateForSDPA(p *conic.Problem) *conic.Problem {
	p, _ = reform.LMI(p)
	n, m := len(p.Q), len(p.B)
	if n > 0 && m > 0 {
		return p
	}
	padded := &conic.Problem{
		Q: append(slices.Clone(p.Q), 0), Offset: p.Offset, Maximize: p.Maximize,
		A: conic.NewSparse(m+1, n+1, []conic.Entry{{Row: m, Col: n, Value: -1}}),
		B: append(slices.Clone(p.B), 0),
	}
	for _, cone := range p.Cones {
		padded.Cones = append(padded.Cones, conic.Cone{Kind: cone.Kind, Size: cone.Size})
	}
	padded.Cones = append(padded.Cones, conic.Cone{Kind: conic.NonNegative, Size: 1})
	return padded
}

func writeSDPA(out printer, p *conic.Problem) {
	if p.Offset != 0 {
		fmt.Fprintln(out, offsetComment, p.Offset)
	}
	if p.Maximize {
		fmt.Fprintln(out, negateComment)
	}
	fmt.Fprintf(out, "%d\n%d\n", len(p.Q), len(p.Cones))
	sizes := make([]int, len(p.Cones))
	for k, cone := range p.Cones {
		sizes[k] = cone.Size
		if cone.Kind == conic.NonNegative {
			sizes[k] = -cone.Size
		}
	}
	writeList(out, sizes)
	writeList(out, p.Q)
	eachElement(p, func(e element) {
		if e.col == constantColumn {
			e.value = -e.value
		}
		out.entry(e.value, e.col+1, e.cone+1, e.i+1, e.j+1)
	})
}

func writeList[T int | float64](out printer, list []T) {
	separator := ""
	for _, item := range list {
		fmt.Fprintf(out, "%s%v", separator, item)
		separator = " "
	}
	fmt.Fprintln(out)
}
