package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/vector"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	ridgeExperts = expertCount - lastValue
	ridgeInputs  = ridgeExperts + cueCount
	sweepEvery   = 16
	block        = vector.Lanes // rows that are updated together
	blocks       = ridgeInputs / block
)

type inputs [ridgeInputs]float32

// ridge corrects the vote by a regression that forgets. It is reweighted
// towards least absolute error, and solved by a sweep of Gauss-Seidel now and then.
type ridge struct {
	xx               [block * block * blocks * (blocks + 1) / 2]float32 // the lower triangle of blocks, by rows
	xy, coefficients inputs
	count            float64

	memory, prior float64
}

// rows returns the cells from row i on, and the width of that row.
func (r *ridge) rows(i int) (cells []float32, width int) {
	b := i / block
	width = (b + 1) * block
	return r.xx[block*block*b*(b+1)/2+i%block*width:], width
}

// add takes the error of a vote, with the inputs that were issued with it.
func (r *ridge) add(miss float64, x *inputs, typical float64) {
	above, below := vector.Centre(x[:ridgeExperts], 0)
	weight := 1 / (math.Abs(miss-r.correction(x)) + ridgeFloor*typical + ridgeLever*float64(above+below))
	var weighted inputs
	vector.Blend(weighted[:], x[:], 0, float32(weight))
	vector.Blend(r.xy[:], weighted[:], 1, float32(miss))
	for i := 0; i < ridgeInputs; i += block {
		cells, width := r.rows(i)
		vector.AddOuter(cells, (*[block]float32)(weighted[i:]), x[:width])
	}
	if r.count++; int(r.count)%sweepEvery == 0 {
		r.sweep()
	}
}

func (r *ridge) sweep() {
	keep, penalty := float32(1-sweepEvery/r.memory), ridgePenalty+r.prior/min(r.count, r.memory)
	vector.Blend(r.xx[:], r.xx[:], keep, 0)
	vector.Blend(r.xy[:], r.xy[:], keep, 0)
	// Part of the penalty is shared, so that an input which is nearly always zero stays tame.
	shared := math.SmallestNonzeroFloat32
	left := r.xy // less what the coefficients of later blocks explain
	for i := range ridgeInputs {
		row, width := r.rows(i)
		if width > block {
			vector.Blend(left[:width-block], row, 1, -r.coefficients[i])
		}
		if i < ridgeExperts {
			shared += float64(row[i]) * (ridgeShared / ridgeExperts)
		}
	}
	for i := range ridgeInputs {
		row, width := r.rows(i)
		r.coefficients[i] = 0
		diagonal, unexplained := float64(row[i]), float64(left[i]-vector.Dot(row[:width], r.coefficients[:]))
		r.coefficients[i] = float32(numeric.Clamp(unexplained/(diagonal+penalty*(diagonal*(1-ridgeShared)+shared)), -1, 1))
	}
}

func (r *ridge) correction(x *inputs) float64 { return float64(vector.Dot(r.coefficients[:], x[:])) }

func (r *ridge) state(c *codec.Codec) {
	c.Floats32(r.xx[:], r.xy[:], r.coefficients[:])
	c.Float(&r.count)
}
