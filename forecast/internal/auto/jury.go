package auto

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/vector"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The moods. Steps on which something is happening are rare, and the experts
// that are best then are not those that are best in a calm, so each mood has its own weights.
const (
	calm      = iota
	scheduled // a season foretells a move
	surprised // the series has just left its level
	moodCount
)

// jury weighs the experts at one horizon, by the errors of their issued forecasts.
type jury struct {
	// An entry is the vote and its ballot, with NaN for an expert that was asleep. Only a ridge needs the cues.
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
	var b ballot
	var misses byExpert
	asleep, offsets := vector.Unpack(b[:len(row)], row), b.offsets()
	// The floor keeps the errors of a flat series clear of denormal numbers, which are slow.
	least := float64(vector.Distances(misses[:], offsets[:], float32(miss), 1e-24))
	// A large miss that all experts share says nothing about them, and would level the weights for days.
	if shared := float32(least - errorClip*j.typical()); shared > 0 {
		vector.Centre(misses[:], shared)
	}
	isScheduled, isSurprised := j.moods(offsets)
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
		j.ridge.add(miss, b.inputs(), j.typical())
	}
}

// lendRecord gives experts that are asleep the leader's record, so that they wake with a fair chance.
func (j *jury) lendRecord(asleep uint64) {
	for ; asleep != 0; asleep &= asleep - 1 {
		expert := bits.TrailingZeros64(asleep)
		j.quick[expert] = j.quick[j.leader]
		for mood := range j.errors {
			j.errors[mood][expert] = j.errors[mood][j.leader]
		}
	}
}

func (j *jury) reweigh() {
	j.leader = lastValue
	for _, expert := range &plainExperts {
		if j.errors[calm][expert] < j.errors[calm][j.leader] {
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

// guess takes the experts' offsets from the last value, and leaves them as
// offsets from their vote. It returns the vote, and the Guess made from it,
// both as offsets from the last value.
func (j *jury) guess(b *ballot) (vote float64, guess model.Guess) {
	o := b.offsets()
	isScheduled, isSurprised := j.moods(o)
	vote = (1-isScheduled-isSurprised)*o.mean(&j.weights[calm]) + isScheduled*o.mean(&j.weights[scheduled]) + isSurprised*o.mean(&j.weights[surprised])
	above, below := vector.Centre(o[:], float32(vote))
	guess = model.Guess{Median: vote, Above: float64(above) * (2.0 / expertCount), Below: float64(below) * (2.0 / expertCount)}
	if j.ridge != nil && j.root > leastRoot {
		// The ridge is trusted less the further the experts are from anything it has seen.
		seen := expertCount * ridgeRange * j.typical()
		guess.Median += o.confine(j.ridge.correction(b.inputs())*seen/(seen+float64(above+below)), ridgeSlack*j.typical())
	}
	return vote, guess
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
	if c.Int(&j.leader); !slices.Contains(plainExperts[:], j.leader) {
		c.Fail(fmt.Errorf("state has expert %d as its leader, which is not a plain one", j.leader))
		j.leader = lastValue
	}
	c.Float(&j.root, &j.count)
	if j.ridge != nil {
		j.ridge.state(c)
	}
}
