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
	// An entry is the vote, each expert's offset from it and, for a ridge, the cues.
	open          ledger.Ledger
	errors, quick opinions // mean absolute errors, over a long and a short memory
	weights       opinions
	ridge         *ridge
	root          float64 // the mean square root of the vote's error
	count         float64

	memory float64
}

func newJury(cal *calendar.Calendar, ahead int) jury {
	near, width := float64(ahead) <= ridgeReach, expertCount
	if near {
		width += cueCount
	}
	j := jury{open: ledger.New(ahead, width)}
	stride, perDay := float64(j.open.Stride()), float64(cal.Steps(calendar.Day))
	j.memory = max(errorDays*perDay, errorHorizons*float64(ahead), leastError) / stride
	if near {
		j.ridge = &ridge{memory: max(ridgeDays*perDay, leastRidge) / stride, prior: ridgePrior * math.Sqrt(float64(ahead)/stride)}
	}
	for i := range j.weights {
		j.weights[i] = 1.0 / expertCount
	}
	return j
}

func (j *jury) typical() float64 { return j.root * j.root }

func (j *jury) learn(miss float64, row []float32) {
	j.count++
	rate, quickRate := numeric.Rate(j.count, j.memory), numeric.Rate(j.count, j.memory*quickShare)
	j.root += rate * (math.Sqrt(math.Abs(miss)) - j.root)
	var misses opinions
	least := math.Inf(1)
	for i, offset := range row[:expertCount] {
		misses[i] = math.Abs(miss - float64(offset))
		if misses[i] < least {
			least = misses[i]
		}
	}
	// A large miss that all experts share says nothing about them, and would level the weights for days.
	shared := numeric.Larger(least-errorClip*j.typical(), 0)
	for i, own := range &misses {
		j.errors[i] += rate * (own - shared - j.errors[i])
		j.quick[i] += quickRate * (own - shared - j.quick[i])
	}
	const reweighEvery = 4
	if j.count < 100 || j.open.Stride() > 1 || int(j.count)%reweighEvery == 0 {
		j.reweigh()
	}
	if j.ridge != nil && j.root > leastRoot {
		j.ridge.add(miss, row, j.typical())
	}
}

// reweigh goes by the inverse error to the 16th power, so that a weak expert has next to no say.
func (j *jury) reweigh() {
	best, total := math.Inf(1), 0.0
	for i := range j.weights {
		if j.weights[i] = j.errors[i] + quickWeight*j.quick[i]; j.weights[i] < best {
			best = j.weights[i]
		}
	}
	for i, loss := range &j.weights {
		weight := 1.0
		if loss > best {
			weight = numeric.Larger(best/loss, 1e-3)
		}
		weight *= weight
		weight *= weight
		weight *= weight
		j.weights[i] = weight * weight
		total += j.weights[i]
	}
	for i := range j.weights {
		j.weights[i] *= 1 / total
	}
}

// guess returns the vote, and the Guess made from it, both on the scale of roots.
func (j *jury) guess(o *opinions, cues *[cueCount]float64) (vote float64, guess model.Guess) {
	// Offsets from the last value keep a constant exact.
	var even, odd float64
	for i := 0; i < expertCount; i += 2 {
		even += j.weights[i] * (o[i] - o[lastValue])
		odd += j.weights[i+1] * (o[i+1] - o[lastValue])
	}
	vote = o[lastValue] + even + odd
	median := vote
	if j.ridge != nil {
		median += j.ridge.correction(vote, o, cues)
	}
	var signed, absolute float64
	for _, v := range o {
		signed += v - median
		absolute += math.Abs(v - median)
	}
	return vote, model.Guess{Median: median, Above: numeric.Larger(absolute+signed, 0) / expertCount, Below: numeric.Larger(absolute-signed, 0) / expertCount}
}

func (j *jury) state(c *codec.Codec) {
	j.open.State(c)
	c.Floats(j.errors[:], j.quick[:], j.weights[:])
	c.Float(&j.root, &j.count)
	if j.ridge != nil {
		j.ridge.state(c)
	}
}
