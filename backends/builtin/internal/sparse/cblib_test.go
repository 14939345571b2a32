package sparse

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// kktSystem has the pattern of p's KKT matrix: small second-order cones are dense, and large
// ones are diagonal with an extra row.
func kktSystem(p *conic.Problem) *system {
	s := newSystem(0)
	s.grow(len(p.Q), 1)
	at := s.grow(len(p.B), -1)
	for j := range p.Q {
		rows, _ := p.A.Column(j)
		for _, i := range rows {
			s.couple(j, 1, at+i, 1)
		}
	}
	for _, cone := range p.Cones {
		switch {
		case cone.Kind != conic.SecondOrder:
		case cone.Size <= 5:
			s.couple(at, cone.Size, at, cone.Size)
		default:
			s.couple(at, cone.Size, s.grow(1, 1), 1)
		}
		at += cone.Rows()
	}
	return s
}

func BenchmarkCBLIB(b *testing.B) {
	for _, name := range []string{"nql60", "qssp30", "nb", "sched_50_50_scaled", "chainsing_10000_3"} {
		b.Run(name, func(b *testing.B) {
			p, err := conicfile.ReadFile(testenv.Data(b, "benchmarks/cbf/"+name+".cbf.gz"))
			if err != nil {
				b.Fatal(err)
			}
			s := kktSystem(p)
			benchmark(b, s.upper(), s.signs)
		})
	}
}
