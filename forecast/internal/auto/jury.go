package auto

import (
	"math"
	"math/bits"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
	"github.com/promcast/promcast/internal/nn"
)

// The moods. Steps on which something is happening are rare, and the experts
// that are best then are not those that are best in a calm, so each mood has its own weights.
const (
	calm      = iota
	scheduled // a season foretells a move
	surprised // the series has just left its level
	moodCount
)

// byExpert is single precision, for the vector kernels.
type byExpert [expertCount]float32

// jury weighs the experts at one horizon, by the errors of their issued forecasts.
type jury struct {
	// An entry is the vote, each expert's offset from it (NaN if it was asleep) and, for a ridge, the cues.
	open    ledger.Ledger
	errors  [moodCount]byExpert // mean absolute errors; calm's are over all steps
	quick   byExpert            // the same over a short memory
	weights [moodCount]byExpert
	leader  int // the best of the plain experts
	ridge   *ridge
	root    float64 // the mean square root of the vote's error
	count   float64

	memory float64
	// haste, from 0 to 1, is how little the latest few steps should say at this horizon.
	haste float64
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
	seconds := float64(ahead * cal.Step())
	j.haste = seconds / (seconds + hasteHours*calendar.Hour)
	j.reweigh()
	return j
}

func (j *jury) typical() float64 { return j.root * j.root }

// moods returns the shares of scheduled and surprised, from the experts' offsets.
func (j *jury) moods(o *byExpert) (isScheduled, isSurprised float64) {
	byDay, byWeek := float64(o[sharpLast]-o[lastValue]), float64(o[weekSharpFast]-o[plainFast])
	surprise, noise := float64(o[sharpLast]-o[sharpMid]), moodCalm*j.typical()
	surprise = numeric.Larger(math.Abs(surprise), (j.haste+lastingMood)*math.Abs(float64(o[kindFast]-o[kind])))
	isScheduled, isSurprised = numeric.Larger(byDay*byDay, byWeek*byWeek*weekMood), surprise*surprise
	isScheduled, isSurprised, noise = isScheduled*isScheduled, isSurprised*isSurprised, noise*noise
	per := 1 / (isScheduled + isSurprised + noise*noise + 1e-300)
	return isScheduled * per, isSurprised * per
}

func (j *jury) learn(miss float64, row []numeric.Half) {
	j.count++
	rate := numeric.Rate(j.count, j.memory)
	var offsets, misses byExpert
	var asleep uint32
	least := math.Inf(1)
	for i, half := range row[:expertCount] {
		offset := half.Float()
		if !numeric.Known(offset) {
			offset, asleep = 0, asleep|1<<i
		}
		own := math.Abs(miss - offset)
		// The floor keeps the errors of a flat series clear of denormal numbers, which are slow.
		offsets[i], misses[i] = float32(offset), float32(own+1e-24)
		if own < least {
			least = own
		}
	}
	// A large miss that all experts share says nothing about them, and would level the weights for days.
	if shared := float32(least - errorClip*j.typical()); shared > 0 {
		for i := range misses {
			misses[i] -= shared
		}
	}
	isScheduled, isSurprised := j.moods(&offsets)
	slowRate := numeric.Rate(j.count, j.memory*moodMemory)
	j.errors[calm].average(&misses, 1, rate)
	j.errors[scheduled].average(&misses, isScheduled+1e-6, slowRate)
	j.errors[surprised].average(&misses, isSurprised+1e-6, slowRate)
	j.quick.average(&misses, 1, numeric.Rate(j.count, j.memory*quickShare))
	j.root += rate * (math.Sqrt(math.Abs(miss)) - j.root)
	j.lendRecord(asleep)
	const reweighEvery, clearSurprise = 8, 0.9
	if j.count < 100 || j.ridge == nil || isSurprised > clearSurprise || int(j.count)%reweighEvery == 0 {
		j.reweigh()
	}
	if j.ridge != nil && j.root > leastRoot {
		j.ridge.add(miss, &offsets, row[expertCount:], j.typical())
	}
}

// lendRecord gives experts that are asleep the leader's record, so that they wake with a fair chance.
func (j *jury) lendRecord(asleep uint32) {
	for ; asleep != 0; asleep &= asleep - 1 {
		expert := bits.TrailingZeros32(asleep)
		j.quick[expert] = j.quick[j.leader]
		for mood := range j.errors {
			j.errors[mood][expert] = j.errors[mood][j.leader]
		}
	}
}

func (b *byExpert) average(values *byExpert, share, rate float64) {
	nn.AddScaled(b[:], b[:], float32(-rate))
	nn.AddScaled(b[:], values[:], float32(share*rate))
}

func (j *jury) reweigh() {
	j.leader = lastValue
	for expert, loss := range j.errors[calm][:sharpLast] {
		if loss < j.errors[calm][j.leader] {
			j.leader = expert
		}
	}
	j.weights[calm].weigh(&j.errors[calm], &j.quick, quickWeight)
	j.weights[scheduled].weigh(&j.errors[scheduled], &j.errors[calm], scheduledShrink)
	// Until surprises have shown otherwise, they are expected to last to a near horizon, but not to a far one.
	prior := j.errors[calm]
	for _, expert := range hasty {
		prior[expert] *= float32(1 + hastePenalty*(j.haste-hasteEven))
	}
	j.weights[surprised].weigh(&j.errors[surprised], &prior, surprisedShrink)
}

// weigh goes by the inverse loss to the 16th power, so that a weak expert has
// next to no say. The loss is its error plus a share of another.
func (b *byExpert) weigh(errors, others *byExpert, share float64) {
	*b = *errors
	nn.AddScaled(b[:], others[:], float32(share))
	best, total := b[0], float32(0)
	for _, loss := range b {
		if loss < best {
			best = loss
		}
	}
	for i, loss := range b {
		const leastRatio = 0.1
		weight := float32(1)
		if loss > best {
			weight = float32(numeric.Larger(float64(best/loss), leastRatio))
		}
		weight *= weight
		weight *= weight
		weight *= weight
		b[i] = weight * weight
		total += b[i]
	}
	for i := range b {
		b[i] *= 1 / total
	}
}

// guess takes the experts' offsets from the last value, and leaves them as
// offsets from their vote. It returns the vote, and the Guess made from it,
// both as offsets from the last value.
func (j *jury) guess(o *byExpert, cues *[cueCount]float32) (vote float64, guess model.Guess) {
	isScheduled, isSurprised := j.moods(o)
	vote = (1-isScheduled-isSurprised)*float64(nn.Dot(j.weights[calm][:], o[:])) +
		isScheduled*float64(nn.Dot(j.weights[scheduled][:], o[:])) + isSurprised*float64(nn.Dot(j.weights[surprised][:], o[:]))
	var signed, absolute float64
	for i, v := range o {
		offset := float64(v) - vote
		o[i] = float32(offset)
		signed += offset
		absolute += math.Abs(offset)
	}
	median := vote
	if j.ridge != nil && j.root > leastRoot {
		// The ridge is trusted less the further the experts are from anything it has seen.
		median += o.confine(j.ridge.correction(o, cues)/(1+absolute/(expertCount*ridgeRange*j.typical())), ridgeSlack*j.typical())
	}
	return vote, model.Guess{Median: median, Above: numeric.Larger(absolute+signed, 0) / expertCount, Below: numeric.Larger(absolute-signed, 0) / expertCount}
}

// confine keeps a correction within slack of some expert's offset. A ridge that
// has learnt from the vote's lag behind a jump would overshoot once it has caught up.
func (b *byExpert) confine(correction, slack float64) float64 {
	if math.Abs(correction) <= slack {
		return correction
	}
	return numeric.Clamp(correction, float64(slices.Min(b[:]))-slack, float64(slices.Max(b[:]))+slack)
}

// between returns a jury for a horizon that lies past the last of the nearer
// ones, on the way to the next. An expert is taken to be no better there than
// it is nearer, since one that ignores a season looks good at whole periods.
func between(nearer []jury, next *jury, towards float64) jury {
	below := &nearer[len(nearer)-1]
	j := jury{errors: below.errors, root: below.root + towards*(next.root-below.root), haste: below.haste + towards*(next.haste-below.haste)}
	for mood := range j.errors {
		j.errors[mood].average(&next.errors[mood], 1, towards)
	}
	for i := range nearer {
		for expert, loss := range &nearer[i].errors[calm] {
			if loss > j.errors[calm][expert] {
				j.errors[calm][expert] = loss
			}
		}
	}
	j.reweigh()
	return j
}

func (j *jury) state(c *codec.Codec) {
	j.open.State(c)
	for mood := range moodCount {
		c.Floats32(j.errors[mood][:], j.weights[mood][:])
	}
	c.Floats32(j.quick[:])
	c.Bounded(&j.leader, sharpLast-1)
	c.Float(&j.root, &j.count)
	if j.ridge != nil {
		j.ridge.state(c)
	}
}
