package dense

import "testing"

func TestTriangularProducts(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, n := range []int{1, 7, 48, 49, 130} {
			l, a, c := f.matrix(n, n), f.matrix(n, n), f.matrix(n, n)
			for i := range n {
				clear(l.Row(i)[i+1:])
			}
			Team{}.TimesLower(1, a, l, c)
			f.near("TimesLower", c, times(false, false, a, l), 1e-12)
			want := times(true, false, l, a)
			Team{}.UpperTimes(false, l, a, c)
			f.near("UpperTimes", c, want, 1e-12)
			c.Zero()
			Team{}.UpperTimes(true, l, a, c)
			c.MirrorLower()
			want.MirrorLower()
			f.near("UpperTimes, lower", c, want, 1e-12)
		}
	})
}
