//go:build !purego

package vector

import (
	"math"

	"golang.org/x/sys/cpu"
)

// useAVX2 is a variable so that tests can compare both sets of kernels.
var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// Tables that the assembly reads.
var (
	// tailMasks[8-n:] selects the first n lanes.
	tailMasks = [16]int32{-1, -1, -1, -1, -1, -1, -1, -1} //nolint:unused // read by the assembly
	// The limits of exp, log₂e, and the Taylor series of 2^x from its last term down.
	expConstants = [10]float32{ //nolint:unused // read by the assembly
		-expLimit, expLimit, math.Log2E,
		1.5403530e-4, 1.3333558e-3, 9.6181291e-3, 5.5504109e-2, 2.4022651e-1, math.Ln2, 1,
	}
)

// panelDepth rows of a 16-column panel fill half of a first-level cache.
const panelDepth = 256

// gemm adds a·b to c, one panel of b at a time.
func gemm(c, a, b Matrix) {
	if !useAVX2 {
		gemmGo(c, a, b)
		return
	}
	// The assembly checks no bounds.
	_, _, _ = c.Data[c.last()], a.Data[a.last()], b.Data[b.last()]
	for k := 0; k < a.Cols; k += panelDepth {
		depth, left := min(panelDepth, a.Cols-k), &a.Data[k*a.ColStep]
		for j := 0; j < c.Cols; {
			sums, right := &c.Data[j], &b.Data[k*b.RowStep+j]
			switch width := c.Cols - j; {
			case width >= 64 && c.Rows == 1:
				row64(sums, left, right, a.ColStep, b.RowStep, depth)
				j += 64
			case width >= 16:
				panel16(sums, left, right, c.RowStep, a.RowStep, a.ColStep, b.RowStep, c.Rows, depth)
				j += 16
			default:
				panel8(sums, left, right, c.RowStep, a.RowStep, a.ColStep, b.RowStep, c.Rows, depth, min(width, 8))
				j += 8
			}
		}
	}
}

func (m Matrix) last() int { return (m.Rows-1)*m.RowStep + (m.Cols-1)*m.ColStep }

func transpose(dst []float32, m Matrix) {
	if !useAVX2 || m.Rows < 8 || m.Cols < 8 {
		transposeGo(dst, m)
		return
	}
	_, _ = dst[m.Rows*m.Cols-1], m.Data[m.last()]
	// The last tile of a row or column overlaps the one before it.
	for i := 0; i < m.Rows; i += 8 {
		for j := 0; j < m.Cols; j += 8 {
			row, col := min(i, m.Rows-8), min(j, m.Cols-8)
			transpose8(&dst[col*m.Rows+row], &m.Data[row*m.RowStep+col], m.Rows, m.RowStep)
		}
	}
}

//go:noescape
func row64(c, a, b *float32, aCol, bRow, depth int)

//go:noescape
func panel16(c, a, b *float32, cRow, aRow, aCol, bRow, rows, depth int)

//go:noescape
func panel8(c, a, b *float32, cRow, aRow, aCol, bRow, rows, depth, width int)

//go:noescape
func transpose8(dst, src *float32, dstRow, srcRow int)

func dot(x, y []float32) float32 {
	if useAVX2 {
		return dotAVX2(x, y[:len(x)])
	}
	return dotGo(x, y)
}

//go:noescape
func dotAVX2(x, y []float32) float32

func normalise(dst, x []float32) float32 {
	if useAVX2 && len(dst)%8 == 0 {
		return normaliseAVX2(dst, x[:len(dst)], varianceFloor)
	}
	return normaliseGo(dst, x)
}

//go:noescape
func normaliseAVX2(dst, x []float32, floor float32) float32

func normaliseBack(dst, y, grad []float32, factor float32) {
	if useAVX2 && len(dst)%8 == 0 {
		normaliseBackAVX2(dst, y[:len(dst)], grad[:len(dst)], factor)
	} else {
		normaliseBackGo(dst, y, grad, factor)
	}
}

//go:noescape
func normaliseBackAVX2(dst, y, grad []float32, factor float32)

func addScaled(dst, x []float32, scale float32) {
	if useAVX2 {
		addScaledAVX2(dst, x[:len(dst)], scale)
	} else {
		addScaledGo(dst, x, scale)
	}
}

//go:noescape
func addScaledAVX2(dst, x []float32, scale float32)

func addMul(dst, x, y []float32) {
	if useAVX2 {
		addMulAVX2(dst, x[:len(dst)], y[:len(dst)])
	} else {
		addMulGo(dst, x, y)
	}
}

//go:noescape
func addMulAVX2(dst, x, y []float32)

func softmax(x []float32) {
	if useAVX2 {
		softmaxAVX2(x)
	} else {
		softmaxGo(x)
	}
}

//go:noescape
func softmaxAVX2(x []float32)

func exp(dst, x []float32) {
	if useAVX2 {
		expAVX2(dst, x[:len(dst)])
	} else {
		expGo(dst, x)
	}
}

//go:noescape
func expAVX2(dst, x []float32)

func sigmoid(dst, x []float32) {
	if useAVX2 {
		sigmoidAVX2(dst, x[:len(dst)])
	} else {
		sigmoidGo(dst, x)
	}
}

//go:noescape
func sigmoidAVX2(dst, x []float32)

func tanh(dst, x []float32) {
	if useAVX2 {
		tanhAVX2(dst, x[:len(dst)])
	} else {
		tanhGo(dst, x)
	}
}

//go:noescape
func tanhAVX2(dst, x []float32)

func relu(dst, x []float32) {
	if useAVX2 {
		reluAVX2(dst, x[:len(dst)])
	} else {
		reluGo(dst, x)
	}
}

//go:noescape
func reluAVX2(dst, x []float32)

func elu(dst, x []float32) {
	if useAVX2 {
		eluAVX2(dst, x[:len(dst)])
	} else {
		eluGo(dst, x)
	}
}

//go:noescape
func eluAVX2(dst, x []float32)

func sigmoidBack(dst, y, grad []float32) {
	if useAVX2 {
		sigmoidBackAVX2(dst, y[:len(dst)], grad[:len(dst)])
	} else {
		sigmoidBackGo(dst, y, grad)
	}
}

//go:noescape
func sigmoidBackAVX2(dst, y, grad []float32)

func tanhBack(dst, y, grad []float32) {
	if useAVX2 {
		tanhBackAVX2(dst, y[:len(dst)], grad[:len(dst)])
	} else {
		tanhBackGo(dst, y, grad)
	}
}

//go:noescape
func tanhBackAVX2(dst, y, grad []float32)

func reluBack(dst, y, grad []float32) {
	if useAVX2 {
		reluBackAVX2(dst, y[:len(dst)], grad[:len(dst)])
	} else {
		reluBackGo(dst, y, grad)
	}
}

//go:noescape
func reluBackAVX2(dst, y, grad []float32)

func eluBack(dst, y, grad []float32) {
	if useAVX2 {
		eluBackAVX2(dst, y[:len(dst)], grad[:len(dst)])
	} else {
		eluBackGo(dst, y, grad)
	}
}

//go:noescape
func eluBackAVX2(dst, y, grad []float32)

func cellsForward(c *Cells) {
	if useAVX2 && c.Width%8 == 0 {
		cellsForwardAVX2(c)
	} else {
		cellsForwardGo(c)
	}
}

//go:noescape
func cellsForwardAVX2(c *Cells)

func cellsBackward(c, d *Cells) {
	if useAVX2 && c.Width%8 == 0 {
		cellsBackwardAVX2(c, d)
	} else {
		cellsBackwardGo(c, d)
	}
}

//go:noescape
func cellsBackwardAVX2(c, d *Cells)
