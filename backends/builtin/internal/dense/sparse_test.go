package dense

import "testing"

func TestScaleAndCombine(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for n := range 50 {
			x, y, dst := f.vector(n), f.vector(n+1), f.vector(n)
			Scale(dst, x, -1.5)
			f.near("Scale", column(dst), build(n, 1, func(i, _ int) float64 { return -1.5 * x[i] }), 0)
			want := build(n, 1, func(i, _ int) float64 { return 0.3*x[i] - 2*y[i] })
			Combine(x, 0.3, x, -2, y)
			f.near("Combine", column(x), want, 1e-15)
		}
	})
}

func TestEntries(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for range 100 {
			side, count := 1+f.rng.IntN(20), 1+f.rng.IntN(9)
			list, x := NewEntries(side, 0), New(side, side)
			for k := range count + 2 {
				i, j, v := f.rng.IntN(side), f.rng.IntN(side), f.rng.NormFloat64()
				list.Append([]Entry{{int32(i), int32(j), v}})
				if k > 0 && k <= count {
					x.Set(i, j, x.At(i, j)+v)
				}
			}
			u := f.matrix(side, 1+f.side())
			sum, ones := f.vector(u.Cols), build(1, side, func(int, int) float64 { return 1 })
			list.Mix(sum, &u, 1, count+1)
			f.near("Mix", View(1, u.Cols, sum), times(false, false, times(false, false, ones, x), u), 1e-13)

			panel := View(side, 2*Pairs, f.vector(side*2*Pairs))
			all := times(true, false, panel, times(false, false, x, panel))
			var forms [Pairs]float64
			list.Forms(&forms, panel.Data, 1, count+1)
			f.near("Forms", column(forms[:]), build(Pairs, 1, func(r, _ int) float64 {
				return all.At(r, Pairs+r) + all.At(Pairs+r, r)
			}), 1e-13)
		}
	})
}
