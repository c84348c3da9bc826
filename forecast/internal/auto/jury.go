package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

// jury weighs the experts at one horizon, by the errors of their issued forecasts.
type jury struct {
	open    ledger.Ledger // the vote, and each expert's offset from it
	errors  opinions
	weights opinions
	ridge   *ridge
	typical float64
	count   float64

	memory, ridgeMemory, overlap float64
}

func newJury(cal *calendar.Calendar, ahead int) jury {
	j := jury{open: ledger.New(ahead, expertCount)}
	stride := float64(j.open.Stride())
	perDay := float64(cal.Steps(calendar.Day))
	j.overlap = float64(ahead) / stride
	j.memory = max(errorDays*perDay, errorHorizons*float64(ahead), leastError) / stride
	j.ridgeMemory = max(ridgeDays*perDay, leastRidge) / stride
	if float64(ahead) <= ridgeReach {
		j.ridge = new(ridge)
	}
	for i := range j.weights {
		j.weights[i] = 1.0 / expertCount
	}
	return j
}

func (j *jury) learn(miss float64, offsets []float32) {
	j.count++
	rate := numeric.Rate(j.count, j.memory)
	j.typical += rate * (math.Sqrt(math.Abs(miss)) - j.typical)
	typical := j.typical * j.typical
	// A miss that all experts share says nothing about them, and would level the weights for days.
	offsets = offsets[:expertCount]
	shared := math.Inf(1)
	var misses opinions
	for i, offset := range offsets {
		misses[i] = math.Abs(miss - float64(offset))
		if misses[i] < shared {
			shared = misses[i]
		}
	}
	excess := numeric.Larger(shared-errorClip*typical, 0)
	for i := range misses {
		j.errors[i] += rate * (misses[i] - excess - j.errors[i])
	}
	if j.count < 100 || j.overlap > 10 || int(j.count)%4 == 0 {
		j.reweigh()
	}
	if j.ridge != nil && typical > 0 {
		var x [ridgeInputs]float64
		left, size := miss, 0.0
		for i, expert := range ridgeExperts {
			x[i] = float64(offsets[expert])
			size += math.Abs(x[i])
			left -= j.ridge.coefficients[i] * x[i]
		}
		// This weight turns least squares into least absolute error.
		j.ridge.add(&x, miss, 1/(math.Abs(left)+ridgeFloor*typical+ridgeLever*size/ridgeInputs), j.ridgeMemory, ridgePrior*math.Sqrt(j.overlap))
	}
}

func (j *jury) reweigh() {
	best, total := math.Inf(1), 0.0
	for _, e := range j.errors {
		if e < best {
			best = e
		}
	}
	for i, e := range j.errors {
		weight := 1.0
		if e > best {
			weight = best / e
		}
		for range int(sharpness) {
			weight *= weight
		}
		j.weights[i] = weight
		total += weight
	}
	for i := range j.weights {
		j.weights[i] *= 1 / total
	}
}

// vote is the weighted mean, taken from the last value so that a constant stays exact.
func (j *jury) vote(o *opinions) float64 {
	sum := 0.0
	for i, w := range &j.weights {
		sum += w * (o[i] - o[0])
	}
	return o[0] + sum
}

func (j *jury) guess(o *opinions) model.Guess {
	vote := j.vote(o)
	g := model.Guess{Median: vote}
	if j.ridge != nil {
		for i, expert := range ridgeExperts {
			g.Median += j.ridge.coefficients[i] * (o[expert] - vote)
		}
	}
	var signed, absolute float64
	for _, v := range o {
		signed += v - g.Median
		absolute += math.Abs(v - g.Median)
	}
	g.Above, g.Below = numeric.Larger(absolute+signed, 0)/expertCount, numeric.Larger(absolute-signed, 0)/expertCount
	return g
}

func (j *jury) state(c *codec.Codec) {
	j.open.State(c)
	c.Floats(j.errors[:], j.weights[:])
	c.Float(&j.typical, &j.count)
	if j.ridge != nil {
		j.ridge.state(c)
	}
}
