package sparse

// The kernels below eliminate a tabulated block of one width. Each factors the diagonal part,
// and then takes the rows from last to first: it turns a row into a row of L, and subtracts
// its products with itself and with the rows already done from the places that the plan lists.

func (f *LDL) factor1(b *block) {
	l, v := f.values, f.valuesOf(b)
	r0 := f.pivot(b.first, v[0])
	panel, plan := v[1:], f.plan[b.plan:]
	for j := int(b.below) - 1; j >= 0; j-- {
		rest := panel[j:]
		u0 := rest[0]
		rest[0] = u0 * r0
		for i, at := range plan[:len(rest)] {
			l[at] -= rest[i] * u0
		}
		plan = plan[len(rest):]
	}
}

func (f *LDL) factor2(b *block) {
	l, v := f.values, f.valuesOf(b)
	r0 := f.pivot(b.first, v[0])
	u10 := v[2]
	l10 := u10 * r0
	v[2] = l10
	r1 := f.pivot(b.first+1, v[3]-u10*l10)
	panel, plan := v[4:], f.plan[b.plan:]
	for j := int(b.below) - 1; j >= 0; j-- {
		rest := panel[2*j:]
		u0 := rest[0]
		u1 := rest[1] - u0*l10
		rest[0], rest[1] = u0*r0, u1*r1
		count := int(b.below) - j
		for i, at := range plan[:count] {
			row := rest[2*i : 2*i+2 : 2*i+2]
			l[at] -= row[0]*u0 + row[1]*u1
		}
		plan = plan[count:]
	}
}

func (f *LDL) factor3(b *block) {
	l, v := f.values, f.valuesOf(b)
	r0 := f.pivot(b.first, v[0])
	u10 := v[3]
	l10 := u10 * r0
	v[3] = l10
	r1 := f.pivot(b.first+1, v[4]-u10*l10)
	u20 := v[6]
	u21 := v[7] - u20*l10
	l20, l21 := u20*r0, u21*r1
	v[6], v[7] = l20, l21
	r2 := f.pivot(b.first+2, v[8]-u20*l20-u21*l21)
	panel, plan := v[9:], f.plan[b.plan:]
	for j := int(b.below) - 1; j >= 0; j-- {
		rest := panel[3*j:]
		u0 := rest[0]
		u1 := rest[1] - u0*l10
		u2 := rest[2] - u0*l20 - u1*l21
		rest[0], rest[1], rest[2] = u0*r0, u1*r1, u2*r2
		count := int(b.below) - j
		for i, at := range plan[:count] {
			row := rest[3*i : 3*i+3 : 3*i+3]
			l[at] -= row[0]*u0 + row[1]*u1 + row[2]*u2
		}
		plan = plan[count:]
	}
}

func (f *LDL) factor4(b *block) {
	l, v := f.values, f.valuesOf(b)
	r0 := f.pivot(b.first, v[0])
	u10 := v[4]
	l10 := u10 * r0
	v[4] = l10
	r1 := f.pivot(b.first+1, v[5]-u10*l10)
	u20 := v[8]
	u21 := v[9] - u20*l10
	l20, l21 := u20*r0, u21*r1
	v[8], v[9] = l20, l21
	r2 := f.pivot(b.first+2, v[10]-u20*l20-u21*l21)
	u30 := v[12]
	u31 := v[13] - u30*l10
	u32 := v[14] - u30*l20 - u31*l21
	l30, l31, l32 := u30*r0, u31*r1, u32*r2
	v[12], v[13], v[14] = l30, l31, l32
	r3 := f.pivot(b.first+3, v[15]-u30*l30-u31*l31-u32*l32)
	panel, plan := v[16:], f.plan[b.plan:]
	for j := int(b.below) - 1; j >= 0; j-- {
		rest := panel[4*j:]
		u0 := rest[0]
		u1 := rest[1] - u0*l10
		u2 := rest[2] - u0*l20 - u1*l21
		u3 := rest[3] - u0*l30 - u1*l31 - u2*l32
		rest[0], rest[1], rest[2], rest[3] = u0*r0, u1*r1, u2*r2, u3*r3
		count := int(b.below) - j
		for i, at := range plan[:count] {
			row := rest[4*i : 4*i+4 : 4*i+4]
			l[at] -= row[0]*u0 + row[1]*u1 + row[2]*u2 + row[3]*u3
		}
		plan = plan[count:]
	}
}
