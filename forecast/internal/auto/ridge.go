package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
	"github.com/promcast/promcast/internal/nn"
)

// ridgeExperts are those whose offsets from the vote the ridge regresses on, beside the cues.
var ridgeExperts = [...]int{
	lastValue, plainKalman, plainFast, plainMid, plainSlow, sharpLast, sharpMid,
	dailyKalman, dailyRatio, dailyTrend, kindFast, kindSlow, weekFast, weekSharpFast, week, foundFast,
}

const (
	ridgeInputs = len(ridgeExperts) + cueCount
	sweepEvery  = 16
	block       = 8 // rows that are updated together
	blocks      = ridgeInputs / block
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

// add takes the error of a vote, with the offsets and cues that were issued with it.
func (r *ridge) add(miss float64, offsets *byExpert, cues []numeric.Half, typical float64) {
	var x inputs
	size := 0.0
	for i, expert := range ridgeExperts {
		x[i] = offsets[expert]
		size += math.Abs(float64(x[i]))
	}
	for i, cue := range cues[:cueCount] {
		x[len(ridgeExperts)+i] = float32(cue.Float())
	}
	left := miss - float64(nn.Dot(r.coefficients[:], x[:]))
	weight := 1 / (math.Abs(left) + ridgeFloor*typical + ridgeLever*size)
	var weighted inputs
	nn.AddScaled(weighted[:], x[:], float32(weight))
	nn.AddScaled(r.xy[:], weighted[:], float32(miss))
	for i := 0; i < ridgeInputs; i += block {
		cells, width := r.rows(i)
		nn.AddOuter(cells, weighted[i:i+block], x[:width])
	}
	if r.count++; int(r.count)%sweepEvery == 0 {
		r.sweep()
	}
}

func (r *ridge) sweep() {
	forget, penalty := float32(-sweepEvery/r.memory), ridgePenalty+r.prior/min(r.count, r.memory)
	nn.AddScaled(r.xx[:], r.xx[:], forget)
	nn.AddScaled(r.xy[:], r.xy[:], forget)
	// Part of the penalty is shared, so that an input which is nearly always zero stays tame.
	shared := math.SmallestNonzeroFloat32
	left := r.xy // less what the later coefficients explain
	for i := range ridgeInputs {
		row, _ := r.rows(i)
		for j, v := range row[:i] {
			left[j] -= v * r.coefficients[i]
		}
		if i < len(ridgeExperts) {
			shared += float64(row[i]) * ridgeShared / float64(len(ridgeExperts))
		}
	}
	for i := range ridgeInputs {
		row, _ := r.rows(i)
		diagonal, unexplained := float64(row[i]), float64(left[i]-nn.Dot(row[:i], r.coefficients[:i]))
		r.coefficients[i] = float32(numeric.Clamp(unexplained/(diagonal+penalty*(diagonal*(1-ridgeShared)+shared)), -1, 1))
	}
}

func (r *ridge) correction(offsets *byExpert, cues *[cueCount]float32) float64 {
	var sum float32
	for i, expert := range ridgeExperts {
		sum += r.coefficients[i] * offsets[expert]
	}
	return float64(sum + nn.Dot(r.coefficients[len(ridgeExperts):], cues[:]))
}

func (r *ridge) state(c *codec.Codec) {
	c.Floats32(r.xx[:], r.xy[:], r.coefficients[:])
	c.Float(&r.count)
}
