package kernel

// Shape is that of a product: A is Rows×Depth, and B is Depth×Width. Width is a multiple of Lanes.
type Shape struct{ Rows, Depth, Width int }

// PanelWidth returns how many columns MulAdd takes in one pass, at the most.
func PanelWidth() int {
	if active == avx512 {
		return 4 * Lanes
	}
	return Lanes
}

// MulAdd adds A·B to C. The rows of B and C are bRow and cRow floats apart.
// An entry's rounding does not depend on the width.
func MulAdd(c []float32, cRow int, a Strided, b []float32, bRow int, shape Shape) {
	if shape.Rows == 0 || shape.Depth == 0 {
		return
	}
	panel := shape
	panel.Width = PanelWidth()
	for column := 0; column < shape.Width; column += panel.Width {
		for panel.Width > shape.Width-column {
			panel.Width /= 2
		}
		mulAddPanel(c[column:], cRow, a, b[column:], bRow, panel)
	}
}

// mulAddPanel takes a width of Lanes, or with AVX-512 also two or four times that.
func mulAddPanel(c []float32, cRow int, a Strided, b []float32, bRow int, shape Shape) {
	rows, depth := shape.Rows, shape.Depth
	cStart := address(c, (rows-1)*cRow+shape.Width)
	bStart := address(b, (depth-1)*bRow+shape.Width)
	aStart := address(a.Data, (rows-1)*a.Row+(depth-1)*a.Col+1)
	cStep, bStep := floatBytes*cRow, floatBytes*bRow
	aStep, aAcross := floatBytes*a.Row, floatBytes*a.Col
	switch {
	case shape.Width == 4*Lanes:
		mulAdd4AVX512(cStart, cStep, aStart, aStep, aAcross, bStart, bStep, rows, depth)
	case shape.Width == 2*Lanes:
		mulAdd2AVX512(cStart, cStep, aStart, aStep, aAcross, bStart, bStep, rows, depth)
	case active == avx2 || active == avx512:
		mulAddAVX2(cStart, cStep, aStart, aStep, aAcross, bStart, bStep, rows, depth)
	case active == neon:
		mulAddNEON(cStart, cStep, aStart, aStep, aAcross, bStart, bStep, rows, depth)
	default:
		mulAddGo(c, cRow, a, b, bRow, rows, depth)
	}
}
