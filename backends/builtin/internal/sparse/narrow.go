package sparse

// The kernels below eliminate a tabulated block of one width. Each factors the diagonal part,
// and then takes the rows from last to first: it turns a row into a row of L, and subtracts
// its products with itself and with the rows already done from the places that the plan lists.

func (f *LDL) factor1(b *block) {
	l, plan, start := f.values, f.plan, int(b.values)
	v := l[start : start+1 : start+1]
	r0 := f.pivot(b.first, v[0])
	next, end := int(b.plan), start+int(b.width+b.below)
	for j := end - 1; j >= start+1; j-- {
		u0 := l[j]
		l[j] = u0 * r0
		for i := j; i < end; i, next = i+1, next+1 {
			l[plan[next]] -= l[i] * u0
		}
	}
}

func (f *LDL) factor2(b *block) {
	l, plan, start := f.values, f.plan, int(b.values)
	v := l[start : start+4 : start+4]
	r0 := f.pivot(b.first, v[0])
	u10 := v[2]
	l10 := u10 * r0
	v[2] = l10
	r1 := f.pivot(b.first+1, v[3]-u10*l10)
	next, end := int(b.plan), start+2*int(b.width+b.below)
	for j := end - 2; j >= start+4; j -= 2 {
		own := l[j : j+2 : j+2]
		u0 := own[0]
		u1 := own[1] - u0*l10
		own[0], own[1] = u0*r0, u1*r1
		for i := j; i < end; i, next = i+2, next+1 {
			row := l[i : i+2 : i+2]
			l[plan[next]] -= row[0]*u0 + row[1]*u1
		}
	}
}

func (f *LDL) factor3(b *block) {
	l, plan, start := f.values, f.plan, int(b.values)
	v := l[start : start+9 : start+9]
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
	next, end := int(b.plan), start+3*int(b.width+b.below)
	for j := end - 3; j >= start+9; j -= 3 {
		own := l[j : j+3 : j+3]
		u0 := own[0]
		u1 := own[1] - u0*l10
		u2 := own[2] - u0*l20 - u1*l21
		own[0], own[1], own[2] = u0*r0, u1*r1, u2*r2
		for i := j; i < end; i, next = i+3, next+1 {
			row := l[i : i+3 : i+3]
			l[plan[next]] -= row[0]*u0 + row[1]*u1 + row[2]*u2
		}
	}
}

func (f *LDL) factor4(b *block) {
	l, plan, start := f.values, f.plan, int(b.values)
	v := l[start : start+16 : start+16]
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
	next, end := int(b.plan), start+4*int(b.width+b.below)
	for j := end - 4; j >= start+16; j -= 4 {
		own := l[j : j+4 : j+4]
		u0 := own[0]
		u1 := own[1] - u0*l10
		u2 := own[2] - u0*l20 - u1*l21
		u3 := own[3] - u0*l30 - u1*l31 - u2*l32
		own[0], own[1], own[2], own[3] = u0*r0, u1*r1, u2*r2, u3*r3
		for i := j; i < end; i, next = i+4, next+1 {
			row := l[i : i+4 : i+4]
			l[plan[next]] -= row[0]*u0 + row[1]*u1 + row[2]*u2 + row[3]*u3
		}
	}
}
