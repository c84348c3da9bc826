package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const (
	ranges = 6
	// Errors are remembered for this many days, spans or steps, whichever is longest.
	errorDays, errorSpans, leastErrorMemory = 3, 14, 400
	// What all experts miss beyond this many typical errors is not held against them.
	errorClip = 6
)

// byExpert is byPair with a last row for the other experts.
type byExpert [levels + 1]vector.Row

func (b *byExpert) flat() []float32 { return vector.Flat(b[:]) }

// rangeErrors are the experts' errors from 1 to span steps ahead. Their levels
// are frozen once a span, and scored by the samples until the next time.
type rangeErrors struct {
	frozenAt int64
	start    start
	levels   byPair
	// What the other experts add to their shapes after one step, and for each further one.
	others, slopes vector.Row

	lasting, recent byExpert // mean absolute errors
	// lately is the mean of recent over about a day. It bounds lasting, so that a wilder past is soon forgotten.
	lately [Experts]vector.Half
	best   int // the pair with the least lasting error
	// Mean square roots of the best pair's errors: all, the latest, and those above it.
	root, recentRoot, rootAbove float64
	bias                        float64 // the mean of its errors, with large ones clipped
	// Quantiles of its errors: the 5% and the 95% one, and the median of their sizes.
	low, high, middle float64
	count             float64

	// Small types let all ranges fit an allocation of 6 KB.
	span, every, memory, latelyMemory int32   // in steps
	recentMemory                      float64 // in scored samples
}

func newRanges(perDay int) *[ranges]rangeErrors {
	all := new([ranges]rangeErrors)
	longest := float64(max(3*perDay/2, leastErrorMemory))
	for i := range all {
		// Spans and strides that fit the clock would see only some phases of a season.
		span := numeric.OffClock(int(math.Pow(longest, float64(i)/(ranges-1))))
		every := numeric.OffClock(1 + int(math.Sqrt(float64(span))/2))
		memory := max(errorDays*perDay, errorSpans*span, leastErrorMemory)
		all[i] = rangeErrors{
			span: int32(span), every: int32(every), memory: int32(memory), latelyMemory: int32(max(perDay, 2*span, leastErrorMemory/2)),
			recentMemory: max(float64(memory)/32, 1.5*float64(span)) / float64(every), best: noShape,
		}
	}
	return all
}

// ahead is the mean horizon of the errors.
func (r *rangeErrors) ahead() float64 { return float64(r.span+1) / 2 }

// scored returns how many of some steps are scored.
func (r *rangeErrors) scored(steps int32) float64 { return float64(steps) / float64(r.every) }

func (r *rangeErrors) typical() float64 { return r.root * r.root }

// miss is by how much the last sample lay above the best pair.
func (r *rangeErrors) miss(e *experts) float64 {
	shape := r.best % shapes
	return r.start.change(e, shape) - float64(r.levels[r.best/shapes][shape])
}

func (r *rangeErrors) score(e *experts) {
	var changes vector.Row
	for shape := range changes {
		changes[shape] = float32(r.start.change(e, shape))
	}
	var distances byExpert
	r.start.moves(&distances[levels], &e.now)
	change, later := float32(e.last-r.start.last), float32(min(e.index-r.frozenAt, int64(r.span))-1)
	for i, move := range &distances[levels] {
		distances[levels][i] = float32(math.Abs(float64(change - move - r.others[i] - later*r.slopes[i])))
	}
	least, misses := float64(vector.Distances(distances[:levels], r.levels[:], &changes)), distances.flat()
	if shared := float32(least - errorClip*r.typical()); shared > 0 && r.count > leastScored {
		for i := range misses {
			misses[i] = max(misses[i]-shared, 0)
		}
	}
	r.count++
	// Errors from before the seasons were known fade sooner than in a plain mean.
	rate, recentRate := numeric.Rate(r.count/2.5, r.scored(r.memory)), numeric.Rate(r.count/4, r.recentMemory)
	vector.Blend(r.lasting.flat(), misses, float32(1-rate), float32(rate))
	vector.Blend(r.recent.flat(), misses, float32(1-recentRate), float32(recentRate))
	miss := r.miss(e)
	root := math.Sqrt(math.Abs(miss)) + leastRoot/2
	r.root += rate * (root - r.root)
	r.bias += (rate + recentRate) / 2 * (math.Copysign(min(root*root, 3*r.typical()), miss) - r.bias)
	r.recentRoot += recentRate * (root - r.recentRoot)
	r.rootAbove += rate * ((root+math.Copysign(root, miss))/2 + leastRoot - r.rootAbove)
	step := numeric.Clamp(12*rate, 0, 0.3) * (r.typical() + 0.3*r.middle)
	r.low += 3 * step * (0.05 - share(miss < r.low))
	r.high += 3 * step * (0.95 - share(miss < r.high))
	r.middle = math.Abs(r.middle + step*(0.5-share(root*root < r.middle)))
	if every := max(int(r.latelyMemory/r.every)/12, 1); int(r.count)%every == 0 {
		r.forget(numeric.Rate(r.count/float64(every)/2.5, r.scored(r.latelyMemory)/float64(every)))
	}
	if r.count < 100 || int(r.count)%16 == 0 {
		r.chooseBest()
	}
}

const (
	leastScored = 8
	// Below this, errors have died away, and arithmetic on them would be on slow denormal numbers.
	leastRoot = 1e-12
)

// forget keeps each lasting error within a few times what it has lately been.
func (r *rangeErrors) forget(rate float64) {
	const mostRatio = 2.2
	var lately [Experts]float32
	vector.Unpack(lately[:], r.lately[:], 0)
	vector.Blend(lately[:], r.recent.flat(), float32(1-rate), float32(rate))
	vector.Pack(r.lately[:], lately[:], 0)
	lasting, before := r.lasting.flat(), r.least()
	for i, loss := range lately {
		lasting[i] = min(lasting[i], mostRatio*loss)
	}
	if shrunk := r.least() / before; shrunk < 1 {
		r.low, r.high, r.middle = shrunk*r.low, shrunk*r.high, shrunk*r.middle
		r.root, r.rootAbove = math.Sqrt(shrunk)*r.root+leastRoot, math.Sqrt(shrunk)*r.rootAbove
	}
}

func (r *rangeErrors) chooseBest() {
	lasting, recent := r.lasting.flat(), r.recent.flat()
	least := r.least()
	for pair, loss := range lasting {
		if float64(loss) < least && pair < pairs {
			r.best, least = pair, float64(loss)
		}
		if recent[pair] < leastRoot*leastRoot {
			lasting[pair], recent[pair] = loss+leastRoot*leastRoot, leastRoot*leastRoot
		}
	}
}

// least is the best pair's lasting error.
func (r *rangeErrors) least() float64 { return float64(r.lasting.flat()[r.best]) }

func (r *rangeErrors) freeze(m *Model) {
	r.frozenAt, r.levels = m.experts.index, m.experts.offsets
	m.begin(&r.start)
	if m.others(&r.others, &r.start, 1); r.span > 1 {
		m.others(&r.slopes, &r.start, int(r.span))
		vector.Blend(r.slopes[:], r.others[:], 1/float32(r.span-1), -1/float32(r.span-1))
	}
}

func (r *rangeErrors) state(c *codec.Codec) {
	c.Index(&r.frozenAt)
	r.start.state(c)
	c.Floats32(r.levels.flat(), r.others[:], r.slopes[:], r.lasting.flat(), r.recent.flat())
	codec.Words(c, r.lately[:])
	c.Bounded(&r.best, pairs-1)
	c.Float(&r.root, &r.recentRoot, &r.rootAbove, &r.bias, &r.low, &r.high, &r.middle, &r.count)
}
