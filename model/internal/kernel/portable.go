package kernel

// The portable versions of the kernels in dispatch.go. They work on fixed-size
// pieces, which drops the bounds checks and gives the CPU independent sums to overlap.

func dotGo(x, y []float32) float32 {
	var s0, s1, s2, s3 float32
	for j := 0; j+8 <= len(x); j += 8 {
		a, b := (*[8]float32)(x[j:]), (*[8]float32)(y[j:])
		s0 += a[0]*b[0] + a[4]*b[4]
		s1 += a[1]*b[1] + a[5]*b[5]
		s2 += a[2]*b[2] + a[6]*b[6]
		s3 += a[3]*b[3] + a[7]*b[7]
	}
	return (s0 + s1) + (s2 + s3)
}

// axpyGo adds a·x to y.
func axpyGo(a float32, x, y []float32) {
	for j := 0; j+8 <= len(y); j += 8 {
		from, to := (*[8]float32)(x[j:]), (*[8]float32)(y[j:])
		to[0] += a * from[0]
		to[1] += a * from[1]
		to[2] += a * from[2]
		to[3] += a * from[3]
		to[4] += a * from[4]
		to[5] += a * from[5]
		to[6] += a * from[6]
		to[7] += a * from[7]
	}
}

func dotsGo(out, x, m []float32, index []int32) {
	for e, row := range index {
		out[e] = dotGo(x, m[int(row)*len(x):])
	}
}

func gatherGo(y, m []float32, index []int32, w []float32) {
	for e, row := range index {
		axpyGo(w[e], m[int(row)*len(y):], y)
	}
}

func residualGatherGo(y, x, m []float32, index []int32, t, w []float32) {
	for e, row := range index {
		q := m[int(row)*len(x):]
		axpyGo(t[e]-w[e]*dotGo(x, q), q, y)
	}
}

func mulAddGo(c []float32, cRow int, a Strided, b []float32, bRow, rows, depth int) {
	for i := range rows {
		for half := 0; half < Lanes; half += 8 {
			var s0, s1, s2, s3, s4, s5, s6, s7 float32
			for p := range depth {
				factor := a.Data[i*a.Row+p*a.Col]
				row := (*[8]float32)(b[p*bRow+half:])
				s0 += factor * row[0]
				s1 += factor * row[1]
				s2 += factor * row[2]
				s3 += factor * row[3]
				s4 += factor * row[4]
				s5 += factor * row[5]
				s6 += factor * row[6]
				s7 += factor * row[7]
			}
			axpyGo(1, []float32{s0, s1, s2, s3, s4, s5, s6, s7}, c[i*cRow+half:][:8])
		}
	}
}

func axpbyGo(a float32, x []float32, b float32, y []float32) {
	for j, v := range x[:len(y)] {
		y[j] = a*v + b*y[j]
	}
}

func mulGo(out, x, y []float32) {
	x, y = x[:len(out)], y[:len(out)]
	for j := range out {
		out[j] = x[j] * y[j]
	}
}

func divGo(out, x, y []float32) {
	x, y = x[:len(out)], y[:len(out)]
	for j := range out {
		out[j] = x[j] / y[j]
	}
}
