package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

// ridgeExperts are those whose offsets from the vote the ridge regresses on, beside the cues.
var ridgeExperts = [...]int{lastValue, plainKalman, plainFast, plainMid, plainSlow, sharpLast, sharpMid, dailyKalman, dailyRatio, dailyTrend, kindFast, weekFast, week, foundFast}

const (
	ridgeInputs = len(ridgeExperts) + cueCount
	sweepEvery  = 16
)

// ridge corrects the vote by a regression that forgets. It is reweighted
// towards least absolute error, and solved by a sweep of Gauss-Seidel now and then.
type ridge struct {
	xx           [ridgeInputs * (ridgeInputs + 1) / 2]float64 // the lower triangle, by rows
	xy           [ridgeInputs]float64
	coefficients [ridgeInputs]float64
	count        float64

	memory, prior float64
}

// add takes the error of a vote, with the ledger row that was issued with it.
func (r *ridge) add(miss float64, row []float32, typical float64) {
	var x [ridgeInputs]float64
	size := 0.0
	for i, expert := range ridgeExperts {
		x[i] = float64(row[expert])
		size += math.Abs(x[i])
	}
	for i, cue := range row[expertCount:][:cueCount] {
		x[len(ridgeExperts)+i] = float64(cue)
	}
	left := miss
	for i, v := range &x {
		left -= r.coefficients[i] * v
	}
	weight := 1 / (math.Abs(left) + ridgeFloor*typical + ridgeLever*size)
	cells := r.xx[:]
	for i, v := range &x {
		v *= weight
		r.xy[i] += v * miss
		row := cells[:i+1]
		for j, u := range x[:len(row)] {
			row[j] += v * u
		}
		cells = cells[i+1:]
	}
	if r.count++; int(r.count)%sweepEvery == 0 {
		r.sweep()
	}
}

func (r *ridge) sweep() {
	keep, penalty := 1-sweepEvery/r.memory, ridgePenalty+r.prior/min(r.count, r.memory)
	for i := range r.xx {
		r.xx[i] *= keep
	}
	// Part of the penalty is shared, so that an input which is nearly always zero stays tame.
	shared := 0.0
	for i := range ridgeExperts {
		shared += r.xx[i*(i+3)/2] * ridgeShared / float64(len(ridgeExperts))
	}
	for i := range r.coefficients {
		r.xy[i] *= keep
		start := i * (i + 1) / 2
		left := r.xy[i]
		for j, v := range r.xx[start : start+i] {
			left -= v * r.coefficients[j]
		}
		for j, at := i+1, start+2*i+1; j < ridgeInputs; j, at = j+1, at+j+1 {
			left -= r.xx[at] * r.coefficients[j]
		}
		r.coefficients[i] = 0
		if diagonal := r.xx[start+i]; diagonal > 0 {
			r.coefficients[i] = numeric.Clamp(left/(diagonal+penalty*(diagonal*(1-ridgeShared)+shared)), -1, 1)
		}
	}
}

func (r *ridge) correction(vote float64, o *opinions, cues *[cueCount]float64) float64 {
	var byExperts, byCues float64
	for i, expert := range ridgeExperts {
		byExperts += r.coefficients[i] * (o[expert] - vote)
	}
	for i, cue := range cues {
		byCues += r.coefficients[len(ridgeExperts)+i] * cue
	}
	return byExperts + byCues
}

func (r *ridge) state(c *codec.Codec) {
	c.Floats(r.xx[:], r.xy[:], r.coefficients[:])
	c.Float(&r.count)
}
